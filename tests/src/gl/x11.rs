//! The program's own connection to the X server, and the errors that its handler has seen.

use std::{
    ptr,
    sync::{LazyLock, Mutex},
};

pub use x11_dl::xlib::{BadAccess, BadAlloc, BadMatch, BadValue};
use x11_dl::xlib::{Display, XErrorEvent, XSetWindowAttributes, XVisualInfo, Xlib};

use super::Handle;

static XLIB: LazyLock<Xlib> = LazyLock::new(|| Xlib::open().unwrap());
static ERRORS: Mutex<Vec<u8>> = Mutex::new(Vec::new());

unsafe extern "C" fn record(_: *mut Display, event: *mut XErrorEvent) -> i32 {
    // SAFETY: Xlib passes a live event.
    ERRORS.lock().unwrap().push(unsafe { (*event).error_code });
    0
}

pub fn display() -> Handle {
    static DISPLAY: LazyLock<usize> = LazyLock::new(|| {
        // SAFETY: NULL asks for the server in `DISPLAY`.
        let display = unsafe {
            (XLIB.XInitThreads)();
            (XLIB.XOpenDisplay)(ptr::null())
        };
        assert!(!display.is_null(), "the rig has no X server");
        display.expose_provenance()
    });
    ptr::with_exposed_provenance_mut(*DISPLAY)
}

/// Runs `body` with an error handler installed, and returns the codes of the errors that it caused.
pub fn errors_of<T>(body: impl FnOnce() -> T) -> (T, Vec<u8>) {
    let display = display().cast();
    // SAFETY: the display is open, and the handler has Xlib's type.
    let result = unsafe {
        let previous = (XLIB.XSetErrorHandler)(Some(record));
        let result = body();
        (XLIB.XSync)(display, 0);
        (XLIB.XSetErrorHandler)(previous);
        result
    };
    (result, std::mem::take(&mut ERRORS.lock().unwrap()))
}

/// A mapped window that lives as long as the connection.
pub fn window(visual_id: i32, [width, height]: [i32; 2]) -> u64 {
    use x11_dl::xlib::{AllocNone, CWBorderPixel, CWColormap, InputOutput, VisualIDMask};
    let display = display().cast();
    // SAFETY: the display is open, zeros are valid for both structures, and the visual is checked.
    unsafe {
        let mut wanted = XVisualInfo { visualid: visual_id as u64, ..std::mem::zeroed() };
        let info = (XLIB.XGetVisualInfo)(display, VisualIDMask, &mut wanted, &mut 0).as_ref().expect("no such visual");
        let root = (XLIB.XDefaultRootWindow)(display);
        let colormap = (XLIB.XCreateColormap)(display, root, info.visual, AllocNone);
        let mut attributes = XSetWindowAttributes { colormap, ..std::mem::zeroed() };
        let (width, height, class, mask) =
            (width as u32, height as u32, InputOutput as u32, CWColormap | CWBorderPixel);
        let (depth, visual) = (info.depth, info.visual);
        let window =
            (XLIB.XCreateWindow)(display, root, 0, 0, width, height, 0, depth, class, visual, mask, &mut attributes);
        (XLIB.XMapWindow)(display, window);
        (XLIB.XSync)(display, 0);
        window
    }
}

/// The red, green and blue that the server shows at a place counted from the window's top left.
pub fn shown(window: u64, [x, y]: [i32; 2]) -> [u8; 3] {
    // SAFETY: the display is open, and the image is checked and used before it is destroyed.
    let pixel = unsafe {
        let image = (XLIB.XGetImage)(display().cast(), window, x, y, 1, 1, !0, x11_dl::xlib::ZPixmap);
        assert!(!image.is_null());
        let pixel = (XLIB.XGetPixel)(image, 0, 0);
        (XLIB.XDestroyImage)(image);
        pixel
    };
    [16, 8, 0].map(|shift| (pixel >> shift) as u8)
}

/// Like [`window`], with the screen's default visual.
pub fn plain_window(size: [i32; 2]) -> u64 {
    // SAFETY: the display is open.
    window(unsafe { (XLIB.XVisualIDFromVisual)((XLIB.XDefaultVisual)(display().cast(), 0)) } as i32, size)
}

pub fn resize(window: u64, [width, height]: [i32; 2]) {
    // SAFETY: the display is open.
    unsafe {
        (XLIB.XResizeWindow)(display().cast(), window, width as u32, height as u32);
        (XLIB.XSync)(display().cast(), 0);
    }
}

pub fn destroy(window: u64) {
    // SAFETY: the display is open.
    unsafe {
        (XLIB.XDestroyWindow)(display().cast(), window);
        (XLIB.XSync)(display().cast(), 0);
    }
}
