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
        "glDeleteSemaphoresEXT" => delete,
        "glIsSemaphoreEXT" => is_semaphore,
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

/// Names of ours are far above the stack's, and a stack that has no semaphores must not be asked about any.
fn is_the_stacks(name: u32) -> bool {
    let listed = |index| {
        // SAFETY: the index is in range, so the result is a C string.
        unsafe {
            gl::GetStringi(gl::EXTENSIONS, index)
                .as_ref()
                .map(|name| std::ffi::CStr::from_ptr(std::ptr::from_ref(name).cast()))
        }
    };
    let has_semaphores = |context: &Arc<Context>| {
        context.version().number >= (3, 0)
            && (0..gl::integer(gl::NUM_EXTENSIONS) as u32).any(|index| listed(index) == Some(c"GL_EXT_semaphore"))
    };
    name != 0 && !fence::NAMES.contains(&name) && context::with_current(has_semaphores) == Some(true)
}

unsafe extern "system" fn delete(count: i32, names: *const u32) {
    report("glDeleteSemaphoresEXT", || {
        // As in GL, a name that is not in use is ignored.
        // SAFETY: the array is NULL or valid.
        for name in if names.is_null() && count > 0 { &[] } else { unsafe { array(count, names) }? } {
            if fence::destroy((*name).into()).is_err() && is_the_stacks(*name) {
                // SAFETY: it reads one name.
                unsafe { gl::DeleteSemaphoresEXT(1, name) };
            }
        }
        Ok(())
    })
}

unsafe extern "system" fn is_semaphore(name: u32) -> u8 {
    // SAFETY: it takes no pointer.
    let stack_has_it = || is_the_stacks(name) && unsafe { gl::IsSemaphoreEXT(name) } != 0;
    report("glIsSemaphoreEXT", || Ok((fence::find(name.into()).is_ok() || stack_has_it()).into()))
}
