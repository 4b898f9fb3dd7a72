//! Tells a GL stack's own calls from those that Tandem makes.

use std::ffi::CStr;

use crate::sys;

/// What Tandem passes on for a stack. It makes the same calls when it sets a transport up inside one of the stack's.
const PASSED_ON: [&CStr; 8] = [
    c"vkQueueSubmit",
    c"vkQueueSubmit2",
    c"vkWaitSemaphores",
    c"vkGetSemaphoreCounterValue",
    c"vkQueueWaitIdle",
    c"vkDeviceWaitIdle",
    c"vkCreateCommandPool",
    c"vkCreateImage",
];
/// On Windows each GPU has a copy of Zink under a name of its own.
const STACKS: [&str; 4] = ["_dri.so", "libgallium", "zink-", "libGLESv2"];

/// Whether Zink or ANGLE has made the call of `command` that this thread is in.
pub fn is_gl_stack(command: &CStr) -> bool {
    // Tandem's library goes by several names.
    let is_passing = |file: &str| {
        file.contains("simulator")
            || file.starts_with("libvulkan.so")
            || file.contains("validation")
            || file.contains("tandem") && PASSED_ON.contains(&command)
    };
    let caller = sys::callers().find(|library| !is_passing(library));
    let names_a_stack = |text: &str| STACKS.iter().any(|stack| text.contains(stack));
    // The recent validation layer has no unwind tables, so the trail can end there.
    let has_a_stack = || command == c"vkMapMemory" && names_a_stack(&sys::loaded_libraries());
    caller.as_deref().map_or_else(has_a_stack, names_a_stack)
}
