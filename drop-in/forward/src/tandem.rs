//! Finds `tandem.dll`.

use std::{
    cell::Cell,
    env,
    ffi::{CString, c_char, c_void},
    io::Write,
    ptr::null_mut,
};

use ash::vk;
use libloading::os::windows::{LOAD_LIBRARY_SEARCH_SYSTEM32, Library};
use parking_lot::ReentrantMutex;
use windows_sys::Win32::{
    Foundation::{ERROR_NO_SYSTEM_RESOURCES, GetLastError, HMODULE, SetLastError},
    System::{
        Diagnostics::Debug::OutputDebugStringA,
        LibraryLoader::{
            GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS, GET_MODULE_HANDLE_EX_FLAG_PIN, GetModuleHandleExA, GetProcAddress,
        },
    },
};

/// What a function does if `tandem.dll` is not loaded yet.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Need {
    Load,
    /// It fails, since there can be no context. Libraries call such functions under the loader lock.
    IfLoaded,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Loading {
    NotTried,
    UnderWay,
    Tried,
}

static LOADING: ReentrantMutex<Cell<Loading>> = ReentrantMutex::new(Cell::new(Loading::NotTried));

type Resolver = unsafe extern "C" fn(*const c_char) -> *mut c_void;

/// `name` ends with a NUL. The thread's last error changes only if Tandem was needed and cannot be loaded.
pub fn function(library: &str, name: &str, need: Need) -> Option<*mut c_void> {
    // SAFETY: the call has no preconditions.
    let last_error = unsafe { GetLastError() };
    let address = if env::var_os("TANDEM_DISABLE").is_some() {
        system_function(library, name)
    } else {
        let resolver = if need == Need::Load { load(library) } else { resolver() };
        // SAFETY: the name is a C string.
        resolver.map(|resolver| unsafe { resolver(name.as_ptr().cast()) })
    };
    // SAFETY: the call has no preconditions.
    unsafe {
        SetLastError(if address.is_none() && need == Need::Load { ERROR_NO_SYSTEM_RESOURCES } else { last_error })
    };
    address
}

/// With Tandem turned off, a program gets the library that this one stands in for.
fn system_function(library: &str, name: &str) -> Option<*mut c_void> {
    let path = std::path::Path::new(&env::var_os("SystemRoot")?).join("System32").join(format!("{library}.dll"));
    // SAFETY: it is the library that the program would have loaded, and it stays loaded.
    unsafe {
        let system = Library::load_with_flags(path, LOAD_LIBRARY_SEARCH_SYSTEM32).ok()?.into_raw();
        // Under Wine the system's library may have been replaced by this one.
        if Some(system as HMODULE) == pin_self() {
            return None;
        }
        GetProcAddress(system as HMODULE, name.as_ptr()).map(|function| function as *mut c_void)
    }
}

/// Keeps a module loaded for good. `name` is a C string, or an address in the module if the flags say so.
fn pin(flags: u32, name: *const u8) -> Option<HMODULE> {
    let mut module = null_mut();
    // SAFETY: both callers pass a name that suits the flags.
    (unsafe { GetModuleHandleExA(GET_MODULE_HANDLE_EX_FLAG_PIN | flags, name, &mut module) } != 0).then_some(module)
}

fn pin_self() -> Option<HMODULE> {
    pin(GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS, (&raw const LOADING).cast())
}

fn resolver() -> Option<Resolver> {
    let tandem = pin(0, c"tandem.dll".as_ptr().cast())?;
    // SAFETY: the module is loaded, and Tandem's function of this name has this type.
    unsafe {
        let function = GetProcAddress(tandem, c"tandemGetProcAddress".as_ptr().cast())?;
        Some(std::mem::transmute::<unsafe extern "system" fn() -> isize, Resolver>(function))
    }
}

fn load(library: &str) -> Option<Resolver> {
    let loading = LOADING.lock();
    match loading.get() {
        // Vulkan's loader and drivers may use OpenGL as they start.
        Loading::UnderWay => return None,
        Loading::NotTried if resolver().is_none() => {
            loading.set(Loading::UnderWay);
            // GDI loads and frees opengl32.dll around each call, and the reason is to be told once.
            pin_self();
            if let Err(reason) = load_as_layer() {
                tell(&format!("tandem: error: {library}.dll has no GL: {reason}\n"));
            }
            loading.set(Loading::Tried);
        }
        _ => {}
    }
    resolver()
}

/// Only Vulkan's loader knows which file is the layer. Another copy of it would know nothing of Zink's devices.
fn load_as_layer() -> Result<(), String> {
    let no_loader = |error| format!("no Vulkan loader ({error}); install a Vulkan driver, which brings vulkan-1.dll");
    // SAFETY: Vulkan's loader is sound to load, has this function with this type, and stays loaded.
    let entry = unsafe {
        let loader = Library::new("vulkan-1.dll").map_err(no_loader)?;
        let get_instance_proc_addr = *loader.get(b"vkGetInstanceProcAddr\0").map_err(no_loader)?;
        loader.into_raw();
        ash::Entry::from_static_fn(ash::StaticFn { get_instance_proc_addr })
    };
    let layers = [tandem_api::LAYER_NAME.as_ptr()];
    // SAFETY: the create-info is valid.
    let created =
        unsafe { entry.create_instance(&vk::InstanceCreateInfo::default().enabled_layer_names(&layers), None) };
    let instance = created.map_err(|code| match code {
        vk::Result::ERROR_LAYER_NOT_PRESENT => {
            "Vulkan's loader does not know the Tandem layer; run `tandem install`, or use `tandem run`".into()
        }
        vk::Result::ERROR_INCOMPATIBLE_DRIVER => "no Vulkan driver; install the one of your GPU".into(),
        code => format!("vkCreateInstance failed with {code:?}"),
    })?;
    let found = resolver();
    // SAFETY: nothing else knows of the instance, and the layer is pinned.
    unsafe { instance.destroy_instance(None) };
    found.map(drop).ok_or_else(|| "the Tandem layer's library is not named tandem.dll".into())
}

/// Tandem's log is in `tandem.dll`, and a program with windows may have no console.
fn tell(message: &str) {
    let _ = std::io::stderr().write_all(message.as_bytes());
    if let Ok(message) = CString::new(message) {
        // SAFETY: it is a C string.
        unsafe { OutputDebugStringA(message.as_ptr().cast()) };
    }
}
