//! ANGLE, which knows nothing of libglvnd.

use std::{
    collections::BTreeMap,
    ffi::{CStr, CString, c_char, c_int, c_void},
    path::Path,
    ptr::null_mut,
    sync::atomic::{AtomicPtr, AtomicUsize, Ordering::SeqCst},
};

use parking_lot::Mutex;
use tandem_bindgen::egl_abi::__EGLapiImports;
use tandem_layer::guard;

use super::vendor::{BAD_PARAMETER, EXTENSIONS, NONE, PLATFORM_X11, Stack, vendor};
use crate::{
    Error, ErrorKind, Result,
    ffi::{self, Handle, imports},
    sys::Library,
};

const LIBRARY: &str = if cfg!(windows) { "libGLESv2.dll" } else { "libGLESv2.so" };
const PLATFORM_WAYLAND: u32 = 0x31D8;
const PLATFORM_SURFACELESS: u32 = 0x31DD;
const PLATFORM_ANGLE: u32 = 0x3202;
const TYPE: isize = 0x3203;
const TYPE_VULKAN: isize = 0x3450;
const FEATURES_ENABLED: isize = 0x3466;
const NATIVE_PLATFORM_TYPE: isize = 0x348F;
const DISPLAY_KEY: isize = 0x34DC;
const DEVICE_ID_LOW: isize = 0x34D7;
const ANGLE_FEATURE: &CStr = c"enableParallelCompileAndLink";

imports! {
    pub(super) struct Angle {
        EGL_GetProcAddress(*const c_char) -> *mut c_void;
        EGL_GetPlatformDisplay(u32, Handle, *const isize) -> Handle;
    }
}

impl Angle {
    /// ANGLE's libEGL only forwards to libGLESv2, and would take the name of libglvnd's.
    pub fn open(folder: &Path, imports: &mut __EGLapiImports) -> Result<Self> {
        unsafe extern "C" fn ignore_index(_: *const c_char, _: c_int) {}
        imports.setDispatchIndex = Some(ignore_index);
        imports.findNativeDisplayPlatform = Some(warn_if_headless);
        let library = Library::open(folder.join(LIBRARY), "the angle setting must name a folder with an ANGLE build")?;
        // SAFETY: the library is ANGLE if it has these functions.
        unsafe { Self::load(|name| library.symbol(name)) }.ok_or_else(|| {
            Error::new(ErrorKind::Unavailable, format!("the {LIBRARY} in {} is not ANGLE's", folder.display()))
        })
    }

    /// A Vulkan display, unless `attributes` say otherwise.
    ///
    /// # Safety
    /// `native` and `attributes` are valid for ANGLE's platform.
    unsafe fn vulkan_display(&self, native: Handle, mut attributes: Vec<[isize; 2]>, native_type: u32) -> Handle {
        for default in [[TYPE, TYPE_VULKAN], [NATIVE_PLATFORM_TYPE, native_type as isize], [FEATURES_ENABLED, 0]] {
            if !attributes.iter().any(|attribute| attribute[0] == default[0]) {
                attributes.push(default);
            }
        }
        for [_, features] in attributes.iter_mut().filter(|attribute| attribute[0] == FEATURES_ENABLED) {
            let programs = std::ptr::with_exposed_provenance(*features as usize);
            // SAFETY: the caller's contract.
            *features = unsafe { angle_features(programs) }.expose_provenance() as isize;
        }
        let list = [attributes.as_flattened(), &[NONE as isize]].concat();
        // SAFETY: the caller's contract.
        unsafe { (self.EGL_GetPlatformDisplay)(PLATFORM_ANGLE, native, list.as_ptr()) }
    }
}

impl Stack for Angle {
    fn function(&self, name: &CStr) -> *mut c_void {
        // SAFETY: the name is a C string.
        unsafe { (self.EGL_GetProcAddress)(name.as_ptr()) }
    }

    fn dispatcher(&self, _: &CStr, target: *mut c_void) -> *mut c_void {
        // libglvnd asks once for each name.
        let index = if target.is_null() { usize::MAX } else { DISPATCHER_COUNT.fetch_add(1, SeqCst) };
        TARGETS.get(index).map_or(target, |slot| {
            slot.store(target, SeqCst);
            DISPATCHERS.as_flattened()[index] as *mut c_void
        })
    }

    unsafe fn display(&self, platform: u32, native: Handle, attributes: *const isize) -> Handle {
        let by_native = if native.is_null() { PLATFORM_SURFACELESS } else { PLATFORM_X11 };
        // SAFETY: the caller's contract. ANGLE has no attribute of the other platforms.
        unsafe {
            match platform {
                PLATFORM_ANGLE => self.vulkan_display(native, ffi::attributes(attributes, NONE as isize), by_native),
                PLATFORM_X11 | PLATFORM_WAYLAND | PLATFORM_SURFACELESS => {
                    self.vulkan_display(native, Vec::new(), platform)
                }
                _ if platform == NONE as u32 => self.vulkan_display(native, Vec::new(), by_native),
                _ => vendor().fail(BAD_PARAMETER),
            }
        }
    }

    /// ANGLE heeds the key only together with a device id, and ignores an id that no device has.
    fn headless_display(&self, key: usize) -> Handle {
        let attributes = vec![[DISPLAY_KEY, key as isize], [DEVICE_ID_LOW, key as isize]];
        // SAFETY: the surfaceless platform has no native display.
        unsafe { self.vulkan_display(null_mut(), attributes, PLATFORM_SURFACELESS) }
    }

    fn platforms(&self) -> *const c_char {
        // SAFETY: it asks for the client extensions.
        unsafe { (vendor().functions.eglQueryString)(null_mut(), EXTENSIONS) }
    }

    fn has_desktop_gl(&self) -> bool {
        false
    }
}

/// The value of `EGL_FEATURE_OVERRIDES_ENABLED_ANGLE` that turns the extension on as well as the program's features.
///
/// # Safety
/// `programs` is NULL, or holds C strings and then NULL.
unsafe fn angle_features(programs: *const *const c_char) -> *const *const c_char {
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

/// libglvnd asks this about the native display of `eglGetDisplay`, and then fails in silence if no platform suits it.
extern "C" fn warn_if_headless(_: Handle) -> u32 {
    guard((), || {
        let platforms = vendor().stack.platforms();
        // SAFETY: it is NULL or a C string.
        let platforms = unsafe { platforms.as_ref().map(|start| CStr::from_ptr(start)) }.unwrap_or_default();
        if !["_platform_x11", "_platform_wayland"].iter().any(|name| platforms.to_string_lossy().contains(name)) {
            log::warn!("eglGetDisplay: this ANGLE was built for no window system, and serves only headless programs");
        }
    });
    NONE as u32
}

/// No EGL function has more arguments, or one that is not an integer or a pointer.
type Words = unsafe extern "C" fn(usize, usize, usize, usize, usize, usize, usize, usize) -> usize;

static DISPATCHER_COUNT: AtomicUsize = AtomicUsize::new(0);
static TARGETS: [AtomicPtr<c_void>; 128] = [const { AtomicPtr::new(null_mut()) }; 128];

macro_rules! dispatchers {
    ($($row:literal)*) => { [$(dispatchers!($row: 0 1 2 3 4 5 6 7)),*] };
    ($row:literal: $($column:literal)*) => { [$(dispatch::<$row, $column>),*] };
}
static DISPATCHERS: [[Words; 8]; 16] = dispatchers!(0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15);

/// Calls an extension function after telling libglvnd whom `eglGetError` must ask.
unsafe extern "C" fn dispatch<const ROW: usize, const COLUMN: usize>(
    a: usize,
    b: usize,
    c: usize,
    d: usize,
    e: usize,
    f: usize,
    g: usize,
    h: usize,
) -> usize {
    vendor().enter();
    vendor().leave_errors_to_stack();
    // SAFETY: the target was stored before this function was handed out. In the C calling conventions of Linux the
    // caller owns the arguments, so surplus ones do no harm.
    unsafe { std::mem::transmute::<*mut c_void, Words>(TARGETS[ROW * 8 + COLUMN].load(SeqCst))(a, b, c, d, e, f, g, h) }
}
