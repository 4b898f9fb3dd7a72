//! Tells a GL stack's own calls from those that Tandem makes.

use std::ffi::{CStr, c_void};

/// What Tandem passes on for a stack. It makes the same calls when it sets a transport up inside one of the stack's.
const PASSED_ON: [&CStr; 6] = [
    c"vkQueueSubmit",
    c"vkQueueSubmit2",
    c"vkQueueWaitIdle",
    c"vkDeviceWaitIdle",
    c"vkCreateCommandPool",
    c"vkCreateImage",
];
const STACKS: [&str; 3] = ["_dri.so", "libgallium", "libGLESv2"];

/// The file's name, without its folder.
fn library_of(address: *mut c_void) -> &'static str {
    // SAFETY: zeros are a valid `Dl_info`, and a library with a frame on this stack stays loaded.
    unsafe {
        let mut found: libc::Dl_info = std::mem::zeroed();
        if libc::dladdr(address, &mut found) == 0 {
            ""
        } else {
            CStr::from_ptr(found.dli_fname).to_str().unwrap().rsplit('/').next().unwrap()
        }
    }
}

/// Whether Zink or ANGLE has made the call of `command` that this thread is in.
pub fn is_gl_stack(command: &CStr) -> bool {
    let mut frames = [std::ptr::null_mut(); 128];
    // SAFETY: the capacity is the array's.
    let depth = unsafe { libc::backtrace(frames.as_mut_ptr(), frames.len() as i32) };
    // Tandem's library goes by several names.
    let is_passing = |file: &&str| {
        file.contains("simulator")
            || file.contains("validation")
            || file.contains("tandem") && PASSED_ON.contains(&command)
    };
    let caller = frames[..depth as usize].iter().copied().map(library_of).find(|library| !is_passing(library));
    let names_a_stack = |text: &str| STACKS.iter().any(|stack| text.contains(stack));
    // The recent validation layer has no unwind tables, so the trail can end there.
    let has_a_stack =
        || command == c"vkMapMemory" && names_a_stack(&std::fs::read_to_string("/proc/self/maps").unwrap());
    caller.map_or_else(has_a_stack, names_a_stack)
}
