//! The functions of EXT_semaphore that take a D3D12 fence. Any other semaphore goes the usual way to the stack.

use std::ffi::c_void;

use tandem_layer::{fence::D3d12Source, guard};

use super::wrappers::wrapper;
use crate::{
    context::gl_errors::report,
    ffi::functions,
    gl::Command,
    services::{fence, semaphore::d3d12},
};

const HANDLE_TYPE_D3D12_FENCE: u32 = 0x9594;
const FENCE_VALUE: u32 = 0x9595;

functions! {
    pub(super) fn function {
        "glImportSemaphoreWin32HandleEXT" => import_handle,
        "glImportSemaphoreWin32NameEXT" => import_name,
        "glSemaphoreParameterui64vEXT" => set_parameter,
        "glGetSemaphoreParameterui64vEXT" => get_parameter,
        "glWaitSemaphoreEXT" => wait,
        "glSignalSemaphoreEXT" => signal,
    }
}

/// Defines a function that passes its arguments to the command's wrapper, unless `$takes_it` is true.
macro_rules! intercept {
    ($name:ident = $command:ident($($argument:ident: $type:ty),*), $takes_it:expr) => {
        unsafe extern "system" fn $name($($argument: $type),*) {
            // SAFETY: these are the program's arguments to this very function, whose type the wrapper has too.
            unsafe {
                if !guard(true, || $takes_it) {
                    let usual: unsafe extern "system" fn($($type),*) = std::mem::transmute(wrapper(Command::$command));
                    usual($($argument),*);
                }
            }
        }
    };
}

/// Returns whether the handle is of Tandem's type.
///
/// # Safety
/// `source` is NULL, an open handle, or a string that ends with a NUL.
unsafe fn import(function: &'static str, name: u32, kind: u32, source: D3d12Source) -> bool {
    if kind == HANDLE_TYPE_D3D12_FENCE {
        // SAFETY: the source is NULL or valid.
        report(function, || unsafe { d3d12::import(name, source) });
    } else {
        d3d12::forget(name);
    }
    kind == HANDLE_TYPE_D3D12_FENCE
}

intercept!(
    import_handle = ImportSemaphoreWin32HandleEXT(name: u32, kind: u32, handle: isize),
    import("glImportSemaphoreWin32HandleEXT", name, kind, D3d12Source::Handle(handle))
);

intercept!(
    import_name = ImportSemaphoreWin32NameEXT(name: u32, kind: u32, text: *const c_void),
    import("glImportSemaphoreWin32NameEXT", name, kind, D3d12Source::Name(text.cast()))
);

intercept!(
    set_parameter = SemaphoreParameterui64vEXT(name: u32, parameter: u32, values: *const u64),
    parameter == FENCE_VALUE && !values.is_null() && d3d12::set_value(name, values.read())
);

intercept!(
    get_parameter = GetSemaphoreParameterui64vEXT(name: u32, parameter: u32, values: *mut u64),
    parameter == FENCE_VALUE && !values.is_null() && d3d12::value(name).map(|value| values.write(value)).is_some()
);

// Only the stack could change the layouts of the textures, and it does that only for its own semaphores.
intercept!(
    wait = WaitSemaphoreEXT(name: u32, a: u32, buffers: *const u32, b: u32, textures: *const u32, layouts: *const u32),
    d3d12::value(name).map(|value| fence::server_wait(0, 1, &name, &value)).is_some()
);

intercept!(
    signal = SignalSemaphoreEXT(name: u32, a: u32, buffers: *const u32, b: u32, textures: *const u32, layouts: *const u32),
    d3d12::value(name).map(|value| fence::signal(0, 1, &name, &value)).is_some()
);
