//! What fences do to the order of GPU work.

use std::{
    sync::{Barrier, mpsc},
    thread,
};

use tandem_tests::{
    Validation,
    gl::{self, Blit, Context, Fence, Framebuffer, Odometer, Setup},
    on_each_setup,
};

use super::{Waiter, pause};
use crate::blit::{BLUE, Pair, RED};

const SIZE: [i32; 2] = Odometer::SIZE;

/// With so long a grace, a call that waits for the signal to be issued hangs the test.
pub const ENDLESS_GRACE: (&str, &str) = ("VK_TANDEM_AFFINITY_SIGNAL_GRACE_MS", "3600000");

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
on_each_setup!([zink22_glx, zink25_glx] a_signal_comes_after_work_that_the_stack_defers);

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
    setup.rig().env(ENDLESS_GRACE.0, ENDLESS_GRACE.1).run(|| check_wait_before_signal(setup));
}

/// The blit is issued after the wait, so the destination finds it only when it is current again.
fn a_wait_may_come_before_the_blit_that_it_waits_for(setup: Setup) {
    setup.rig().env(ENDLESS_GRACE.0, ENDLESS_GRACE.1).run(|| {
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

/// The copy runs the waiting context on a thread of Tandem's.
fn one_thread_may_copy_between_a_wait_and_its_signal(setup: Setup) {
    setup.rig().env(ENDLESS_GRACE.0, ENDLESS_GRACE.1).run(|| {
        let pair = Pair::new(setup);
        let ([from, to], fence) = (pair.ends(), Fence::create());
        pair.destination.with(|| fence.server_wait(1));
        pair.source.with(|| from.copy_to(to, [1, 1, 1]));
        fence.signal(1);
        assert_eq!(pair.destination.with(|| gl::read_rgba8([2, 1])), [RED, BLUE]);
    });
}

fn one_thread_may_wait_and_then_signal_on_one_gpu(setup: Setup) {
    setup.rig().env(ENDLESS_GRACE.0, ENDLESS_GRACE.1).run(|| {
        let [waiting, signaller] = [setup.context(0), setup.context(0)];
        let [(_, late), (_, early)] = [prepare(&waiting), prepare(&signaller)];
        let fence = Fence::create();
        waiting.with(|| fence.server_wait(1));
        signaller.with(|| early.draw());
        fence.signal(1);
        waiting.with(|| late.draw());
        gl::finish();
        assert_eq!([early.draws(), late.draws()], [1.0; 2]);
    });
}

/// A wait on their one queue would block the signal that comes behind it.
fn contexts_that_share_a_queue_do_not_deadlock(setup: Setup) {
    setup.rig().run(|| {
        let signaller = setup.context(0);
        let (_, early) = prepare(&signaller);
        for waiting in [setup.context(0), setup.context_sharing(0, Some(&signaller))] {
            let (fence, (sender, receiver)) = (Fence::create(), mpsc::channel());
            let expected = early.draws() + 1.0;
            thread::scope(|scope| {
                scope.spawn(|| {
                    let framebuffer = waiting.with(|| Framebuffer::solid(SIZE, BLUE));
                    fence.server_wait(1);
                    sender.send(()).unwrap();
                    gl::clear_to(RED);
                    gl::flush();
                    assert_eq!(framebuffer.color(), RED);
                    assert_eq!(early.draws(), expected, "the wait ended early");
                    waiting.release();
                });
                receiver.recv().unwrap();
                pause();
                early.draw();
                fence.signal(1);
            });
        }
    });
}

/// The work behind the wait is in the queue already, so the signal could never get past it.
fn a_wait_that_holds_up_its_own_signal_is_given_up(setup: Setup) {
    let outcome = setup.rig().run(|| {
        let [waiting, signaller] = [setup.context(0), setup.context(0)];
        let (framebuffer, fence) = waiting.with(|| (Framebuffer::solid(SIZE, BLUE), Fence::create()));
        fence.server_wait(1);
        gl::clear_to(RED);
        signaller.with(|| fence.signal(1));
        fence.client_wait(1);
        assert_eq!(waiting.with(|| framebuffer.color()), RED);
    });
    assert!(outcome.stderr.contains("no longer waits"), "{outcome}");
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
    crate::load::on_threads(count, member);
}

fn threads_take_turns(setup: Setup) {
    // The order holds only for as long as no thread is late by more than the grace.
    setup.rig().env(ENDLESS_GRACE.0, ENDLESS_GRACE.1).run(|| {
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
    contexts_that_share_a_queue_do_not_deadlock,
    a_wait_that_holds_up_its_own_signal_is_given_up,
    threads_take_turns,
);

fn check_all(setup: Setup) {
    check_signals_follow_work(setup);
    check_wait_before_signal(setup);
    check_ring(setup, &[0, 1, 0], 10);
}

fn simulated_hardware(setup: Setup) {
    for profile in crate::stacks::PROFILES {
        setup.rig().profile(profile).run(|| check_all(setup));
    }
}
on_each_setup!([zink22_egl] simulated_hardware);

fn validated(setup: Setup) {
    setup.rig().validation(Validation::Recent).run(|| check_all(setup));
}
on_each_setup!([zink22_glx, zink25_egl, angle] validated);
