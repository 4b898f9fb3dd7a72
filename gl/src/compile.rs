//! ARB_parallel_shader_compile and its KHR spelling.
//!
//! The stack compiles, and keeps each context's limit: Mesa always, and ANGLE behind a switch. This fills the gaps.

use std::{
    collections::BTreeMap,
    ffi::{CStr, CString, c_char},
};

use parking_lot::Mutex;
use tandem_layer::settings;

use crate::{context::Context, ffi::functions, gl, quiet};

pub(crate) const MAX_SHADER_COMPILER_THREADS: u32 = 0x91B0;
const ANGLE_FEATURE: &CStr = c"enableParallelCompileAndLink";

functions! {
    /// For a stack that lacks the name: ANGLE knows only the KHR spelling.
    pub(crate) fn function {
        "glMaxShaderCompilerThreadsARB" => set_limit,
    }
}

extern "system" fn set_limit(count: u32) {
    // SAFETY: it takes no pointer.
    unsafe { gl::MaxShaderCompilerThreadsKHR(count) };
}

/// `context` has just become current for the first time.
pub(crate) fn apply_setting(context: &Context) {
    let limit = settings::get().compile_threads;
    if limit != u32::MAX {
        // OpenGL ES 1 has no such function.
        quiet::quietly(context, || set_limit(limit));
    }
}

/// The current context's limit. Both stacks keep it signed, and so widen 0xFFFFFFFF to -1.
pub(crate) fn limit() -> u32 {
    gl::integer(MAX_SHADER_COMPILER_THREADS) as u32
}

/// The value of `EGL_FEATURE_OVERRIDES_ENABLED_ANGLE` that turns the extension on as well as the program's features.
///
/// # Safety
/// `programs` is NULL, or holds C strings and then NULL.
pub(crate) unsafe fn angle_features(programs: *const *const c_char) -> *const *const c_char {
    // ANGLE reads a list again when it destroys the display, so each distinct one stays.
    static LISTS: Mutex<BTreeMap<Vec<CString>, Vec<usize>>> = Mutex::new(BTreeMap::new());
    // SAFETY: the caller's contract.
    let name = |index| unsafe {
        programs.as_ref().and_then(|_| (*programs.add(index)).as_ref()).map(|name| CStr::from_ptr(name))
    };
    let others = (0..).map_while(name).filter(|&name| name != ANGLE_FEATURE);
    let names = others.chain([ANGLE_FEATURE]).map(CString::from).collect();
    let addresses =
        |names: &Vec<CString>| names.iter().map(|name| name.as_ptr().expose_provenance()).chain([0]).collect();
    LISTS.lock().entry(names).or_insert_with_key(addresses).as_ptr().cast()
}
