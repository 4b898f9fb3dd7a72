//! Device commands that work on any of ANGLE's devices.
//!
//! ANGLE keeps what `vkGetDeviceProcAddr` returns in global variables, so its newest display supplies the commands of all
//! its displays. Among unlike GPUs that would call one driver with another's objects. There it is given forwarders, which
//! find the command by their first argument.

use std::{
    ffi::{CStr, c_void},
    sync::{
        OnceLock,
        atomic::{AtomicPtr, Ordering::Relaxed},
    },
};

use ash::vk::{self, Handle};

use super::steer::has_unlike_gpus;
use crate::{Device, instance::Stack, process::PROCESS};

/// The next layer's command behind each forwarder, if the device needs forwarders.
#[derive(Default)]
struct Targets(OnceLock<Option<Box<[AtomicPtr<c_void>]>>>);

fn targets(device: &Device) -> Option<&[AtomicPtr<c_void>]> {
    let is_needed = || device.instance.stack == Some(Stack::Angle) && has_unlike_gpus(&device.instance);
    let empty = || FORWARDERS.as_flattened().iter().map(|_| AtomicPtr::default()).collect();
    device.attachments.get::<Targets>().0.get_or_init(|| is_needed().then(empty)).as_deref()
}

/// What to hand out for a command of the next layer. One that only an earlier device has must not become NULL either.
pub(crate) fn forwarded(device: &Device, name: &CStr, next: vk::PFN_vkVoidFunction) -> vk::PFN_vkVoidFunction {
    let Some(targets) = targets(device) else { return next };
    let mut names = PROCESS.forwarded_commands.lock();
    let index = names.iter().position(|known| **known == *name).or_else(|| {
        next?;
        names.push(name.into());
        Some(names.len() - 1)
    })?;
    let Some(target) = targets.get(index) else {
        log::warn!("there is no forwarder left for {name:?}, so ANGLE may call it on the wrong driver");
        return next;
    };
    target.store(crate::ffi::address(next).cast_mut(), Relaxed);
    // SAFETY: the caller casts it back to the command's type, which `Forwarder` covers.
    Some(unsafe { std::mem::transmute::<Forwarder, unsafe extern "system" fn()>(FORWARDERS.as_flattened()[index]) })
}

/// # Safety
/// `handle` is a live device, queue or command buffer.
unsafe fn target(handle: usize, index: usize) -> Option<Forwarder> {
    // SAFETY: the caller's contract.
    let device = unsafe { Device::of(vk::Device::from_raw(handle as u64)) }.ok()?;
    let slot = &targets(&device)?[index];
    if slot.load(Relaxed).is_null() {
        slot.store(device.next.resolve(&PROCESS.forwarded_commands.lock()[index]).cast_mut(), Relaxed);
    }
    // SAFETY: it is NULL or a command.
    unsafe { std::mem::transmute::<*mut c_void, Option<Forwarder>>(slot.load(Relaxed)) }
}

macro_rules! forwarder {
    ($($word:ident)*; $($float:ident)*) => {
        /// No Vulkan command has more integers or floats. The two kinds travel in registers of their own, and the caller
        /// owns the arguments, so surplus ones do no harm.
        type Forwarder = unsafe extern "system" fn(handle: usize, $($word: usize,)* $($float: f32),*) -> usize;

        unsafe extern "system" fn forward<const ROW: usize, const COLUMN: usize>(
            handle: usize, $($word: usize,)* $($float: f32),*
        ) -> usize {
            // SAFETY: a device command takes a dispatchable handle first, and its arguments go on unchanged.
            unsafe {
                match target(handle, ROW * COLUMNS + COLUMN) {
                    Some(next) => next(handle, $($word,)* $($float),*),
                    None => vk::Result::ERROR_UNKNOWN.as_raw() as usize,
                }
            }
        }
    };
}
forwarder!(b c d e f g h i j k l m n o; x y z);

const COLUMNS: usize = 16;

macro_rules! forwarders {
    ($($row:literal)*) => { [$(forwarders!($row: 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15)),*] };
    ($row:literal: $($column:literal)*) => { [$(forward::<$row, $column>),*] };
}
static FORWARDERS: [[Forwarder; COLUMNS]; 32] =
    forwarders!(0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 23 24 25 26 27 28 29 30 31);
