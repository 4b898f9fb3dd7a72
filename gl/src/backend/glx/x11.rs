//! Xlib: the program's connections, Tandem's own, and errors.

use std::{
    cell::Cell,
    ffi::{CStr, c_int, c_void},
    ptr,
};

use x11_dl::xlib::{self, Display, XErrorEvent, XExtCodes, Xlib};

use crate::{
    Error, ErrorKind, Result,
    backend::opened,
    ffi::Handle,
    process::{PROCESS, glx::Server},
    sys::Library,
};

type ErrorHandler = Option<unsafe extern "C" fn(Handle, *mut XErrorEvent) -> c_int>;

// These are from the GLX protocol, which x11-dl leaves out.
const GLX_BAD_CONTEXT: c_int = 0;
const GLX_BAD_FB_CONFIG: c_int = 9;
const GLX_BAD_PROFILE: c_int = 13;
const X_GLX_VENDOR_PRIVATE: u8 = 16;

/// The library too, for its variables.
fn loaded_xlib() -> Option<&'static (Library, Xlib)> {
    PROCESS.glx.xlib.get_or_init(|| Library::open("libX11.so.6", "").ok().zip(Xlib::open().ok())).as_ref()
}

fn xlib() -> Option<&'static Xlib> {
    loaded_xlib().map(|(_, functions)| functions)
}

pub(crate) fn is_used_by_program() -> bool {
    PROCESS.glx.programs_server.lock().is_some()
}

pub(crate) fn is_private(display: Handle) -> bool {
    PROCESS.glx.private_connections.lock().contains(&display.addr())
}

/// An X server resets when its last client leaves, and drops those that connect just then. Vulkan drivers, Mesa's
/// device_select and Tandem's displays all come and go, so call this before any of them.
pub(crate) fn stay_connected() {
    if !is_used_by_program() {
        // A program may have no X server.
        let _ = server();
    }
}

/// The program's X server, to which Tandem stays connected from now on.
pub(crate) fn server() -> Result<Server> {
    let name = PROCESS.glx.programs_server.lock().clone();
    server_named(name.as_deref())
}

/// A connection to the server in `DISPLAY`, which stays open.
pub(crate) fn default_display() -> Option<Handle> {
    server_named(None).ok().map(|server| ptr::with_exposed_provenance_mut(server.display))
}

fn server_named(name: Option<&CStr>) -> Result<Server> {
    if name.is_none() && std::env::var_os("DISPLAY").is_none() {
        return Err(Error::new(ErrorKind::Unavailable, "DISPLAY is not set"));
    }
    let key = name.map(CStr::to_owned);
    if let Some(known) = PROCESS.glx.servers.lock().get(&key) {
        return known.clone();
    }
    let connection = Connection::to(name).map(std::mem::ManuallyDrop::new);
    let server = connection.map(|connection| Server { display: connection.display, glx_codes: connection.glx_codes() });
    PROCESS.glx.servers.lock().entry(key).or_insert(server).clone()
}

thread_local! {
    static IS_MUTED: Cell<bool> = const { Cell::new(false) };
}

unsafe extern "C" fn is_the_programs_error(_: *mut Display, _: *mut XErrorEvent, _: *mut xlib::xError) -> c_int {
    (!IS_MUTED.get()).into()
}

/// Keeps the GLX errors of `call` from the program, whose handler may end the process. Tandem binds and swaps later
/// than the program did, and the window may be gone by then. Mesa reports these errors on the calling thread.
pub(crate) fn muted<T>(call: impl FnOnce() -> T) -> T {
    let before = IS_MUTED.replace(true);
    let result = call();
    IS_MUTED.set(before);
    result
}

/// Call this once Mesa has opened the display: Xlib runs the newest close hook first, and ours must precede Mesa's.
pub(crate) fn watch(display: Handle, closed: unsafe extern "C" fn(*mut Display, *mut XExtCodes) -> c_int) {
    let Some(xlib) = xlib().filter(|_| !display.is_null() && !is_private(display)) else { return };
    {
        let mut watched = PROCESS.glx.programs_connections.lock();
        if watched.contains(&display.addr()) {
            return;
        }
        watched.push(display.expose_provenance());
    }
    let display = display.cast();
    // SAFETY: the program has just passed this connection to GLX.
    unsafe {
        PROCESS.glx.programs_server.lock().get_or_insert_with(|| CStr::from_ptr((xlib.XDisplayString)(display)).into());
        if let Some(codes) = (xlib.XAddExtension)(display).as_ref() {
            (xlib.XESetCloseDisplay)(display, codes.extension, Some(closed));
        }
        let (mut opcode, mut event, mut first_error) = (0, 0, 0);
        if (xlib.XQueryExtension)(display, c"GLX".as_ptr(), &mut opcode, &mut event, &mut first_error) != 0 {
            for code in first_error..=first_error + GLX_BAD_PROFILE {
                (xlib.XESetWireToError)(display, code, Some(is_the_programs_error));
            }
        }
    }
}

/// Call this from the hook that [`watch`] was given.
pub(crate) fn unwatch(display: Handle) {
    PROCESS.glx.programs_connections.lock().retain(|&other| other != display.addr());
}

/// A connection of Tandem's own to the program's X server. Its errors reach no handler.
pub(crate) struct Connection {
    display: usize,
    pub screen: c_int,
}

impl Connection {
    pub fn open() -> Result<Self> {
        let server = PROCESS.glx.programs_server.lock().clone();
        Self::to(server.as_deref())
    }

    /// `None` is the server in `DISPLAY`.
    pub fn to(server: Option<&CStr>) -> Result<Self> {
        unsafe extern "C" fn ignore(_: *mut Display, _: *mut XErrorEvent, _: *mut xlib::xError) -> c_int {
            xlib::False
        }
        let xlib = xlib().ok_or(Error::new(ErrorKind::Unavailable, "Xlib does not load; install libx11-6"))?;
        let name = server.map_or(ptr::null(), CStr::as_ptr);
        // SAFETY: the name is NULL or a C string, and the connection is used only once it is open.
        unsafe {
            // Contexts on this connection are used from many threads.
            (xlib.XInitThreads)();
            let display = (xlib.XOpenDisplay)(name);
            if display.is_null() {
                let name = CStr::from_ptr((xlib.XDisplayName)(name)).to_string_lossy();
                return Err(Error::new(ErrorKind::Unavailable, format!("XOpenDisplay cannot connect to {name}")));
            }
            for code in 1..=255 {
                (xlib.XESetWireToError)(display, code, Some(ignore));
            }
            PROCESS.glx.private_connections.lock().push(display.addr());
            Ok(Self { display: display.expose_provenance(), screen: (xlib.XDefaultScreen)(display) })
        }
    }

    pub fn display(&self) -> Handle {
        ptr::with_exposed_provenance_mut(self.display)
    }

    /// The major opcode and the first error code, if the server has GLX.
    fn glx_codes(&self) -> Option<(c_int, c_int)> {
        let (mut opcode, mut event, mut error) = (0, 0, 0);
        // SAFETY: the connection is open.
        let found = unsafe {
            (xlib()?.XQueryExtension)(self.display().cast(), c"GLX".as_ptr(), &mut opcode, &mut event, &mut error)
        };
        (found != 0).then_some((opcode, error))
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        opened::forget_display(self.display());
        PROCESS.glx.private_connections.lock().retain(|&other| other != self.display);
        if let Some(xlib) = xlib() {
            // SAFETY: the connection is open, and nothing uses it any more.
            unsafe { (xlib.XCloseDisplay)(self.display().cast()) };
        }
    }
}

/// # Safety
/// `memory` is NULL or came from Xlib.
pub(super) unsafe fn free(memory: *mut c_void) {
    if let Some(xlib) = xlib() {
        // SAFETY: Xlib frees its own memory, and accepts NULL.
        unsafe { (xlib.XFree)(memory) };
    }
}

/// Returns once the server has handled the connection's requests.
///
/// # Safety
/// `display` is NULL or open.
pub(crate) unsafe fn synchronize(display: Handle) {
    if let Some(xlib) = (!display.is_null()).then(xlib).flatten() {
        // SAFETY: the display is not NULL, and so open.
        unsafe { (xlib.XSync)(display.cast(), xlib::False) };
    }
}

/// The program's own handler. Xlib's default one would end the process.
fn error_handler() -> ErrorHandler {
    let (library, _) = loaded_xlib()?;
    // SAFETY: `_XErrorFunction` is Xlib's variable for the handler.
    let handler = unsafe { library.symbol(c"_XErrorFunction").cast::<ErrorHandler>().as_ref().copied() }??;
    (handler as Handle != library.symbol(c"_XDefaultError")).then_some(handler)
}

/// Returns `None` if there is nobody to tell.
pub(crate) fn send_error(display: Handle, kind: ErrorKind) -> Option<()> {
    let handler = error_handler()?;
    let server = server().ok()?;
    let (opcode, first_error) = server.glx_codes?;
    let error_code = match kind {
        ErrorKind::BadContext => (first_error + GLX_BAD_CONTEXT) as u8,
        ErrorKind::BadVersion => (first_error + GLX_BAD_FB_CONFIG) as u8,
        ErrorKind::BadProfile => (first_error + GLX_BAD_PROFILE) as u8,
        ErrorKind::BadAccess => xlib::BadAccess,
        ErrorKind::BadValue => xlib::BadValue,
        ErrorKind::BadMatch | ErrorKind::Gl(_) => xlib::BadMatch,
        ErrorKind::BadAlloc | ErrorKind::Unavailable => xlib::BadAlloc,
    };
    // Toolkits ignore errors of connections that they do not know.
    let latest =
        || PROCESS.glx.programs_connections.lock().last().map(|&display| ptr::with_exposed_provenance_mut(display));
    let given = Some(display).filter(|&display| !display.is_null() && !is_private(display));
    let display = given.or_else(latest).unwrap_or(ptr::with_exposed_provenance_mut(server.display));
    // SAFETY: the display is open, and the handler is called as Xlib would call it.
    unsafe {
        let serial = (xlib()?.XNextRequest)(display.cast());
        let (request_code, minor_code) = (opcode as u8, X_GLX_VENDOR_PRIVATE);
        let mut event = XErrorEvent {
            type_: 0,
            display: display.cast(),
            resourceid: 0,
            serial,
            error_code,
            request_code,
            minor_code,
        };
        handler(display, &mut event);
    }
    Some(())
}
