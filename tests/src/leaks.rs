//! Checks that repeated work leaves a process as it was.

use std::{env, time::Duration};

use crate::{
    eventually, open_descriptors,
    sys::{heap_bytes, mappings},
    thread_names,
};

/// How long `make soak` wants a load to last. Its tests have `soak` in their names.
pub fn soak_time() -> Option<Duration> {
    let seconds = env::var("TANDEM_TEST_SOAK_SECONDS").ok()?;
    Some(Duration::from_secs(seconds.parse().expect("TANDEM_TEST_SOAK_SECONDS is a number")))
}

/// Mesa's queues add workers when they are busy, as Zink's `zcfq1` to `zcfq3`. Each queue counts once.
fn thread_count() -> usize {
    let is_further_worker = |name: &&String| name.contains(':') && name.ends_with(|last| matches!(last, '1'..='9'));
    thread_names().iter().filter(|name| !is_further_worker(name)).count()
}

/// Runs a quarter of `cycles` to fill caches and pools, and the rest in three stretches. After those, descriptors and
/// threads must be as before, but for the simulator's two. A leak shows in every stretch and a pool that grows does not, so in one of them
/// the heap must grow by at most `bytes_a_cycle`, and in one the mappings by less than one a cycle.
#[track_caller]
pub fn assert_flat(cycles: usize, bytes_a_cycle: usize, mut cycle: impl FnMut(usize)) {
    let stretch = cycles / 4;
    let samples = [0, 1, 2, 3].map(|index| {
        (index * stretch..(index + 1) * stretch).for_each(&mut cycle);
        [open_descriptors(), thread_count(), heap_bytes(), mappings()]
    });
    let least_growth =
        |of: usize| samples.windows(2).map(|pair| pair[1][of].saturating_sub(pair[0][of])).min().unwrap();
    let report = format!("descriptors, threads, heap bytes and mappings after each {stretch} cycles: {samples:?}");
    eprintln!("{report}");
    assert!(least_growth(2) / stretch <= bytes_a_cycle && least_growth(3) < stretch, "{report}");
    eventually(&report, || open_descriptors() <= samples[0][0] && thread_count() <= samples[0][1] + 2);
}
