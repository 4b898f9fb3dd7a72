//! GL_NVX_progress_fence.

use tandem_core::progress::{Point, Points};
use tandem_layer::fence;

use crate::{Error, Result, context::gl_errors::report, ffi::functions, gl, stream};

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
        // SAFETY: the array is not NULL, so it holds that many elements.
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
        #[cfg(windows)]
        if let Some(imported) = crate::services::semaphore::d3d12::find(name) {
            return Ok(imported);
        }
        fence::find(name.into()).map_err(|_| Error::gl(gl::INVALID_VALUE, format!("{name} is no progress fence")))
    };
    // SAFETY: each array is NULL or holds `count` elements.
    let (names, values) = unsafe { (array(count, names)?, array(count, values)?) };
    names.iter().zip(values).map(|(&name, &value)| Ok(Point { fence: find(name)?, value })).collect()
}

unsafe extern "system" fn create() -> u32 {
    report("glCreateProgressFenceNVX", || Ok(fence::create()?))
}

pub(crate) unsafe extern "system" fn signal(gpu: u32, count: i32, names: *const u32, values: *const u64) {
    report("glSignalSemaphoreui64NVX", || {
        // SAFETY: each array is NULL or valid.
        let points = unsafe { points(gpu, count, names, values) }?;
        stream::signal(&stream::executing_context()?, points)
    })
}

pub(crate) unsafe extern "system" fn server_wait(gpu: u32, count: i32, names: *const u32, values: *const u64) {
    report("glWaitSemaphoreui64NVX", || {
        // SAFETY: each array is NULL or valid.
        let points = unsafe { points(gpu, count, names, values) }?;
        let context = stream::executing_context()?;
        context.device()?;
        stream::server_wait(&context, points);
        Ok(())
    })
}

unsafe extern "system" fn client_wait(count: i32, names: *const u32, values: *const u64) {
    report("glClientWaitSemaphoreui64NVX", || {
        // SAFETY: each array is NULL or valid.
        stream::block(&unsafe { points(0, count, names, values) }?);
        Ok(())
    })
}
