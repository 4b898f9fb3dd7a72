//! Calls that block inside the stack, while another context's wait holds the queue that they need.
//!
//! The caller may be the one to signal, so that wait has to be given up. Since that breaks the program's order, each call
//! first makes as sure as it can that it would block.

use std::time::Duration;

use tandem_layer::{guard, settings};

use super::waits;
use crate::{
    context::gl_errors::quietly,
    context::{self, Context},
    gl,
};

/// Runs `action` if the current context's queue is held for another context.
#[inline(always)]
fn if_held_up<T>(action: impl FnOnce(&Context) -> T) -> Option<T> {
    waits::has_stalled_gates().then_some(())?;
    let is_held_up = |context: &Context| !context.is_recording() && waits::is_held_up(context);
    guard(None, || context::with_current(|context| is_held_up(context).then(|| action(context)))?)
}

/// `wait` takes a timeout in nanoseconds and may return `expired`. One within the grace is a poll, and changes nothing.
pub(crate) fn wait_for_sync<T: PartialEq>(timeout: u64, expired: T, wait: impl Fn(u64) -> T) -> T {
    let grace = if_held_up(|_| settings::get().signal_grace.as_nanos() as u64);
    let Some(grace) = grace.filter(|&grace| grace < timeout) else { return wait(timeout) };
    let status = wait(grace);
    if status != expired {
        return status;
    }
    if_held_up(|context| waits::get_past(context, Duration::ZERO));
    // The largest value stands for no limit.
    wait(if timeout == u64::MAX { timeout } else { timeout - grace })
}

pub(crate) fn before_query(query: u32, parameter: u32) {
    // A result that goes to a buffer object holds no caller.
    let blocks = || {
        let mut is_available = 1;
        if gl::integer(gl::QUERY_BUFFER_BINDING) == 0 {
            // SAFETY: there is room for one value.
            unsafe { gl::GetQueryObjectuiv(query, gl::QUERY_RESULT_AVAILABLE, &mut is_available) };
        }
        is_available == 0
    };
    if parameter == gl::QUERY_RESULT {
        if_held_up(|context| quietly(context, blocks).then(|| waits::get_past(context, settings::get().signal_grace)));
    }
}

pub(crate) fn before_map(access: u32) {
    if access & (gl::MAP_UNSYNCHRONIZED_BIT | gl::MAP_INVALIDATE_BUFFER_BIT | gl::MAP_INVALIDATE_RANGE_BIT) == 0 {
        before_own_work();
    }
}

/// For a call that may wait for any of the context's work.
pub(crate) fn before_own_work() {
    if_held_up(|context| {
        // SAFETY: the sync object is used only between its creation and its deletion.
        unsafe {
            let sync = gl::FenceSync(gl::SYNC_GPU_COMMANDS_COMPLETE, 0);
            let grace = settings::get().signal_grace.as_nanos() as u64;
            if gl::ClientWaitSync(sync, gl::SYNC_FLUSH_COMMANDS_BIT, grace) == gl::TIMEOUT_EXPIRED {
                waits::get_past(context, Duration::ZERO);
            }
            gl::DeleteSync(sync);
        }
    });
}
