//! Tandem's threads.

use std::{
    io,
    thread::{self, Builder, JoinHandle},
};

use tandem_core::compile::Join;

use crate::ffi::guard;

/// Shader compilers recurse deeply. Windows only reserves this much.
const STACK_BYTES: usize = 8 << 20;

/// A thread of Tandem's. Dropping the handle detaches it.
pub struct Thread(JoinHandle<()>);

impl Thread {
    pub fn join(self) {
        // Its body has caught any panic.
        let _ = self.0.join();
    }
}

impl Join for Thread {
    fn join(self: Box<Self>) {
        Thread::join(*self);
    }
}

/// A panic ends that thread alone.
pub fn spawn(name: &str, body: impl FnOnce() + Send + 'static) -> io::Result<Thread> {
    builder(name).spawn(|| guard((), body)).map(Thread)
}

/// Runs `body` to its end on a new thread. `None` if there can be no more threads, or if `body` panics.
pub fn spawn_and_join<T: Send>(name: &str, body: impl FnOnce() -> T + Send) -> Option<T> {
    thread::scope(|scope| builder(name).spawn_scoped(scope, body).ok()?.join().ok())
}

fn builder(name: &str) -> Builder {
    Builder::new().name(name.into()).stack_size(STACK_BYTES)
}
