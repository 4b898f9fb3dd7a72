//! Many GPUs and threads at once, and the ends of contexts, threads and the process.

use std::{
    env, panic, process,
    sync::{
        Barrier,
        atomic::{AtomicU64, Ordering},
    },
    thread,
    time::{Duration, Instant},
};

use tandem_tests::{
    Random,
    gl::{self, Blit, Context, Fence, Format, Framebuffer, Image, ImageSpec, Odometer, Setup},
    on_each_setup, open_descriptors, resident_bytes, thread_names,
};

use crate::blit::{BLUE, GREEN, Pair, RED, SIZE};

/// A failure ends the process at once, since the other threads may be waiting for the one that failed.
pub fn on_threads(count: usize, body: impl Fn(usize) + Sync) {
    let guarded =
        |index| panic::catch_unwind(panic::AssertUnwindSafe(|| body(index))).unwrap_or_else(|_| process::abort());
    thread::scope(|scope| {
        let threads: Vec<_> = (0..count).map(|index| scope.spawn(move || guarded(index))).collect();
        // Unlike the end of the scope, this waits for the threads' destructors too.
        threads.into_iter().for_each(|thread| thread.join().unwrap());
    });
}

fn soak_time() -> Option<Duration> {
    env::var("TANDEM_TEST_SOAK_SECONDS").ok().map(|seconds| Duration::from_secs(seconds.parse().unwrap()))
}

/// Each thread blits to the next, round a ring, and now and then to itself from a new context on any GPU.
fn soak_of_eight_gpus_and_sixteen_threads(setup: Setup) {
    const THREADS: usize = 16;
    const SIZE: [i32; 2] = [64, 64];
    let time = soak_time().unwrap_or(Duration::from_secs(2));
    let rig = setup.rig().drivers(&setup.drivers.repeat(4)).timeout(time + Duration::from_secs(300));
    let outcome = rig.run(|| {
        let contexts: Vec<Context> = (0..THREADS).map(|index| setup.context(index % 8)).collect();
        let [sent, checked] = contexts[0].with(|| [(); 2].map(|()| [(); THREADS].map(|()| Fence::create())));
        contexts[0].release();
        let (ready, last_round) = (Barrier::new(THREADS), AtomicU64::new(u64::MAX));
        let color = |index: usize, round: u64| [index as u8, round as u8, (round >> 8) as u8, (round >> 16) as u8];

        on_threads(THREADS, |index| {
            let (own, next, previous) = (&contexts[index], (index + 1) % THREADS, (index + THREADS - 1) % THREADS);
            let origin = own.with(|| Framebuffer::new(&[ImageSpec::texture(Format::RGBA8, [8, 8])]));
            let target = Framebuffer::solid(SIZE, BLUE);
            gl::finish();
            ready.wait();
            let (mut random, start) = (Random::new(index as u64), Instant::now());
            for round in (1..).take_while(|&round| round <= last_round.load(Ordering::SeqCst)) {
                let wait = random.pick(&[Fence::server_wait, Fence::client_wait]);
                origin.images[0].upload(&color(index, round).repeat(64));
                gl::bind_framebuffer(gl::READ_FRAMEBUFFER, origin.name);
                wait(checked[next], round - 1);
                Blit { dst: [0, 0, SIZE[0], SIZE[1]], ..Blit::whole([8, 8]) }.to(&contexts[next]);
                sent[index].signal(round);

                wait(sent[previous], round);
                gl::bind_framebuffer(gl::READ_FRAMEBUFFER, target.name);
                assert_eq!(target.color(), color(previous, round), "thread {index}");
                if random.one_in(16) {
                    let visitor = setup.context(random.range(0..=7) as usize);
                    visitor.with(|| Framebuffer::solid(SIZE, GREEN));
                    let done = Fence::create();
                    Blit::whole(SIZE).to(own);
                    done.signal(1);
                    drop(visitor);
                    own.with(|| wait(done, 1));
                    assert_eq!(target.color(), GREEN, "thread {index}");
                    done.delete();
                }
                checked[index].signal(round);
                gl::assert_no_error();
                if index == 0 && start.elapsed() > time {
                    // No thread is further ahead than that.
                    last_round.fetch_min(round + THREADS as u64, Ordering::SeqCst);
                }
            }
            gl::finish();
            ready.wait();
            own.release();
        });
        println!("{} blits checked", last_round.into_inner() * THREADS as u64);
    });
    print!("{}", outcome.stdout);
}

fn soak_of_create_and_delete_cycles_stays_flat(setup: Setup) {
    let cycles = if soak_time().is_some() { 10_000 } else { 100 };
    let outcome = setup.rig().without_validation().timeout(Duration::from_secs(120 + cycles / 5)).run(|| {
        let pair = Pair::new(setup);
        let cycle = |_| {
            let context = setup.context(0);
            let (framebuffer, fence) = context.with(|| (Framebuffer::solid(SIZE, GREEN), Fence::create()));
            Blit::whole(SIZE).to(&pair.destination);
            fence.signal(1);
            pair.destination.with(|| fence.server_wait(1));
            Blit::whole(SIZE).to(&context);
            fence.signal(2);
            context.with(|| fence.server_wait(2));
            assert_eq!(framebuffer.color(), GREEN);
            fence.delete();
        };
        let usage = || (crate::fences::pause(), [open_descriptors(), thread_names().len(), resident_bytes() >> 10]).1;
        (0..40).for_each(cycle);
        let before = usage();
        (0..cycles).for_each(cycle);
        let after = usage();
        println!("descriptors, threads and KiB went from {before:?} to {after:?} in {cycles} cycles");
        // The stacks start some threads late, and allocators keep some slack.
        assert!(after[0] <= before[0] + 2 && after[1] <= before[1] + 2 && after[2] <= before[2] + 16 * 1024);
    });
    print!("{}", outcome.stdout);
}

fn a_thread_may_exit_with_a_context_current(setup: Setup) {
    setup.rig().run(|| {
        let pair = Pair::new(setup);
        let (fence, abandoned) = (Fence::create(), [setup.context(0), setup.context(1)]);
        on_threads(2, |index| {
            abandoned[index].with(|| Framebuffer::solid(SIZE, GREEN));
            if index == 0 {
                Blit::whole(SIZE).to(&pair.destination);
                fence.signal(1);
            }
        });
        pair.destination.with(|| fence.server_wait(1));
        assert_eq!(pair.target.color(), GREEN);

        (0..50).for_each(|_| Blit::whole(SIZE).to(&abandoned[1]));
        gl::finish();
        drop(abandoned);
        pair.send();
        assert_eq!(pair.target.color(), RED);
    });
}

fn the_process_may_exit_with_work_in_flight(setup: Setup) {
    let outcome = setup.rig().without_validation().try_run(|| {
        let pair = Pair::new(setup);
        let [reached, never] = [Fence::create(), Fence::create()];
        let _waiter = crate::fences::Waiter::start(&[(never, 1)]);
        Framebuffer::of(&[Image::new(ImageSpec::texture(Format::RGBA8, Odometer::SIZE))]);
        // lavapipe itself crashes if LLVM is torn down while it compiles.
        let odometer = Odometer::create();
        odometer.draw();
        pair.send();
        gl::finish();
        pair.source.with(|| odometer.draw());
        Blit::whole(SIZE).to(&pair.destination);
        reached.signal(1);
        pair.destination.with(|| Fence::server_wait_all(&[(reached, 1), (never, 1)]));
        process::exit(7);
    });
    assert_eq!(outcome.status.code(), Some(7), "{outcome}");
}

fn a_context_may_be_deleted_while_it_waits(setup: Setup) {
    setup.rig().run(|| {
        let pair = Pair::new(setup);
        let (never, waiting) = (Fence::create(), setup.context(1));
        waiting.with(|| never.server_wait(1));
        drop(waiting);
        pair.send();
        assert_eq!(pair.target.color(), RED);
    });
}

on_each_setup!([zink22_glx, zink25_egl, angle] soak_of_eight_gpus_and_sixteen_threads, soak_of_create_and_delete_cycles_stays_flat);
on_each_setup!(
    a_thread_may_exit_with_a_context_current,
    the_process_may_exit_with_work_in_flight,
    a_context_may_be_deleted_while_it_waits
);
