//! Keeps a forked child from waiting on threads that only its parent has.

use ash::vk;

use crate::{Error, Result, process::PROCESS, sys};

/// Fails in the child of a `fork` at which a GL display was open, or a service of the layer had threads. It costs one load.
pub fn check() -> Result<()> {
    if !PROCESS.fork.has_lost_threads() {
        return Ok(());
    }
    let reason = "this process was forked while GL or a Tandem service was running, and their threads stayed with the \
                  parent; fork before the first context, or exec in the child";
    Err(Error::Refused(vk::Result::ERROR_DEVICE_LOST, reason.into()))
}

pub(crate) fn add_device(is_stacks: bool) {
    extern "C" fn in_child() {
        PROCESS.fork.forked(PROCESS.thread_owner.get().is_some());
    }
    PROCESS.fork.add_device(is_stacks, || sys::on_fork_in_child(in_child));
}
