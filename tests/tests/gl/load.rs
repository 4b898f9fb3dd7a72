//! Many GPUs and threads at once; long runs; limits.

use std::{
    sync::{
        Barrier,
        atomic::{AtomicU64, Ordering},
    },
    time::{Duration, Instant},
};

use tandem_tests::{
    Random, Stack, assert_flat,
    gl::{self, Blit, Context, Fence, Format, Framebuffer, ImageSpec, Setup},
    on_each_setup, soak_time,
};

use crate::{
    blit::{BLUE, GREEN, Pair, RED, SIZE},
    common::{on_threads, report},
};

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
    report(&outcome.stdout);
}

fn soak_of_create_and_delete_cycles_stays_flat(setup: Setup) {
    // The stacks' caches are still filling in the short run. Plain Zink 22.3 leaks some 500 bytes a context.
    let (cycles, bytes_a_cycle) = if soak_time().is_some() { (10_000, 1024) } else { (60, 4096) };
    // How many deleted images Zink holds, each with a descriptor, takes more than the short run to settle.
    let rig = if soak_time().is_some() { setup.rig() } else { setup.rig().transport("host") };
    let outcome = rig.without_validation().timeout(Duration::from_secs(120 + cycles as u64 / 2)).run(|| {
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
            // A card's queue keeps the sync files of its signals until its next one.
            for lasting in [&pair.source, &pair.destination] {
                lasting.with(gl::finish);
                fence.signal(3);
            }
            fence.delete();
        };
        // Zink 22.3 holds more and more of them at first.
        (0..if setup.stack == Stack::Zink22 { 200 } else { 0 }).for_each(cycle);
        assert_flat(cycles, bytes_a_cycle, cycle);
    });
    report(&outcome.stderr);
}

fn ten_thousand_fences_and_frames_stay_flat(setup: Setup) {
    let outcome = setup.rig().without_validation().timeout(Duration::from_secs(600)).run(|| {
        let pair = Pair::new(setup);
        assert_flat(10_000, 16, |cycle| {
            let (fence, color) = (Fence::create(), (cycle as u32).to_le_bytes());
            pair.source.with(|| gl::clear_to(color));
            Blit::whole(SIZE).to(&pair.destination);
            fence.signal(1);
            pair.destination.with(|| fence.server_wait(1));
            assert_eq!(pair.target.color(), color);
            fence.delete();
        });
    });
    report(&outcome.stderr);
}
on_each_setup!([zink22_egl] ten_thousand_fences_and_frames_stay_flat);

#[test]
fn blits_past_the_limit_are_refused_until_the_destination_takes_them() {
    let setup = Setup::ZINK22_EGL;
    let outcome = setup.rig().without_validation().run(|| {
        let pair = Pair::new(setup);
        pair.destination.make_current();
        on_threads(1, |_| {
            pair.source.make_current();
            // Equal blits would replace each other.
            let is_accepted = |&width: &i32| {
                Blit { dst: [0, 0, 2 + width, 2], ..Blit::whole([1, 1]) }.to(&pair.destination);
                gl::error() != gl::OUT_OF_MEMORY
            };
            assert_eq!((0..2000).take_while(is_accepted).count(), 1024);
            gl::finish();
            pair.source.release();
        });
        assert_eq!(pair.target.pixels()[0], RED);
        pair.send();
        assert_eq!(pair.target.color(), RED);
    });
    assert!(outcome.stderr.contains("at most 1024 blits"), "{outcome}");
}

on_each_setup!([zink22_glx, zink25_egl, angle] soak_of_eight_gpus_and_sixteen_threads, soak_of_create_and_delete_cycles_stays_flat);
