//! The GLX functions in which a context is born, bound or destroyed, and the extension strings.

use std::{
    ffi::{CStr, c_char, c_int, c_ulong},
    ptr::null_mut,
};

use tandem_layer::{guard, stack};

use super::{MESA, private::Glx, x11};
use crate::{
    Error, ErrorKind, Result, context,
    ffi::{self, Handle, functions, imports},
    gate::{self, Command},
};

pub(super) type Drawable = c_ulong;

const GLX_EXTENSIONS: c_int = 3;
const ADDED: [&CStr; 2] = [c"GLX_AMD_gpu_association", c"GLX_NV_copy_image"];

imports! {
    pub(super) struct Functions {
        glXCreateContext(Handle, Handle, Handle, c_int) -> Handle;
        glXCreateNewContext(Handle, Handle, c_int, Handle, c_int) -> Handle;
        glXCreateContextAttribsARB(Handle, Handle, Handle, c_int, *const c_int) -> Handle;
        glXQueryContext(Handle, Handle, c_int, *mut c_int) -> c_int;
        glXChooseFBConfig(Handle, c_int, *const c_int, *mut c_int) -> *mut Handle;
        glXDestroyContext(Handle, Handle);
        glXMakeCurrent(Handle, Drawable, Handle) -> c_int;
        glXMakeContextCurrent(Handle, Drawable, Drawable, Handle) -> c_int;
        glXCopyContext(Handle, Handle, Handle, c_ulong);
        glXSwapBuffers(Handle, Drawable);
        glXWaitGL();
        glXQueryDrawable(Handle, Drawable, c_int, *mut u32);
        glXGetClientString(Handle, c_int) -> *const c_char;
        glXQueryExtensionsString(Handle, c_int) -> *const c_char;
    }
}

functions! {
    pub(super) fn function {
        "glXCreateContext" => create_context,
        "glXCreateNewContext" | "glXCreateContextWithConfigSGIX" => create_new_context,
        "glXCreateContextAttribsARB" => create_context_attribs,
        "glXDestroyContext" => destroy_context,
        "glXMakeCurrent" => make_current,
        "glXMakeContextCurrent" | "glXMakeCurrentReadSGI" => make_context_current,
        "glXCopyContext" => copy_context,
        "glXSwapBuffers" => swap_buffers,
        "glXWaitGL" => wait_gl,
        "glXGetClientString" => get_client_string,
        "glXQueryExtensionsString" => query_extensions_string,
    }
}

pub(super) fn mesa() -> &'static Functions {
    &MESA.get().expect("hooks are handed out only once Mesa is loaded").functions
}

fn is_associated(handle: Handle) -> bool {
    context::find(handle).is_ok_and(|context| context.is_associated())
}

fn refuse_associated(kind: ErrorKind, is_involved: bool) -> Result<()> {
    if is_involved { Err(Error::new(kind, "an associated context cannot be used here")) } else { Ok(()) }
}

fn create(display: Handle, share: Handle, attributes: Vec<[i32; 2]>, create: impl FnOnce() -> Handle) -> Handle {
    x11::report("glXCreateContext", display, null_mut(), || {
        refuse_associated(ErrorKind::BadMatch, is_associated(share) && !x11::is_private(display))?;
        let handle = context::create(&Glx, display, share, attributes, create);
        x11::watch(display);
        Ok(handle)
    })
}

unsafe extern "C" fn create_context(display: Handle, visual: Handle, share: Handle, direct: c_int) -> Handle {
    // SAFETY: the program's arguments go on unchanged.
    create(display, share, Vec::new(), || unsafe { (mesa().glXCreateContext)(display, visual, share, direct) })
}

unsafe extern "C" fn create_new_context(
    display: Handle,
    config: Handle,
    kind: c_int,
    share: Handle,
    direct: c_int,
) -> Handle {
    // SAFETY: the program's arguments go on unchanged.
    create(display, share, Vec::new(), || unsafe { (mesa().glXCreateNewContext)(display, config, kind, share, direct) })
}

unsafe extern "C" fn create_context_attribs(
    display: Handle,
    config: Handle,
    share: Handle,
    direct: c_int,
    list: *const c_int,
) -> Handle {
    // SAFETY: the list is NULL or valid, and the program's arguments go on unchanged.
    unsafe {
        create(display, share, ffi::attributes(list, 0), || {
            (mesa().glXCreateContextAttribsARB)(display, config, share, direct, list)
        })
    }
}

unsafe extern "C" fn destroy_context(display: Handle, handle: Handle) {
    guard((), || {
        let associated = context::find(handle).ok().filter(|context| context.is_associated());
        context::forget(handle);
        // SAFETY: libglvnd has checked the handle, and the display is the context's.
        unsafe { (mesa().glXDestroyContext)(associated.map_or(display, |context| context.display()), handle) };
    });
}

fn bind(display: Handle, drawables: [Drawable; 2], handle: Handle, bind: impl FnOnce() -> c_int) -> c_int {
    x11::report("glXMakeContextCurrent", display, 0, || {
        let next = context::find(handle).ok();
        // A program may put back what the current-context queries told it.
        let is_misplaced =
            |next: &context::Context| next.is_associated() && (drawables != [0; 2] || next.display() != display);
        refuse_associated(ErrorKind::BadContext, next.as_deref().is_some_and(is_misplaced))?;
        Ok(context::switch(next, drawables.map(|drawable| drawable as usize), || bind() != 0)?.into())
    })
}

unsafe extern "C" fn make_current(display: Handle, drawable: Drawable, handle: Handle) -> c_int {
    // SAFETY: the program's arguments go on unchanged.
    bind(display, [drawable; 2], handle, || unsafe { (mesa().glXMakeCurrent)(display, drawable, handle) })
}

unsafe extern "C" fn make_context_current(display: Handle, draw: Drawable, read: Drawable, handle: Handle) -> c_int {
    // SAFETY: the program's arguments go on unchanged.
    bind(display, [draw, read], handle, || unsafe { (mesa().glXMakeContextCurrent)(display, draw, read, handle) })
}

unsafe extern "C" fn copy_context(display: Handle, from: Handle, to: Handle, mask: c_ulong) {
    x11::report("glXCopyContext", display, (), || {
        refuse_associated(ErrorKind::BadContext, is_associated(from) || is_associated(to))?;
        // SAFETY: the program's arguments go on unchanged.
        unsafe { (mesa().glXCopyContext)(display, from, to, mask) };
        Ok(())
    });
}

unsafe extern "C" fn swap_buffers(display: Handle, drawable: Drawable) {
    if context::with_current(|context| context.is_associated()) != Some(true) {
        gate::before(Command::Work);
        gate::before(Command::Flush);
        // SAFETY: the program's arguments go on unchanged.
        unsafe { (mesa().glXSwapBuffers)(display, drawable) };
    }
}

unsafe extern "C" fn wait_gl() {
    gate::before(Command::Finish);
    // SAFETY: it takes no argument.
    unsafe { (mesa().glXWaitGL)() };
}

/// # Safety
/// `list` is NULL or a C string.
unsafe fn extended(display: Handle, list: *const c_char) -> *const c_char {
    guard(list, || {
        x11::watch(display);
        // Mesa has opened the display by now, and may have done so without Zink.
        // SAFETY: the caller's contract.
        unsafe { ffi::edited_list(list, if stack::is_present() { &ADDED } else { &[] }, &[]) }
    })
}

unsafe extern "C" fn get_client_string(display: Handle, name: c_int) -> *const c_char {
    // SAFETY: libglvnd passes an open display, and Mesa returns NULL or a C string.
    unsafe {
        let text = (mesa().glXGetClientString)(display, name);
        if name != GLX_EXTENSIONS {
            return text;
        }
        (mesa().glXQueryExtensionsString)(display, 0);
        extended(display, text)
    }
}

unsafe extern "C" fn query_extensions_string(display: Handle, screen: c_int) -> *const c_char {
    // SAFETY: as above.
    unsafe { extended(display, (mesa().glXQueryExtensionsString)(display, screen)) }
}
