//! What the layer does for GL stacks that know nothing of it. No other program's commands are hooked.

mod capture;
mod forward;
mod image_hooks;
mod one_queue;
mod queue_hooks;
mod staging;
mod steer;

use std::{
    cell::RefCell,
    ffi::CStr,
    mem::ManuallyDrop,
    sync::{
        Arc, OnceLock,
        atomic::{AtomicBool, AtomicU64, Ordering::Relaxed},
    },
};

use ash::{
    khr,
    vk::{self, Handle},
};
pub(crate) use forward::forwarded;
pub use staging::{Part, StagingImage, give, take};
pub use steer::steered;
pub(crate) use steer::{hidden_extension, narrow};

use crate::{Device, Error, Queue, Result, instance::Instance};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stack {
    Zink,
    Angle,
}

impl Stack {
    /// Recognises a stack by the engine name of its instance.
    pub(crate) fn named(engine: &CStr) -> Option<Self> {
        match engine.to_bytes() {
            b"mesa zink" => Some(Self::Zink),
            b"ANGLE" => Some(Self::Angle),
            _ => None,
        }
    }
}

pub(crate) fn instance_hook(instance: &Instance, name: &CStr) -> vk::PFN_vkVoidFunction {
    match instance.stack? {
        Stack::Zink => steer::hook(name),
        Stack::Angle => one_queue::hook(name),
    }
}

pub(crate) fn device_hook(instance: &Instance, name: &CStr) -> vk::PFN_vkVoidFunction {
    instance.stack.and_then(|_| queue_hooks::hook(name).or_else(|| image_hooks::hook(name)))
}

/// What the hooks keep for a device.
#[derive(Default)]
pub(crate) struct DeviceState {
    pub images: capture::Captured,
    targets: forward::Targets,
    last_queue: AtomicU64,
    is_lost: AtomicBool,
    extensions: OnceLock<Extensions>,
}

impl DeviceState {
    /// Notes the result of a submission, the stack's or the layer's.
    pub fn note(&self, result: vk::Result) {
        if result == vk::Result::ERROR_DEVICE_LOST {
            self.is_lost.store(true, Relaxed);
        }
    }
}

/// Zink can hang when it is flushed on a lost device, so Tandem must stay out of such a context.
pub fn is_lost(device: &Device) -> bool {
    device.stack.is_lost.load(Relaxed)
}

/// The next layer's commands that ash keeps outside its device table.
struct Extensions {
    synchronization2: khr::synchronization2::DeviceFn,
    swapchain: khr::swapchain::DeviceFn,
    requirements2: khr::get_memory_requirements2::DeviceFn,
    bind2: khr::bind_memory2::DeviceFn,
}

fn extensions(device: &Device) -> &Extensions {
    let resolve = |name: &CStr| device.next.resolve(name);
    device.stack.extensions.get_or_init(|| Extensions {
        synchronization2: khr::synchronization2::DeviceFn::load(resolve),
        swapchain: khr::swapchain::DeviceFn::load(resolve),
        requirements2: khr::get_memory_requirements2::DeviceFn::load(resolve),
        bind2: khr::bind_memory2::DeviceFn::load(resolve),
    })
}

/// The queue on which a stack's contexts run.
pub fn queue(device: &Arc<Device>) -> Result<Arc<Queue>> {
    let last = device.stack.last_queue.load(Relaxed);
    let draws = |queue: &Queue| queue.properties.queue_flags.contains(vk::QueueFlags::GRAPHICS);
    let found =
        device.queues.find(device, |queue| if last == 0 { draws(queue) } else { queue.handle.as_raw() == last });
    // A destroyed device has no queues.
    found.ok_or(Error::Vulkan(vk::Result::ERROR_DEVICE_LOST))
}

/// A thread's variable that is filled only during a call. It has no destructor, so it works in the program's destructors.
type CallScoped<T> = ManuallyDrop<RefCell<Option<T>>>;

thread_local! {
    static OBSERVED: CallScoped<Option<Arc<Device>>> = const { ManuallyDrop::new(RefCell::new(None)) };
}

/// Runs `create`, and finds the device on which a stack set up a display or a context meanwhile.
pub fn observe<T>(create: impl FnOnce() -> T) -> (T, Option<Arc<Device>>) {
    let outer = OBSERVED.with(|observed| observed.replace(Some(None)));
    let created = create();
    let device = OBSERVED.with(|observed| observed.replace(outer)).flatten();
    device.iter().for_each(notice);
    (created, device)
}

static IS_PRESENT: AtomicBool = AtomicBool::new(false);

/// Whether a stack has ever run on the layer.
pub fn is_present() -> bool {
    IS_PRESENT.load(Relaxed)
}

pub(crate) fn notice(device: &Arc<Device>) {
    if device.instance.stack.is_some() {
        IS_PRESENT.store(true, Relaxed);
        OBSERVED.with(|observed| observed.borrow_mut().as_mut().map(|seen| seen.replace(device.clone())));
    }
}

/// Defines a hook of a stack's device command. `$body` gets the device, and may unwind.
macro_rules! hook {
    ($name:ident($first:ident: $handle:ty $(, $argument:ident: $type:ty)*) $(-> $result:ty)?, |$device:ident| $body:expr) => {
        unsafe extern "system" fn $name($first: $handle $(, $argument: $type)*) $(-> $result)? {
            // SAFETY: the stack passes valid arguments, which are as valid for the next layer.
            let run = || unsafe { $crate::Device::of($first).ok().map(|$device| $body) };
            $crate::guard(None, run).unwrap_or($crate::stack::Failure::VALUE)
        }
    };
}
use hook;

/// What a hook returns when it cannot do its job.
trait Failure {
    const VALUE: Self;
}

impl Failure for () {
    const VALUE: Self = ();
}

impl Failure for vk::Result {
    const VALUE: Self = Self::ERROR_UNKNOWN;
}
