//! What fences do to the order of GPU work.

use std::{
    sync::{Barrier, mpsc},
    thread,
};

use tandem_tests::{
    gl::{self, Blit, Context, CopyEnd, Fence, Framebuffer, Odometer, Setup},
    on_each_setup,
};

use super::{
    Waiter, pause,
    scene::{GRACE, elsewhere, rig},
};
use crate::blit::{BLUE, GREEN, Pair, RED};

const SIZE: [i32; 2] = Odometer::SIZE;

/// Leaves the context current, with a blue framebuffer bound.
fn prepare(context: &Context) -> (Framebuffer, Odometer) {
    context.with(|| (Framebuffer::solid(SIZE, BLUE), Odometer::create()))
}

fn check_signals_follow_work(setup: Setup) {
    for context in setup.contexts::<2>() {
        let (_, odometer) = prepare(&context);
        let fence = Fence::create();
        for round in 1..=6 {
            let waiter = Waiter::start(&[(fence, round)]);
            odometer.draw();
            if round.is_multiple_of(2) {
                gl::flush();
            }
            fence.signal(round);
            waiter.join();
            assert_eq!(odometer.draws(), round as f64);
        }
    }
}

fn a_signal_comes_after_earlier_work(setup: Setup) {
    setup.rig().run(|| check_signals_follow_work(setup));
}

fn a_signal_comes_after_work_that_the_stack_defers(setup: Setup) {
    setup.rig().run(|| {
        let context = setup.context(0);
        let ((_, odometer), fence) = (prepare(&context), Fence::create());
        for round in 1..=3 {
            odometer.draw_immediately();
            fence.signal(round);
            fence.client_wait(round);
            assert_eq!(odometer.draws(), round as f64);
        }
    });
}
on_each_setup!([zink22_glx, zink26_glx] a_signal_comes_after_work_that_the_stack_defers);

fn check_wait_before_signal(setup: Setup) {
    let contexts = setup.contexts::<2>();
    for [waiting, signaller] in [[0, 1], [1, 0]].map(|pair| pair.map(|index| &contexts[index])) {
        let (_, early) = prepare(signaller);
        let (framebuffer, late) = prepare(waiting);
        let [go, done] = [Fence::create(), Fence::create()];
        for round in 1..=3 {
            waiting.with(|| go.server_wait(round));
            late.draw();
            gl::flush();
            done.signal(round);
            gl::assert_no_error();
            pause();
            assert_eq!(late.draws(), (round - 1) as f64, "the GPU did not wait");

            signaller.with(|| early.draw());
            go.signal(round);
            done.client_wait(round);
            assert_eq!([early.draws(), late.draws()], [round as f64; 2]);
        }
        assert_eq!(waiting.with(|| framebuffer.color()), Odometer::COLOR);
    }
}

fn a_server_wait_holds_the_gpu_and_not_the_caller(setup: Setup) {
    for grace in ["0", "3600000"] {
        setup.rig().env(GRACE, grace).run(|| check_wait_before_signal(setup));
    }
}

fn a_wait_may_come_before_the_blit_that_it_waits_for(setup: Setup) {
    rig(setup).run(|| {
        let [source, destination] = setup.contexts();
        let (_, odometer) = prepare(&source);
        let (target, fence) = destination.with(|| (Framebuffer::solid(SIZE, RED), Fence::create()));
        fence.server_wait(1);
        source.with(|| odometer.draw());
        Blit::whole(SIZE).to(&destination);
        fence.signal(1);
        assert_eq!(destination.with(|| target.color()), Odometer::COLOR);
    });
}

fn one_thread_may_copy_between_a_wait_and_its_signal(setup: Setup) {
    rig(setup).run(|| {
        let pair = Pair::new(setup);
        let ([from, to], fence) = (pair.ends(), Fence::create());
        pair.destination.with(|| fence.server_wait(1));
        pair.source.with(|| from.copy_to(to, [1, 1, 1]));
        fence.signal(1);
        assert_eq!(pair.destination.with(|| gl::read_rgba8([2, 1])), [RED, BLUE]);
    });
}

fn one_thread_may_wait_and_then_signal_on_one_gpu(setup: Setup) {
    rig(setup).run(|| {
        let [waiting, signaller] = [setup.context(0), setup.context(0)];
        let [(_, late), (_, early)] = [prepare(&waiting), prepare(&signaller)];
        let fence = Fence::create();
        waiting.with(|| fence.server_wait(1));
        late.draw();
        gl::flush();
        signaller.with(|| early.draw());
        gl::finish();
        pause();
        assert_eq!([early.draws(), late.draws()], [1.0, 0.0]);
        fence.signal(1);
        waiting.with(gl::finish);
        assert_eq!([early.draws(), late.draws()], [1.0; 2]);
    });
}

fn work_before_a_wait_is_not_held_by_it(setup: Setup) {
    rig(setup).run(|| {
        let [waiting, signaller] = setup.contexts();
        let ((_, odometer), [go, done]) = (prepare(&waiting), [Fence::create(), Fence::create()]);
        for step in 1..=3 {
            odometer.draw();
            done.signal(step);
            go.server_wait(step);
        }
        odometer.draw();
        gl::flush();
        for step in 1..=3 {
            done.client_wait(step);
            pause();
            assert_eq!(odometer.draws(), step as f64);
            elsewhere(&signaller, || go.signal(step));
        }
        tandem_tests::eventually("the flushed draw runs with no further call", || odometer.draws() == 4.0);
    });
}

/// How a frame gets from its producer to its consumer.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Route {
    Blit,
    Copy,
    SharedTexture,
}

const FRAMES: u8 = 6;

/// The consumer puts each frame that it is given in a row of its own.
struct Pipeline {
    route: Route,
    consumer: Context,
    producer: Context,
    inbox: Framebuffer,
    outbox: Framebuffer,
    rows: Framebuffer,
    ready: Fence,
    consumed: Fence,
}

impl Pipeline {
    /// It leaves no context current.
    fn new(setup: Setup, route: Route, gpu: usize) -> Self {
        let consumer = setup.context(0);
        let producer = setup.context_sharing(gpu, (route == Route::SharedTexture).then_some(&consumer));
        let (rows, inbox) = consumer.with(|| (Framebuffer::solid(SIZE, RED), Framebuffer::solid(SIZE, RED)));
        let (ready, consumed) = (Fence::create(), Fence::create());
        gl::finish();
        let outbox = producer.with(|| match route {
            Route::SharedTexture => Framebuffer::of(&inbox.images),
            Route::Blit | Route::Copy => Framebuffer::solid(SIZE, RED),
        });
        gl::finish();
        producer.release();
        Self { route, consumer, producer, inbox, outbox, rows, ready, consumed }
    }

    fn each(setup: Setup, run: impl Fn(&Self)) {
        for (route, gpu) in [(Route::Blit, 1), (Route::Blit, 0), (Route::Copy, 1), (Route::SharedTexture, 0)] {
            let pipeline = Self::new(setup, route, gpu);
            run(&pipeline);
            pipeline.consumer.with(|| pipeline.rows.bind());
            let expected: Vec<_> = (1..=FRAMES).map(|frame| [frame; 4]).collect();
            assert_eq!(gl::read_rgba8([1, FRAMES.into()]), expected, "by {route:?} from GPU {gpu}");
            gl::assert_no_error();
        }
    }

    fn produce(&self, frame: u8) {
        self.consumed.server_wait((frame - 1).into());
        self.outbox.bind();
        gl::clear_to([frame; 4]);
        let end = |context, framebuffer: &Framebuffer| CopyEnd::new(context, framebuffer.images[0], [0, 0]);
        let [from, to] = [end(&self.producer, &self.outbox), end(&self.consumer, &self.inbox)];
        match self.route {
            Route::Blit => Blit::whole(SIZE).to(&self.consumer),
            Route::Copy => from.copy_to(to, [SIZE[0], SIZE[1], 1]),
            Route::SharedTexture => {}
        }
        self.ready.signal(frame.into());
        gl::assert_no_error();
    }

    fn consume(&self, frame: u8) {
        self.ready.server_wait(frame.into());
        // A blit goes to the framebuffer that is bound as it is issued, so the inbox stays bound.
        gl::bind_framebuffer(gl::READ_FRAMEBUFFER, self.inbox.name);
        self.rows.images[0].bind();
        // SAFETY: the call takes no pointer.
        unsafe { gl::CopyTexSubImage2D(gl::TEXTURE_2D, 0, 0, (frame - 1).into(), 0, 0, SIZE[0], 1) };
        self.consumed.signal(frame.into());
    }
}

/// The consumer queues its wait and its work, and only then wakes the producer, which is slow for one frame.
fn check_wait_then_kick(setup: Setup) {
    Pipeline::each(setup, |pipeline| {
        let (jobs, queue) = mpsc::channel();
        thread::scope(|scope| {
            scope.spawn(move || {
                pipeline.producer.make_current();
                for frame in queue {
                    if frame == 2 {
                        pause();
                    }
                    pipeline.produce(frame);
                }
                pipeline.producer.release();
            });
            pipeline.consumer.make_current();
            for frame in 1..=FRAMES {
                pipeline.consume(frame);
                jobs.send(frame).unwrap();
                if frame < FRAMES / 2 {
                    pipeline.consumed.client_wait(frame.into());
                }
            }
            drop(jobs);
        });
    });
}

fn work_behind_a_wait_sees_a_late_frame(setup: Setup) {
    rig(setup).run(|| check_wait_then_kick(setup));
}

fn either_side_of_a_two_fence_loop_may_be_queued_first(setup: Setup) {
    rig(setup).run(|| {
        for is_consumer_first in [true, false] {
            Pipeline::each(setup, |pipeline| {
                for is_consumer in [is_consumer_first, !is_consumer_first] {
                    if is_consumer {
                        pipeline.consumer.with(|| (1..=FRAMES).for_each(|frame| pipeline.consume(frame)));
                    } else {
                        pipeline.producer.with(|| (1..=FRAMES).for_each(|frame| pipeline.produce(frame)));
                    }
                }
                pipeline.consumed.client_wait(FRAMES.into());
            });
        }
    });
}

fn the_producer_may_be_made_after_the_wait(setup: Setup) {
    rig(setup).run(|| {
        let consumer = setup.context(0);
        let (kept, inbox) = consumer.with(|| (Framebuffer::solid(SIZE, BLUE), Framebuffer::solid(SIZE, RED)));
        let fence = Fence::create();
        for (value, gpu, color) in [(1, 1, GREEN), (2, 0, BLUE)] {
            inbox.bind();
            fence.server_wait(value);
            kept.images[0].bind();
            // SAFETY: the call takes no pointer.
            unsafe { gl::CopyTexSubImage2D(gl::TEXTURE_2D, 0, 0, 0, 0, 0, SIZE[0], SIZE[1]) };
            gl::flush();
            elsewhere(&setup.context(gpu), || {
                Framebuffer::solid(SIZE, color);
                Blit::whole(SIZE).to(&consumer);
                fence.signal(value);
            });
            kept.bind();
            assert_eq!(kept.color(), color);
        }
    });
}

/// Each round's colour goes round a ring of threads, ordered by server waits alone.
fn check_ring(setup: Setup, gpus: &[usize], rounds: u8) {
    let contexts: Vec<Context> = gpus.iter().map(|&gpu| setup.context(gpu)).collect();
    let (fence, ready, count) = (contexts[0].with(Fence::create), Barrier::new(gpus.len()), gpus.len());
    contexts[0].release();
    let member = |index: usize| {
        let framebuffer = contexts[index].with(|| Framebuffer::solid(SIZE, [0; 4]));
        gl::finish();
        ready.wait();
        for round in 0..rounds {
            let turn = (usize::from(round) * count + index) as u64;
            fence.server_wait(turn);
            if index == 0 {
                assert_eq!(framebuffer.color(), [round; 4]);
                gl::clear_to([round + 1; 4]);
            }
            Blit::whole(SIZE).to(&contexts[(index + 1) % count]);
            fence.signal(turn + 1);
        }
        fence.client_wait(u64::from(rounds) * count as u64);
        assert_eq!(framebuffer.color(), [rounds; 4]);
        gl::assert_no_error();
        contexts[index].release();
    };
    crate::common::on_threads(count, member);
}

fn threads_take_turns(setup: Setup) {
    rig(setup).run(|| {
        for gpus in [&[0, 1][..], &[0, 0], &[0, 1, 0, 1]] {
            check_ring(setup, gpus, 40);
        }
    });
}

on_each_setup!(
    a_signal_comes_after_earlier_work,
    a_server_wait_holds_the_gpu_and_not_the_caller,
    a_wait_may_come_before_the_blit_that_it_waits_for,
    one_thread_may_copy_between_a_wait_and_its_signal,
    one_thread_may_wait_and_then_signal_on_one_gpu,
    work_behind_a_wait_sees_a_late_frame,
    threads_take_turns,
);
on_each_setup!([zink22_glx, zink25_egl, zink26_egl, angle]
    work_before_a_wait_is_not_held_by_it,
    either_side_of_a_two_fence_loop_may_be_queued_first,
    the_producer_may_be_made_after_the_wait,
);

fn check_all(setup: Setup) {
    check_signals_follow_work(setup);
    check_wait_before_signal(setup);
    check_ring(setup, &[0, 1, 0], 10);
}

fn simulated_hardware(setup: Setup) {
    for profile in crate::common::PROFILES {
        setup.rig().profile(profile).run(|| check_all(setup));
    }
}
on_each_setup!([zink22_egl] simulated_hardware);

#[cfg(unix)]
fn validated(setup: Setup) {
    setup.rig().validation(tandem_tests::Validation::Recent).run(|| {
        check_all(setup);
        check_wait_then_kick(setup);
    });
}
#[cfg(unix)]
on_each_setup!([zink22_glx, zink25_egl, angle] validated);
