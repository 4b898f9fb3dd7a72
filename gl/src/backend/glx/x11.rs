//! Xlib: the program's connections, Tandem's own, and errors.

use std::{
    ffi::{CStr, CString, c_char, c_int, c_ulong, c_void},
    ptr,
    sync::LazyLock,
};

use parking_lot::Mutex;
use x11_dl::xlib::{self, XErrorEvent, XExtCodes};

use crate::{
    ErrorKind,
    backend::opened,
    ffi::{Handle, imports},
    sys::Library,
};

type ErrorHandler = Option<unsafe extern "C" fn(Handle, *mut XErrorEvent) -> c_int>;

const GLX_BAD_CONTEXT: c_int = 0;
const GLX_BAD_FB_CONFIG: c_int = 9;
const GLX_BAD_PROFILE: c_int = 13;
const X_GLX_VENDOR_PRIVATE: u8 = 16;

imports! {
    struct Functions {
        XInitThreads() -> c_int;
        XOpenDisplay(*const c_char) -> Handle;
        XCloseDisplay(Handle) -> c_int;
        XDisplayString(Handle) -> *const c_char;
        XDefaultScreen(Handle) -> c_int;
        XNextRequest(Handle) -> c_ulong;
        XSync(Handle, c_int) -> c_int;
        XFree(*mut c_void) -> c_int;
        XQueryExtension(Handle, *const c_char, *mut c_int, *mut c_int, *mut c_int) -> c_int;
        XAddExtension(Handle) -> *mut XExtCodes;
        XESetCloseDisplay(Handle, c_int, unsafe extern "C" fn(Handle, *mut XExtCodes) -> c_int) -> Handle;
        XESetWireToError(Handle, c_int, unsafe extern "C" fn(Handle, *mut XErrorEvent, *mut c_void) -> c_int) -> Handle;
    }
}

static XLIB: LazyLock<Option<(Library, Functions)>> = LazyLock::new(|| {
    let library = Library::open("libX11.so.6", "install libx11-6").ok()?;
    // SAFETY: the library is Xlib.
    Some((library, unsafe { Functions::load(|name| library.symbol(name)) }?))
});

/// The program's open connections on which it has used GLX, the latest last.
static WATCHED: Mutex<Vec<usize>> = Mutex::new(Vec::new());
/// The name of the first of them.
static SERVER: Mutex<Option<CString>> = Mutex::new(None);
static PRIVATE: Mutex<Vec<usize>> = Mutex::new(Vec::new());

fn xlib() -> Option<&'static Functions> {
    XLIB.as_ref().map(|(_, functions)| functions)
}

pub(crate) fn is_used_by_program() -> bool {
    SERVER.lock().is_some()
}

pub(crate) fn is_private(display: Handle) -> bool {
    PRIVATE.lock().contains(&display.addr())
}

/// Call this once Mesa has opened the display: Xlib runs the newest close hook first, and ours must precede Mesa's.
pub(crate) fn watch(display: Handle, closed: unsafe extern "C" fn(Handle, *mut XExtCodes) -> c_int) {
    let Some(xlib) = xlib().filter(|_| !display.is_null() && !is_private(display)) else { return };
    {
        let mut watched = WATCHED.lock();
        if watched.contains(&display.addr()) {
            return;
        }
        watched.push(display.expose_provenance());
    }
    // SAFETY: the program has just passed this connection to GLX.
    unsafe {
        SERVER.lock().get_or_insert_with(|| CStr::from_ptr((xlib.XDisplayString)(display)).into());
        if let Some(codes) = (xlib.XAddExtension)(display).as_ref() {
            (xlib.XESetCloseDisplay)(display, codes.extension, closed);
        }
    }
}

/// Call this from the hook that [`watch`] was given.
pub(crate) fn unwatch(display: Handle) {
    WATCHED.lock().retain(|&other| other != display.addr());
}

/// A connection of Tandem's own to the program's X server. Its errors reach no handler.
pub(crate) struct Connection {
    display: usize,
    pub screen: c_int,
}

impl Connection {
    pub fn open() -> Option<Self> {
        let server = SERVER.lock().clone();
        Self::to(server.as_deref())
    }

    /// `None` is the server in `DISPLAY`.
    pub fn to(server: Option<&CStr>) -> Option<Self> {
        unsafe extern "C" fn ignore(_: Handle, _: *mut XErrorEvent, _: *mut c_void) -> c_int {
            xlib::False
        }
        let xlib = xlib()?;
        // SAFETY: the name is NULL or a C string, and the connection is used only once it is open.
        unsafe {
            // Contexts on this connection are used from many threads.
            (xlib.XInitThreads)();
            let display = ptr::NonNull::new((xlib.XOpenDisplay)(server.map_or(ptr::null(), CStr::as_ptr)))?.as_ptr();
            (1..=255).for_each(|code| _ = (xlib.XESetWireToError)(display, code, ignore));
            PRIVATE.lock().push(display.addr());
            Some(Self { display: display.expose_provenance(), screen: (xlib.XDefaultScreen)(display) })
        }
    }

    pub fn display(&self) -> Handle {
        ptr::with_exposed_provenance_mut(self.display)
    }

    /// The major opcode and the first error code, if the server has GLX.
    pub fn glx_codes(&self) -> Option<(c_int, c_int)> {
        let (mut opcode, mut event, mut error) = (0, 0, 0);
        // SAFETY: the connection is open.
        let found =
            unsafe { (xlib()?.XQueryExtension)(self.display(), c"GLX".as_ptr(), &mut opcode, &mut event, &mut error) };
        (found != 0).then_some((opcode, error))
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        opened::forget_display(self.display());
        PRIVATE.lock().retain(|&other| other != self.display);
        // SAFETY: the connection is open, and nothing uses it any more.
        xlib().into_iter().for_each(|xlib| _ = unsafe { (xlib.XCloseDisplay)(self.display()) });
    }
}

/// # Safety
/// `memory` is NULL or came from Xlib.
pub(super) unsafe fn free(memory: *mut c_void) {
    // SAFETY: the caller's contract.
    xlib().into_iter().for_each(|xlib| _ = unsafe { (xlib.XFree)(memory) });
}

/// Returns once the server has handled the connection's requests.
///
/// # Safety
/// `display` is NULL or open.
pub(crate) unsafe fn synchronize(display: Handle) {
    if let Some(xlib) = (!display.is_null()).then(xlib).flatten() {
        // SAFETY: the caller's contract.
        unsafe { (xlib.XSync)(display, xlib::False) };
    }
}

/// The program's own handler. Xlib's default one would end the process.
fn error_handler() -> ErrorHandler {
    let (library, _) = XLIB.as_ref()?;
    // SAFETY: `_XErrorFunction` is Xlib's variable for the handler.
    let handler = unsafe { library.symbol(c"_XErrorFunction").cast::<ErrorHandler>().as_ref().copied() }??;
    (handler as Handle != library.symbol(c"_XDefaultError")).then_some(handler)
}

/// Returns `None` if there is nobody to tell.
pub(crate) fn send_error(display: Handle, kind: ErrorKind) -> Option<()> {
    static CODES: LazyLock<Option<(Connection, (c_int, c_int))>> = LazyLock::new(|| {
        Connection::open().and_then(|connection| connection.glx_codes().map(|codes| (connection, codes)))
    });
    let handler = error_handler()?;
    let (connection, (opcode, first_error)) = CODES.as_ref()?;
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
    let latest = || WATCHED.lock().last().map(|&display| ptr::with_exposed_provenance_mut(display));
    let given = Some(display).filter(|&display| !display.is_null() && !is_private(display));
    let display = given.or_else(latest).unwrap_or(connection.display());
    // SAFETY: the display is open, and the handler is called as Xlib would call it.
    unsafe {
        let serial = (xlib()?.XNextRequest)(display);
        let (request_code, minor_code) = (*opcode as u8, X_GLX_VENDOR_PRIVATE);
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
