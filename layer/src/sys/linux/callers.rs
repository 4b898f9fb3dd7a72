//! From where Tandem is entered: inside the loader, or in a forked child.

use std::{
    ffi::{CStr, c_void},
    mem::MaybeUninit,
    ptr,
};

/// Enough to get from an EGL entry point through a driver's start-up to the loader.
const FRAMES: usize = 64;

/// Whether the Vulkan loader or a driver is among this thread's callers.
///
/// A driver's own frames count too: ANGLE may have a loader linked in, and the walk ends at a frame with no unwind table.
pub fn is_inside_vulkan() -> bool {
    let mut libraries = callers();
    libraries.dedup_by_key(|library| library.dli_fbase);
    let exports = [c"vk_icdGetInstanceProcAddr", c"vk_icdNegotiateLoaderICDInterfaceVersion"];
    libraries.iter().any(|library| is_loader(library) || exports.iter().any(|export| defines(library, export)))
}

/// Whether the loader's `vkEnumeratePhysicalDevices` is among this thread's callers.
pub(crate) fn is_inside_enumeration() -> bool {
    // SAFETY: a name is NULL or a C string, and a library stays loaded while it has a frame on this stack.
    let name = |caller: &libc::Dl_info| unsafe { caller.dli_sname.as_ref().map(|name| CStr::from_ptr(name)) };
    callers().iter().any(|caller| name(caller) == Some(c"vkEnumeratePhysicalDevices"))
}

/// The file names of the libraries of this thread's callers, the nearest first.
pub(crate) fn calling_libraries() -> Vec<String> {
    // SAFETY: the name is a C string, and a library stays loaded while it has a frame on this stack.
    let path = |caller: &libc::Dl_info| unsafe { CStr::from_ptr(caller.dli_fname) }.to_string_lossy();
    callers().iter().filter_map(|caller| path(caller).rsplit('/').next().map(String::from)).collect()
}

fn callers() -> Vec<libc::Dl_info> {
    let mut frames = [ptr::null_mut(); FRAMES];
    // SAFETY: the array has room for that many addresses.
    let count = unsafe { libc::backtrace(frames.as_mut_ptr(), FRAMES as i32) } as usize;
    frames[..count].iter().filter_map(|&address| library_at(address)).collect()
}

fn library_at(address: *const c_void) -> Option<libc::Dl_info> {
    let mut found = MaybeUninit::<libc::Dl_info>::uninit();
    // SAFETY: `dladdr` takes any address, and fills `found` when it succeeds.
    unsafe { (libc::dladdr(address, found.as_mut_ptr()) != 0).then(|| found.assume_init()) }
        .filter(|library| !library.dli_fname.is_null())
}

/// Programs bring loaders of their own, so the name counts and not the file.
fn is_loader(library: &libc::Dl_info) -> bool {
    // SAFETY: the name is a C string, and a library stays loaded while it has a frame on this stack.
    let path = unsafe { CStr::from_ptr(library.dli_fname) }.to_bytes();
    path.rsplit(|&byte| byte == b'/').next().is_some_and(|name| name.starts_with(b"libvulkan.so"))
}

/// Whether the symbol is the library's own, and not that of one that it depends on.
fn defines(library: &libc::Dl_info, symbol: &CStr) -> bool {
    // SAFETY: the library has a frame on this stack, so opening and closing it runs none of its code.
    let address = unsafe {
        // RenderDoc hooks `dlopen`, and would call into a GL library that is named here.
        let handle = libc::dlmopen(libc::LM_ID_BASE, library.dli_fname, libc::RTLD_LAZY | libc::RTLD_NOLOAD);
        let address = if handle.is_null() { ptr::null_mut() } else { libc::dlsym(handle, symbol.as_ptr()) };
        if !handle.is_null() {
            libc::dlclose(handle);
        }
        // A failure above must not be what the program's next `dlerror` reports.
        libc::dlerror();
        address
    };
    library_at(address).is_some_and(|owner| owner.dli_fbase == library.dli_fbase)
}

/// Runs `handler` in the child of each later `fork`. It may do only what a signal handler may.
pub(crate) fn on_fork_in_child(handler: unsafe extern "C" fn()) {
    // SAFETY: the library is never unloaded, so the handler stays valid.
    unsafe { libc::pthread_atfork(None, None, Some(handler)) };
}
