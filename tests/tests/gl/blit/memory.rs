//! How much staging blits take, and when it comes free.

use std::time::Duration;

use tandem_tests::{
    Profile, Rig, assert_flat, eventually,
    gl::{self, Blit, Framebuffer, Setup},
    on_each_setup,
    simulator::{self, Fault},
};

use super::{BLUE, GREEN, Pair, RED, SIZE};
use crate::common::report;

fn rig(setup: Setup, profile: Profile) -> Rig {
    setup.rig().profile(profile).without_validation().env("GALLIVM_PERF", "nopt")
}

fn staging_follows_the_rectangles_of_scaled_blits(setup: Setup) {
    const SIDE: i32 = 2048;
    const TILE: i32 = 40;
    rig(setup, Profile::NoExternalMemory).run(|| {
        let pair = Pair::new(setup);
        pair.send();
        let target = Framebuffer::solid([100; 2], BLUE);
        assert_eq!(target.color(), BLUE);
        pair.source.with(|| Framebuffer::solid([SIDE; 2], GREEN));
        gl::finish();
        let before = simulator::census().memory_bytes;
        // The tiles reach all four edges of the source.
        for [column, row] in (0..100).map(|tile| [tile % 10, tile / 10]) {
            let [x, y] = [column, row].map(|index| index * (SIDE - TILE) / 9);
            let dst = [column, row, column + 1, row + 1].map(|index| index * 10);
            Blit { src: [x, y, x + TILE, y + TILE], dst, filter: gl::LINEAR, ..Blit::whole(SIZE) }
                .to(&pair.destination);
        }
        gl::finish();
        gl::assert_no_error();
        let taken = simulator::census().memory_bytes.saturating_sub(before);
        assert!(taken < (SIDE * SIDE * 4) as u64, "100 small tiles took {taken} bytes");
        assert_eq!(pair.destination.with(|| target.color()), GREEN);
    });
}
on_each_setup!(staging_follows_the_rectangles_of_scaled_blits);

/// The destination runs no command, and has a neighbour, so that its waits stay out of the GPU's queue.
fn a_source_that_runs_ahead_piles_up_no_staging(setup: Setup) {
    const SIDE: i32 = 512;
    rig(setup, Profile::NoExternalMemory).run(|| {
        let (pair, _neighbour) = (Pair::new(setup), setup.context(1));
        let target = pair.destination.with(|| Framebuffer::solid([SIDE + 40, SIDE], BLUE));
        pair.source.with(|| Framebuffer::solid([SIDE; 2], GREEN));
        gl::finish();
        let before = simulator::census().memory_bytes;
        let taken = (0..=40).map(|x| {
            Blit { dst: [x, 0, x + SIDE, SIDE], ..Blit::whole([SIDE; 2]) }.to(&pair.destination);
            simulator::census().memory_bytes.saturating_sub(before)
        });
        let taken: Vec<u64> = taken.collect();
        // The first blit shows what one end takes, and three blits with two ends each may be under way.
        assert!(taken.iter().all(|&bytes| bytes <= 7 * taken[0]), "{taken:?}");
        gl::finish();
        assert_eq!(pair.destination.with(|| target.color()), GREEN);
    });
}
on_each_setup!([zink22_egl, zink25_egl] a_source_that_runs_ahead_piles_up_no_staging);

/// Each short-lived context has staging at both ends, in a share group that outlives it.
fn run_cycles(setup: Setup, cycles: usize) {
    let rig = rig(setup, Profile::Plain).transport("host");
    let outcome = rig.timeout(Duration::from_secs(120 + cycles as u64 / 2)).run(|| {
        let pair = Pair::new(setup);
        let image = pair.origin.images[0];
        let mut objects = Vec::with_capacity(cycles);
        assert_flat(cycles, 4096, |cycle| {
            let (worker, color) = (setup.context_sharing(0, Some(&pair.source)), (cycle as u32).to_le_bytes());
            let framebuffer = worker.with(|| Framebuffer::of(&[image]));
            gl::clear_to(color);
            Blit::whole(SIZE).to(&pair.destination);
            gl::finish();
            assert_eq!(pair.destination.with(|| pair.target.color()), color);
            Blit::whole(SIZE).to(&worker);
            gl::finish();
            worker.with(gl::finish);
            // Mesa keeps a framebuffer for as long as its share group.
            gl::delete(gl::DeleteFramebuffers, framebuffer.name);
            drop(worker);
            objects.push(simulator::census().objects);
        });
        let [middle, end] =
            [cycles / 4..cycles / 2, cycles * 3 / 4..cycles].map(|part| *objects[part].iter().min().unwrap());
        // The stacks' pools grow by a few objects. A leak would take one at least in each of the cycles between.
        assert!(end < middle + cycles / 4, "Vulkan objects after each cycle: {objects:?}");
    });
    report(&outcome.stderr);
}

fn a_deleted_context_leaves_no_staging_in_its_share_group(setup: Setup) {
    run_cycles(setup, 40);
}
on_each_setup!([zink22_glx, zink26_glx, angle] a_deleted_context_leaves_no_staging_in_its_share_group);

// Under Wine it takes over a minute.
#[cfg(unix)]
fn a_thousand_contexts_of_one_share_group_stay_flat(setup: Setup) {
    run_cycles(setup, 1000);
}
#[cfg(unix)]
on_each_setup!([zink25_egl] a_thousand_contexts_of_one_share_group_stay_flat);

/// The destination's GPU stands still with a read of the staging queued, and each call of the first blit fails in turn.
fn staging_is_not_written_while_it_may_still_be_read(setup: Setup) {
    let half = |x| Blit { dst: [x, 0, x + SIZE[0] / 2, SIZE[1]], ..Blit::whole([SIZE[0] / 2, SIZE[1]]) };
    rig(setup, Profile::Plain).transport("host").run(|| {
        let pair = Pair::new(setup);
        for calls_before in 0.. {
            // This makes the staging, and has the destination's stack compile what it needs.
            pair.source.with(|| gl::clear_to(BLUE));
            for x in [0, SIZE[0] / 2] {
                pair.source.with(|| half(x).to(&pair.destination));
                gl::finish();
                pair.destination.with(gl::finish);
            }
            eprintln!("out of memory after {calls_before} calls");
            let hold = simulator::hold(1);
            pair.source.with(|| gl::clear_to(RED));
            // While the source stands still too, the destination must queue a wait, which the host must release.
            let (source_hold, releases) = (simulator::hold(0), simulator::calls(c"vkSignalSemaphore"));
            simulator::arm(Fault::OutOfMemory, calls_before);
            half(0).to(&pair.destination);
            let error = gl::error();
            pair.destination.with(gl::flush);
            let has_failed = [error, gl::error()] != [gl::NO_ERROR; 2];
            drop(source_hold);
            eventually("the wait is released", || has_failed || simulator::calls(c"vkSignalSemaphore") > releases);
            let command = simulator::disarm();

            pair.source.with(|| gl::clear_to(GREEN));
            half(SIZE[0] / 2).to(&pair.destination);
            assert_eq!(pair.origin.color(), GREEN);
            drop(hold);
            gl::finish();
            let pixels = pair.destination.with(|| pair.target.pixels());
            let [left, right] = [pixels[0], pixels[SIZE[0] as usize - 1]];
            assert!((left == RED || has_failed && left == BLUE) && right == GREEN, "{command:?}: {left:?} {right:?}");
            if command.is_none() {
                assert!(calls_before > 1);
                break;
            }
        }
    });
}
on_each_setup!([zink22_egl, zink25_egl, angle] staging_is_not_written_while_it_may_still_be_read);
