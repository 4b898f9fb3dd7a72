//! ANGLE, which knows nothing of libglvnd.

use std::{
    ffi::{CStr, CString, c_char, c_int, c_void},
    path::Path,
    ptr::null_mut,
    sync::{OnceLock, atomic::Ordering::SeqCst},
};

use tandem_bindgen::{
    egl::{BAD_PARAMETER, EXTENSIONS, NONE, PLATFORM_SURFACELESS_MESA, PLATFORM_WAYLAND_KHR, PLATFORM_X11_KHR},
    egl_abi::__EGLapiImports,
};
use tandem_core::gpu::Gpu;
use tandem_layer::{guard, is_inside_vulkan};

use super::vendor::vendor;
use crate::{
    Error, ErrorKind, Result,
    ffi::{self, Handle, imports},
    process::{PROCESS, egl::Stack},
    sys::Library,
};

const LIBRARY: &str = if cfg!(windows) { "libGLESv2.dll" } else { "libGLESv2.so" };

// Only ANGLE's own header has these.
const PLATFORM_ANGLE: u32 = 0x3202;
const TYPE: isize = 0x3203;
const TYPE_VULKAN: isize = 0x3450;
const FEATURES_ENABLED: isize = 0x3466;
const FEATURES_DISABLED: isize = 0x3467;
const NATIVE_PLATFORM_TYPE: isize = 0x348F;
const DISPLAY_KEY: isize = 0x34DC;
const DEVICE_ID_LOW: isize = 0x34D7;

/// Tandem's overrides of ANGLE's features. ANGLE asks any GPU about a NULL surface if one driver of the instance allows
/// that, as SwiftShader does, and other drivers crash.
const FEATURES: [(isize, &CStr); 2] =
    [(FEATURES_ENABLED, c"enableParallelCompileAndLink"), (FEATURES_DISABLED, c"supportsSurfacelessQueryExtension")];

imports! {
    struct Exports {
        EGL_GetProcAddress(*const c_char) -> *mut c_void;
        EGL_GetPlatformDisplay(u32, Handle, *const isize) -> Handle;
    }
}

pub(super) struct Angle {
    library: Library,
    exports: Exports,
    /// No build advertises X11, but those that have it link against XCB.
    has_x11: bool,
    /// The address of the string. Asking again could deadlock, since ANGLE holds its one lock while drivers load.
    client_extensions: OnceLock<usize>,
}

impl Angle {
    /// ANGLE's libEGL only forwards to libGLESv2, and would take the name of libglvnd's.
    pub fn open(folder: &Path, imports: &mut __EGLapiImports) -> Result<Self> {
        unsafe extern "C" fn ignore_index(_: *const c_char, _: c_int) {}
        imports.setDispatchIndex = Some(ignore_index);
        imports.findNativeDisplayPlatform = Some(warn_if_headless);
        let library = Library::open(folder.join(LIBRARY), "the angle setting must name a folder with an ANGLE build")?;
        // SAFETY: the library is ANGLE if it has these functions.
        let exports = unsafe { Exports::load(|name| library.symbol(name)) }.ok_or_else(|| {
            Error::new(ErrorKind::Unavailable, format!("the {LIBRARY} in {} is not ANGLE's", folder.display()))
        })?;
        Ok(Self {
            library,
            exports,
            has_x11: !library.symbol(c"xcb_connect").is_null(),
            client_extensions: OnceLock::new(),
        })
    }

    /// Stands for the default X display. ANGLE tells displays apart by their native one, and NULL is the surfaceless.
    fn default_x11_display(&self) -> Option<Handle> {
        #[cfg(unix)]
        return self.has_x11.then(crate::backend::glx::x11::default_display)?;
        #[cfg(windows)]
        None
    }

    /// A Vulkan display, unless `attributes` say otherwise.
    ///
    /// # Safety
    /// `native` and `attributes` are valid for ANGLE's platform.
    unsafe fn vulkan_display(&self, native: Handle, mut attributes: Vec<[isize; 2]>, native_type: u32) -> Handle {
        for default in [
            [TYPE, TYPE_VULKAN],
            [NATIVE_PLATFORM_TYPE, native_type as isize],
            [FEATURES_ENABLED, 0],
            [FEATURES_DISABLED, 0],
        ] {
            if !attributes.iter().any(|attribute| attribute[0] == default[0]) {
                attributes.push(default);
            }
        }
        for [key, features] in &mut attributes {
            let Some(&(_, own)) = FEATURES.iter().find(|(kind, _)| kind == key) else { continue };
            let programs = std::ptr::with_exposed_provenance(*features as usize);
            // SAFETY: the attribute's value is NULL or a list of names that ends with NULL.
            *features = unsafe { angle_features(programs, own) }.expose_provenance() as isize;
        }
        let list = [attributes.as_flattened(), &[NONE as isize]].concat();
        // SAFETY: the native display suits the platform, and the list ends with EGL_NONE.
        unsafe { (self.exports.EGL_GetPlatformDisplay)(PLATFORM_ANGLE, native, list.as_ptr()) }
    }
}

impl Stack for Angle {
    fn function(&self, name: &CStr) -> *mut c_void {
        if self.has_x11 && name == c"eglCreatePlatformWindowSurface" {
            return create_platform_window_surface as *mut c_void;
        }
        // RenderDoc looks up EGL's functions as it loads, and ANGLE holds its one lock while the loader loads layers.
        if let Some(rest) = name.to_bytes().strip_prefix(b"egl").filter(|_| tandem_layer::is_inside_vulkan()) {
            return self.library.symbol(&std::ffi::CString::new([b"EGL_", rest].concat()).unwrap_or_default());
        }
        // SAFETY: the name is a C string.
        unsafe { (self.exports.EGL_GetProcAddress)(name.as_ptr()) }
    }

    fn dispatcher(&self, _: &CStr, target: *mut c_void) -> *mut c_void {
        // libglvnd asks once for each name.
        let functions = &PROCESS.egl.angle_extensions;
        let index = if target.is_null() { usize::MAX } else { functions.count.fetch_add(1, SeqCst) };
        functions.targets.get(index).map_or(target, |slot| {
            slot.store(target, SeqCst);
            DISPATCHERS.as_flattened()[index] as *mut c_void
        })
    }

    fn default_platform(&self) -> u32 {
        self.default_x11_display().map_or(PLATFORM_SURFACELESS_MESA, |_| PLATFORM_X11_KHR)
    }

    /// A driver gets none as it loads, since ANGLE may be what loads it, with its one lock held.
    unsafe fn display(&self, platform: u32, native: Handle, attributes: *const isize) -> Handle {
        if is_inside_vulkan() {
            return null_mut();
        }
        // ANGLE has no attribute of the other platforms.
        let attributes = if platform == PLATFORM_ANGLE { attributes } else { std::ptr::null() };
        // SAFETY: the list is NULL or ends with EGL_NONE.
        let attributes = unsafe { ffi::attributes(attributes, NONE as isize) };
        let named = attributes.iter().find(|pair| pair[0] == NATIVE_PLATFORM_TYPE).map(|pair| pair[1] as u32);
        let by_native = || if native.is_null() { self.default_platform() } else { PLATFORM_X11_KHR };
        let native_type = match platform {
            PLATFORM_X11_KHR | PLATFORM_WAYLAND_KHR | PLATFORM_SURFACELESS_MESA => platform,
            _ if platform == PLATFORM_ANGLE || platform == NONE as u32 => named.unwrap_or_else(by_native),
            _ => return vendor().fail(BAD_PARAMETER),
        };
        let is_default_x11 = native.is_null() && native_type == PLATFORM_X11_KHR;
        let native = is_default_x11.then(|| self.default_x11_display()).flatten().unwrap_or(native);
        // SAFETY: the native display and the attributes are the program's, or an X connection that stays open.
        unsafe { self.vulkan_display(native, attributes, native_type) }
    }

    /// ANGLE heeds the key only together with a device id, and ignores an id that no device has.
    fn headless_display(&self, key: usize) -> Handle {
        let attributes = vec![[DISPLAY_KEY, key as isize], [DEVICE_ID_LOW, key as isize]];
        // SAFETY: the surfaceless platform has no native display.
        unsafe { self.vulkan_display(null_mut(), attributes, PLATFORM_SURFACELESS_MESA) }
    }

    fn initialize_on(&self, _: &Gpu, _: u32, initialize: &mut dyn FnMut() -> u32) -> u32 {
        initialize()
    }

    /// libglvnd recognises a `Display *` only if a vendor has the platform.
    fn platforms(&self) -> *const c_char {
        let added: &[&CStr] = if self.has_x11 { &[c"EGL_EXT_platform_x11", c"EGL_KHR_platform_x11"] } else { &[] };
        // SAFETY: the client extensions are NULL or a C string.
        unsafe { PROCESS.extension_lists.edited(self.client_extensions(), added, &[]) }
    }

    fn client_extensions(&self) -> *const c_char {
        // SAFETY: it takes no display.
        let ask = || unsafe { (vendor().functions.eglQueryString)(null_mut(), EXTENSIONS) }.expose_provenance();
        std::ptr::with_exposed_provenance(*self.client_extensions.get_or_init(ask))
    }

    fn has_desktop_gl(&self) -> bool {
        false
    }
}

/// ANGLE's own takes the address of an X11 window for the window. Its extension's function follows the specification.
unsafe extern "C" fn create_platform_window_surface(
    display: Handle,
    config: Handle,
    window: Handle,
    list: *const isize,
) -> Handle {
    type Create = Option<unsafe extern "C" fn(Handle, Handle, Handle, *const i32) -> Handle>;
    // SAFETY: the function has this type, the program's list is NULL or ends with EGL_NONE, and so does the narrow copy.
    guard(null_mut(), || unsafe {
        let pairs = ffi::attributes(list, NONE as isize);
        let narrow: Vec<i32> = pairs.as_flattened().iter().map(|&value| value as i32).chain([NONE]).collect();
        let create = vendor().stack.function(c"eglCreatePlatformWindowSurfaceEXT");
        std::mem::transmute::<*mut c_void, Create>(create)
            .map_or(null_mut(), |create| create(display, config, window, narrow.as_ptr()))
    })
}

/// A list of feature overrides with the program's and `own`.
///
/// # Safety
/// `programs` is NULL, or holds C strings and then NULL.
unsafe fn angle_features(programs: *const *const c_char, own: &CStr) -> *const *const c_char {
    // SAFETY: no element is read past the NULL, and those before it are C strings.
    let name = |index| unsafe {
        programs.as_ref().and_then(|_| (*programs.add(index)).as_ref()).map(|name| CStr::from_ptr(name))
    };
    let others = (0..).map_while(name).filter(|&name| name != own);
    let names = others.chain([own]).map(CString::from).collect();
    let addresses =
        |names: &Vec<CString>| names.iter().map(|name| name.as_ptr().expose_provenance()).chain([0]).collect();
    // ANGLE reads a list again when it destroys the display, so each distinct one stays.
    PROCESS.egl.angle_features.lock().entry(names).or_insert_with_key(addresses).as_ptr().cast()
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

macro_rules! dispatchers {
    ($($row:literal)*) => { [$(dispatchers!($row: 0 1 2 3 4 5 6 7)),*] };
    ($row:literal: $($column:literal)*) => { [$(dispatch::<$row, $column>),*] };
}
const DISPATCHERS: [[Words; 8]; 16] = dispatchers!(0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15);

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
    let target = PROCESS.egl.angle_extensions.targets[ROW * 8 + COLUMN].load(SeqCst);
    // SAFETY: the target was stored before this function was handed out. In the C calling conventions of Linux the
    // caller owns the arguments, so surplus ones do no harm.
    unsafe { std::mem::transmute::<*mut c_void, Words>(target)(a, b, c, d, e, f, g, h) }
}
