//! The stack's own GL functions, which pass neither libglvnd nor Tandem's wrappers.
//!
//! Each is as unsafe as its C function, and acts on the thread's current context.

mod dispatch;

use std::ffi::{CStr, c_void};

pub(crate) use dispatch::{Dispatch, use_stack};
pub(crate) use generated::*;
use smallvec::{SmallVec, smallvec};

/// OpenGL ES 2's value, which differs from that of `GL_HALF_FLOAT`.
pub(crate) const HALF_FLOAT_OES: u32 = 0x8D61;

/// A function of the registry. Each is a constant of this type, under its name without `gl`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(transparent)]
pub(crate) struct Command(pub u16);

impl Command {
    pub fn named(name: &CStr) -> Option<Self> {
        generated::NAMES.binary_search(&name).ok().map(|slot| Self(slot as u16))
    }

    #[inline(always)]
    pub fn slot(self) -> usize {
        self.0.into()
    }

    pub fn name(self) -> &'static CStr {
        generated::NAMES[self.slot()]
    }

    /// The stack's function, or NULL.
    #[inline(always)]
    pub fn address(self) -> *mut c_void {
        Dispatch::current().function(self)
    }

    /// The same, but also NULL until it has been looked up.
    #[inline(always)]
    pub fn known_address(self) -> *mut c_void {
        Dispatch::current().known(self)
    }
}

pub(crate) fn is_registered(name: &CStr) -> bool {
    Command::named(name).is_some()
}

/// The stack's function of any name, or NULL.
pub(crate) fn find(name: &CStr) -> *mut c_void {
    Dispatch::current().find(name)
}

/// Defines `replacement`, which finds the function that stands for one of the stack's and has its signature.
macro_rules! replacements {
    ($(#[$doc:meta])* $($command:ident => $function:path,)*) => {
        $(#[$doc])*
        pub(crate) const fn replacement(command: $crate::gl::Command) -> Option<*mut std::ffi::c_void> {
            match command {
                $($crate::gl::Command::$command => Some($function as *mut std::ffi::c_void),)*
                _ => None,
            }
        }
    };
}
pub(crate) use replacements;

/// A function that the stack lacks does nothing and returns zero, as in libglvnd.
macro_rules! call {
    ($command:expr, $type:ty, $arguments:tt) => {{
        let address = $command.address();
        // SAFETY: the type is the registry's, every result may be zero, and the caller answers for the arguments.
        unsafe {
            match std::mem::transmute::<*mut c_void, Option<$type>>(address) {
                Some(function) => $crate::group_lock::hold(|| function $arguments),
                None => std::mem::zeroed(),
            }
        }
    }};
}

#[allow(dead_code, unused_imports, non_camel_case_types, non_snake_case, non_upper_case_globals, clippy::all)]
mod generated {
    use std::ffi::c_void;

    use super::Command;

    include!(concat!(env!("OUT_DIR"), "/types.rs"));
    include!(concat!(env!("OUT_DIR"), "/calls.rs"));
}

/// The first value of a piece of the current context's state.
pub(crate) fn integer(name: u32) -> i32 {
    if name == READ_FRAMEBUFFER_BINDING {
        // Mesa's GL thread answers `glGetIntegerv` by itself, and can miss that this framebuffer was deleted.
        let mut value = 0;
        // SAFETY: the state is one value.
        unsafe { GetInteger64v(name, &mut value) };
        return value as i32;
    }
    let mut values: SmallVec<[i32; MATRIX]> = smallvec![0; length_bound(name, integer)];
    // SAFETY: the vector is at least as long as the state.
    unsafe { GetIntegerv(name, values.as_mut_ptr()) };
    // Mesa 22.3's GL thread answers 0 until the mode is first set.
    if name == MATRIX_MODE && values[0] == 0 { MODELVIEW as i32 } else { values[0] }
}

/// No state of a fixed length has more values.
const MATRIX: usize = 16;

/// At least the number of values in a piece of state. `count` reads the state that has the length of a list.
fn length_bound(name: u32, count: impl FnOnce(u32) -> i32) -> usize {
    let length = match name {
        COMPRESSED_TEXTURE_FORMATS => count(NUM_COMPRESSED_TEXTURE_FORMATS),
        PROGRAM_BINARY_FORMATS => count(NUM_PROGRAM_BINARY_FORMATS),
        SHADER_BINARY_FORMATS => count(NUM_SHADER_BINARY_FORMATS),
        _ => 0,
    };
    MATRIX.max(length.try_into().unwrap_or(0))
}

/// A string of the current context, or an empty one.
pub(crate) fn string(name: u32) -> String {
    // SAFETY: the result is NULL or a C string that lives as long as the context.
    unsafe {
        GetString(name).as_ref().map(|text| CStr::from_ptr(std::ptr::from_ref(text).cast()).to_string_lossy().into())
    }
    .unwrap_or_default()
}

/// Puts a piece of the program's state back when it is dropped.
pub(crate) struct Restore<F: FnMut()>(pub F);

impl<F: FnMut()> Drop for Restore<F> {
    fn drop(&mut self) {
        self.0();
    }
}

pub(crate) fn is_enabled(capability: u32) -> bool {
    // SAFETY: it takes no pointer.
    unsafe { IsEnabled(capability) != 0 }
}

/// Turns a capability on or off for a while.
#[must_use]
pub(crate) fn switched(capability: u32, on: bool) -> Option<Restore<impl FnMut()>> {
    // SAFETY: neither takes a pointer.
    let set = move |on| unsafe { if on { Enable(capability) } else { Disable(capability) } };
    (is_enabled(capability) != on).then(|| {
        set(on);
        Restore(move || set(!on))
    })
}

/// Binds an object for a while. `binding` is the state that names the one bound to `target`.
#[must_use]
pub(crate) fn bound(bind: unsafe fn(u32, u32), target: u32, binding: u32, name: u32) -> Restore<impl FnMut()> {
    let before = integer(binding) as u32;
    // SAFETY: GL's bind functions take no pointer.
    let bind = move |name| unsafe { bind(target, name) };
    bind(name);
    Restore(move || bind(before))
}

/// A new name from one of GL's `Gen` functions.
pub(crate) fn generate(generate: unsafe fn(i32, *mut u32)) -> u32 {
    let mut name = 0;
    // SAFETY: there is room for one name.
    unsafe { generate(1, &mut name) };
    name
}

/// Returns once the stack has passed all of the context's work to Vulkan.
///
/// `glFlush` alone is not enough: Zink submits from a thread of its own, and ANGLE puts a flush off until its render pass
/// ends. Both must submit before they can wait, and a timeout of 0 would not wait.
pub(crate) fn submit() {
    // SAFETY: it takes no argument.
    unsafe { Flush() };
    if flushes_without_waiting() {
        // SAFETY: it takes no argument.
        unsafe { Flush() };
    }
    wait_briefly();
}

/// After 25.0, Zink's flush leaves its batch to the submitting thread, and a sync object with no new work behind it does not
/// wait for that. A flush with no new work does.
fn flushes_without_waiting() -> bool {
    *Dispatch::current().flushes_without_waiting.get_or_init(|| mesa_version(&string(VERSION)) > Some((25, 0)))
}

/// In Zink 22.3, `glFinish` and a new sync object do not wait for submitted work if there is none after it.
pub(crate) fn forgets_submitted_work() -> bool {
    let is_old = || mesa_version(&string(VERSION)).is_some_and(|version| version < (25, 0));
    *Dispatch::current().forgets_submitted_work.get_or_init(is_old)
}

pub(crate) fn confuses_pipelines_until_it_draws() -> bool {
    mesa_version(&string(VERSION)) >= Some((25, 0))
}

fn mesa_version(gl_version: &str) -> Option<(u32, u32)> {
    let mut numbers = gl_version.split_once("Mesa ")?.1.split('.').map(str::parse);
    Some((numbers.next()?.ok()?, numbers.next()?.ok()?))
}

/// The same for the work that the stack has recorded, which may leave out clears, bitmaps and immediate vertices. It
/// spares a round trip through each of Mesa's two threads.
pub(crate) fn submit_recorded() {
    if flushes_without_waiting() { submit() } else { wait_briefly() }
}

fn wait_briefly() {
    // SAFETY: the sync object is used only between its creation and its deletion.
    unsafe {
        let sync = FenceSync(SYNC_GPU_COMMANDS_COMPLETE, 0);
        ClientWaitSync(sync, SYNC_FLUSH_COMMANDS_BIT, tandem_layer::stack::SUBMIT_TIMEOUT);
        DeleteSync(sync);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn there_is_room_for_long_state() {
        assert_eq!(length_bound(MODELVIEW_MATRIX, |_| 0), 16);
        let count = |name| if name == NUM_COMPRESSED_TEXTURE_FORMATS { 70 } else { 0 };
        assert_eq!(length_bound(COMPRESSED_TEXTURE_FORMATS, count), 70);
    }
}
