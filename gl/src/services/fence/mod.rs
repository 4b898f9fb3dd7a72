//! GL_NVX_progress_fence.

pub(crate) mod blocking;
pub(crate) mod waits;

use std::sync::Arc;

use smallvec::SmallVec;
use tandem_core::progress::Point;
use tandem_layer::fence;

use crate::{
    Error, Result,
    context::gl_errors::report,
    context::{self, Context},
    ffi::functions,
    gl,
    stream::{self as gate, Command},
};

pub(crate) type Points = SmallVec<[Point; 2]>;

functions! {
    pub(crate) fn function {
        "glCreateProgressFenceNVX" => create,
        "glSignalSemaphoreui64NVX" => signal,
        "glWaitSemaphoreui64NVX" => server_wait,
        "glClientWaitSemaphoreui64NVX" => client_wait,
    }
}

/// # Safety
/// `array` is NULL or holds `count` elements.
unsafe fn array<'a, T>(count: i32, array: *const T) -> Result<&'a [T]> {
    match (usize::try_from(count), array.is_null()) {
        (Ok(0), _) => Ok(&[]),
        (Err(_), _) => Err(Error::gl(gl::INVALID_VALUE, "the count is negative")),
        (_, true) => Err(Error::gl(gl::INVALID_VALUE, "an array is NULL")),
        // SAFETY: the caller's contract.
        (Ok(count), false) => Ok(unsafe { std::slice::from_raw_parts(array, count) }),
    }
}

/// # Safety
/// Each array is NULL or holds `count` elements.
unsafe fn points(gpu: u32, count: i32, names: *const u32, values: *const u64) -> Result<Points> {
    if gpu != 0 {
        return Err(Error::gl(gl::INVALID_VALUE, "the GPU index is not 0, and there is no GL_NV_gpu_multicast"));
    }
    let find = |name: u32| {
        fence::find(name.into()).map_err(|_| Error::gl(gl::INVALID_VALUE, format!("{name} is no progress fence")))
    };
    // SAFETY: the caller's contract.
    let (names, values) = unsafe { (array(count, names)?, array(count, values)?) };
    names.iter().zip(values).map(|(&name, &value)| Ok(Point { fence: find(name)?, value })).collect()
}

/// The current context, if it can run commands now.
pub(crate) fn executing_context() -> Result<Arc<Context>> {
    let context = context::current().ok_or(Error::gl(gl::INVALID_OPERATION, "no context is current"))?;
    if context.is_recording() {
        return Err(Error::gl(gl::INVALID_OPERATION, "it cannot be called inside glBegin or glNewList"));
    }
    gate::start_using();
    Ok(context)
}

unsafe extern "system" fn create() -> u32 {
    report("glCreateProgressFenceNVX", || Ok(fence::create()?))
}

unsafe extern "system" fn signal(gpu: u32, count: i32, names: *const u32, values: *const u64) {
    report("glSignalSemaphoreui64NVX", || {
        // SAFETY: each array is NULL or valid.
        let points = unsafe { points(gpu, count, names, values) }?;
        let context = executing_context()?;
        gate::prepare(&context, Command::Work);
        gate::prepare(&context, Command::Flush);
        waits::make_way(&context, &points);
        if !context.is_lost() {
            context.submit();
        }
        context.waits.note_queued(&[context.queue()?.signal(&points)?]);
        Ok(())
    })
}

unsafe extern "system" fn server_wait(gpu: u32, count: i32, names: *const u32, values: *const u64) {
    report("glWaitSemaphoreui64NVX", || {
        // SAFETY: each array is NULL or valid.
        let points = unsafe { points(gpu, count, names, values) }?;
        let context = executing_context()?;
        context.device()?;
        waits::add(&context, points);
        Ok(())
    })
}

unsafe extern "system" fn client_wait(count: i32, names: *const u32, values: *const u64) {
    report("glClientWaitSemaphoreui64NVX", || {
        // SAFETY: each array is NULL or valid.
        waits::block(&unsafe { points(0, count, names, values) }?);
        Ok(())
    })
}
