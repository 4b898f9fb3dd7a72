//! `glFinish`, and the sync objects of GL and EGL.
//!
//! The stack knows nothing of waits, backlogs or blits that are still to land. So its sync object is made at once, and is
//! paired with the points that stand for those.

use std::{
    collections::BTreeMap,
    ffi::c_void,
    sync::Arc,
    time::{Duration, Instant},
};

use parking_lot::Mutex;
use tandem_core::progress::{Point, Points, Stage, WaitError};
use tandem_layer::fence;

use super::{
    Word, ahead,
    call::Call,
    executor,
    intercept::{self, catch_up},
    observer, record, signals,
};
use crate::{
    context::{self, Context},
    ffi::Handle,
    gl::{self, Command},
    group_lock, process,
};

/// By the address of the stack's object. A sync object that needs no more than that is not listed.
#[derive(Default)]
struct Paired(Mutex<BTreeMap<usize, Points>>);

fn open_points(sync: Handle) -> Points {
    if !context::is_in_use() {
        return Points::new();
    }
    let mut points = process::state::<Paired>().0.lock().get(&sync.addr()).cloned().unwrap_or_default();
    points.retain(|point| !point.is(Stage::Reached));
    points
}

/// Makes a fence with the stack's function.
pub(crate) fn create(create: impl FnOnce() -> Handle) -> Handle {
    let Some(context) = intercept::ordered_context() else { return create() };
    let is_clear = catch_up(&context);
    let sync = if is_clear { create() } else { executor::ahead(&context, create) };
    if sync.is_null() || context.device().is_err() {
        return sync;
    }
    let points = if is_clear {
        if !context.is_recording() {
            observer().flushed(&context);
        }
        signals::cover_submission(&context);
        signals::unfinished(&context)
    } else {
        let points: Points = [Point::private(1)].into_iter().collect();
        signals::record_signal(&context, points.clone(), signals::give_or_finish);
        points
    };
    let mut paired = process::state::<Paired>().0.lock();
    // An object that has gone with its context or display leaves its entry behind.
    paired.retain(|&old, points| old != sync.addr() && !points.iter().all(|point| point.is(Stage::Reached)));
    paired.extend((!points.is_empty()).then(|| (sync.addr(), points)));
    sync
}

pub(crate) fn forget(sync: Handle) {
    if context::is_in_use() {
        process::state::<Paired>().0.lock().remove(&sync.addr());
    }
}

/// Waits for a sync object's points. Returns the nanoseconds that are left for the stack's object, unless time is up.
pub(crate) fn client_wait(sync: Handle, timeout: u64) -> Option<u64> {
    let points = open_points(sync);
    if points.is_empty() {
        return Some(timeout);
    }
    signals::before_blocking();
    // The largest value stands for no limit.
    let (start, limit) = (Instant::now(), (timeout != u64::MAX).then(|| Duration::from_nanos(timeout)));
    let outcome = fence::wait(&points, Stage::Reached, limit);
    let left = limit.map_or(timeout, |limit| limit.saturating_sub(start.elapsed()).as_nanos() as u64);
    (outcome != Err(WaitError::Timeout)).then_some(left)
}

pub(crate) fn is_pending(sync: Handle) -> bool {
    client_wait(sync, 0).is_none()
}

/// Holds the current context's later work for a sync object's points.
pub(crate) fn server_wait(sync: Handle) {
    let points = open_points(sync);
    if let Some(context) = context::current().filter(|context| !super::is_in_bracket(context)) {
        signals::wait(&context, points);
    }
}

/// Runs the stack's function that waits for all of the current context's work.
pub(crate) fn finish<T>(finish: impl FnOnce() -> T) -> T {
    let Some(context) = intercept::ordered_context() else { return finish() };
    let finish = || {
        signals::cover_submission(&context);
        let result = finish();
        intercept::flushed(&context);
        super::submit(&context);
        result
    };
    let result = if catch_up(&context) { finish() } else { record::block(&context, finish) };
    intercept::rest(&context);
    // Only now is the context free to take the blits of a source that it waits for in turn.
    signals::block(&signals::unfinished(&context));
    result
}

pub(super) fn intercept(context: &Arc<Context>, mut call: Call) -> u64 {
    if context.is_recording() && catch_up(context) {
        return call.invoke();
    }
    match call.canonical() {
        Command::Finish => return finish(|| call.invoke()),
        Command::FenceSync => return create(|| Word::from_word(call.invoke())).to_word(),
        Command::ClientWaitSync => {
            let Some(left) = client_wait(call.get(0), call.get(2)) else { return gl::TIMEOUT_EXPIRED.into() };
            // SAFETY: only the timeout differs.
            let wait = |slice| unsafe { call.with(&[call.get(0), call.get(1), slice]) }.invoke();
            return ahead(|| group_lock::wait_in_slices(left, gl::TIMEOUT_EXPIRED.into(), wait));
        }
        Command::WaitSync => server_wait(call.get(0)),
        Command::DeleteSync => forget(call.get(0)),
        _ => {}
    }
    let asks_status = call.canonical() == Command::GetSynciv && call.get::<u32>(1) == gl::SYNC_STATUS;
    let is_pending = asks_status && call.get::<i32>(2) > 0 && is_pending(call.get(0));
    let result = ahead(|| call.invoke());
    if is_pending {
        // SAFETY: the program has room for at least one value there, and the stack has just written it.
        unsafe { call.get::<*mut c_void>(4).cast::<u32>().write(gl::UNSIGNALED) };
    }
    result
}
