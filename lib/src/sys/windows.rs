//! What Windows calls.

use std::{ffi::c_void, ptr};

use windows_sys::Win32::{
    Foundation::{HMODULE, TRUE},
    System::{
        LibraryLoader::{GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS, GET_MODULE_HANDLE_EX_FLAG_PIN, GetModuleHandleExW},
        SystemServices::DLL_PROCESS_ATTACH,
    },
};

/// The loader unloads layers with each instance, but GPU ids, fences and function pointers last for the process.
#[unsafe(no_mangle)]
extern "system" fn DllMain(module: HMODULE, reason: u32, _reserved: *mut c_void) -> i32 {
    if reason == DLL_PROCESS_ATTACH {
        let flags = GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS | GET_MODULE_HANDLE_EX_FLAG_PIN;
        // SAFETY: with these flags the name is only an address within the module, and nothing is loaded.
        unsafe { GetModuleHandleExW(flags, module.cast(), &mut ptr::null_mut()) };
    }
    TRUE
}
