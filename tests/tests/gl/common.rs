//! What several groups of tests use.

use std::{panic, process, thread};

use tandem_tests::{Profile, is_child};

/// The simulated hardware on which both stacks run.
pub const PROFILES: [Profile; 9] = [
    Profile::Discrete,
    Profile::DmaBuf,
    Profile::StrictAlignment,
    Profile::QueueFamilies,
    Profile::IdenticalCards,
    Profile::NoExternalMemory,
    Profile::SharedSemaphores,
    Profile::FailingImports,
    Profile::UnsharedImports,
];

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

/// Passes a child's last line on, for `--nocapture`.
pub fn report(output: &str) {
    if !is_child() {
        println!("{}", output.lines().last().unwrap());
    }
}
