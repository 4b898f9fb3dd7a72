//! From a dispatchable handle to the layer's state for it, and from there to the next layer.

use std::{
    any::Any,
    ffi::{CStr, c_void},
    ops::Deref,
    sync::{Arc, OnceLock},
};

use ash::vk::{self, Handle};
use parking_lot::RwLock;

use crate::{Error, Result, ffi};

/// The loader's table pointer, which an instance shares with its physical devices and a device with its queues.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct DispatchKey(usize);

impl DispatchKey {
    /// # Safety
    /// `handle` is NULL or a live dispatchable handle.
    pub unsafe fn of(handle: impl Handle) -> Result<Self> {
        // SAFETY: every dispatchable object starts with the loader's table pointer.
        let table = unsafe { (handle.as_raw() as *const usize).as_ref() };
        table.map(|&table| Self(table)).ok_or(Error::Invalid("a dispatchable handle is NULL"))
    }
}

/// A process has few instances and devices, so a search beats hashing. The type of the state is erased, since that state
/// is built on the process's, which holds this map.
#[derive(Default)]
pub(crate) struct DispatchMap(RwLock<Vec<(DispatchKey, Arc<dyn Any + Send + Sync>)>>);

impl DispatchMap {
    pub fn insert<T: Any + Send + Sync>(&self, key: DispatchKey, state: Arc<T>) {
        self.0.write().push((key, state));
    }

    pub fn get<T: Any + Send + Sync>(&self, key: DispatchKey) -> Result<Arc<T>> {
        let entries = self.0.read();
        let entry = entries.iter().find(|(candidate, _)| *candidate == key);
        let state = entry.and_then(|(_, state)| state.clone().downcast().ok());
        state.ok_or(Error::Invalid("the handle was not created through this layer"))
    }

    pub fn count(&self) -> usize {
        self.0.read().len()
    }

    pub fn all<T: Any + Send + Sync>(&self) -> Vec<Arc<T>> {
        self.0.read().iter().filter_map(|(_, state)| state.clone().downcast().ok()).collect()
    }

    pub fn remove<T: Any + Send + Sync>(&self, key: DispatchKey) -> Option<Arc<T>> {
        let mut entries = self.0.write();
        let index = entries.iter().position(|(candidate, _)| *candidate == key)?;
        entries.swap_remove(index).1.downcast().ok()
    }
}

/// The next layer's device. Its table of commands is fetched on first use, since most devices never use a service.
pub(crate) struct NextDevice {
    handle: vk::Device,
    pub proc_addr: vk::PFN_vkGetDeviceProcAddr,
    table: OnceLock<Box<ash::Device>>,
}

impl NextDevice {
    /// # Safety
    /// `proc_addr` serves `handle`, which is live whenever a command is fetched.
    pub unsafe fn new(handle: vk::Device, proc_addr: vk::PFN_vkGetDeviceProcAddr) -> Self {
        Self { handle, proc_addr, table: OnceLock::new() }
    }

    pub fn handle(&self) -> vk::Device {
        self.handle
    }

    /// Finds a command, for ash's function tables.
    pub fn resolve(&self, name: &CStr) -> *const c_void {
        // SAFETY: the contract of `new`.
        ffi::address(unsafe { (self.proc_addr)(self.handle, name.as_ptr()) })
    }
}

impl Deref for NextDevice {
    type Target = ash::Device;

    fn deref(&self) -> &ash::Device {
        // SAFETY: the contract of `new`.
        self.table.get_or_init(|| Box::new(unsafe { ash::Device::load_with(|name| self.resolve(name), self.handle) }))
    }
}
