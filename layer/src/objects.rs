//! Ownership of the Vulkan objects that the layer makes on a program's device.

use std::sync::Arc;

use ash::vk::Handle;

use crate::Device;

/// Destroys its object when dropped. Each submission keeps the objects that it uses alive.
pub(crate) struct Owned<T: Handle + Copy> {
    pub device: Arc<Device>,
    pub handle: T,
}

impl<T: Handle + Copy> Owned<T> {
    pub fn new(device: &Arc<Device>, handle: T) -> Self {
        device.objects.add(handle);
        Self { device: device.clone(), handle }
    }
}

impl<T: Handle + Copy> Drop for Owned<T> {
    fn drop(&mut self) {
        // SAFETY: every submission that uses the object holds a reference to it until it has finished.
        unsafe { self.device.objects.destroy(&self.device.next, self.handle) };
    }
}
