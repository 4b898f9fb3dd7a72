//! Device commands that work on any of ANGLE's devices.
//!
//! ANGLE keeps what `vkGetDeviceProcAddr` returns in global variables, so its newest display supplies the commands of all
//! its displays. Among unlike GPUs that would call one driver with another's objects. There it is given forwarders, which
//! find the command by their first argument. Each has its command's signature, as `stdcall` and Win64 need.

use std::{
    ffi::{CStr, CString, c_void},
    mem::transmute,
    sync::{
        OnceLock,
        atomic::{AtomicPtr, Ordering::Relaxed},
    },
};

use ash::vk;
use tandem_bindgen::registry::commands::{Pointer, VkResult};

use super::{descriptor_mode::has_unlike_gpus, hook::Failure};
use crate::{Device, ffi, instance::Stack};

/// The next layer's command behind each forwarder, if the device needs forwarders.
#[derive(Default)]
struct Targets(OnceLock<Option<Box<[AtomicPtr<c_void>]>>>);

fn targets(device: &Device) -> Option<&[AtomicPtr<c_void>]> {
    if device.instance.stack != Some(Stack::Angle) {
        return None;
    }
    let empty = || FORWARDERS.iter().map(|_| AtomicPtr::default()).collect();
    device.attachments.get::<Targets>().0.get_or_init(|| has_unlike_gpus(&device.instance).then(empty)).as_deref()
}

/// What to hand out for a command of the next layer. One that the device lacks must not be NULL, since another device may
/// have it, even one that is made later.
pub(crate) fn forwarded(device: &Device, name: &CStr, next: vk::PFN_vkVoidFunction) -> vk::PFN_vkVoidFunction {
    let Some(targets) = targets(device) else { return next };
    let Ok(index) = FORWARDERS.binary_search_by_key(&name.to_bytes(), |(name, _)| name.as_bytes()) else {
        if next.is_some() {
            log::warn!("{name:?} is newer than this build of Tandem, so ANGLE may call it on the wrong driver");
        }
        return next;
    };
    targets[index].store(ffi::address(next).cast_mut(), Relaxed);
    // SAFETY: it is a function with the command's signature, to which the caller casts it back.
    Some(unsafe { transmute::<Pointer, unsafe extern "system" fn()>(FORWARDERS[index].1) })
}

/// The next layer's function, or NULL.
///
/// # Safety
/// `handle` is a live device, queue or command buffer.
unsafe fn target(handle: vk::Device, command: Command) -> Pointer {
    // SAFETY: all three kinds of handle start with their device's dispatch key.
    let Ok(device) = (unsafe { Device::of(handle) }) else { return Pointer::default() };
    let Some(slot) = targets(&device).map(|targets| &targets[command as usize]) else { return Pointer::default() };
    if slot.load(Relaxed).is_null() {
        let name = CString::new(FORWARDERS[command as usize].0).unwrap_or_default();
        slot.store(device.next.resolve(&name).cast_mut(), Relaxed);
    }
    slot.load(Relaxed)
}

macro_rules! forwarders {
    ($($name:ident($($argument:ident: $type:ty),*) -> $result:ty;)*) => {
        /// An index into `FORWARDERS`.
        #[derive(Clone, Copy)]
        #[allow(non_camel_case_types)]
        enum Command { $($name),* }

        const FORWARDERS: &[(&str, Pointer)] = &[$((stringify!($name), $name as Pointer)),*];

        $(#[allow(non_snake_case, clippy::unused_unit)]
        unsafe extern "system" fn $name(handle: vk::Device, $($argument: $type),*) -> $result {
            type Next = Option<unsafe extern "system" fn(vk::Device, $($type),*) -> $result>;
            // SAFETY: the target is NULL or this command of the handle's device, and gets ANGLE's arguments unchanged.
            unsafe {
                match transmute::<Pointer, Next>(target(handle, Command::$name)) {
                    Some(next) => next(handle, $($argument),*),
                    None => Failure::VALUE,
                }
            }
        })*
    };
}
tandem_bindgen::with_device_commands!(forwarders);
