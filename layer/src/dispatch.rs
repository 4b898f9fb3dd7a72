//! From a dispatchable handle to the layer's state for it, and from there to the next layer.

use std::{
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

/// A process has few instances and devices, so a search beats hashing.
pub(crate) struct DispatchMap<T>(RwLock<Vec<(DispatchKey, Arc<T>)>>);

impl<T> DispatchMap<T> {
    pub const fn new() -> Self {
        Self(RwLock::new(Vec::new()))
    }

    pub fn insert(&self, key: DispatchKey, state: Arc<T>) {
        self.0.write().push((key, state));
    }

    pub fn get(&self, key: DispatchKey) -> Result<Arc<T>> {
        let entries = self.0.read();
        let entry = entries.iter().find(|(candidate, _)| *candidate == key);
        entry.map(|(_, state)| state.clone()).ok_or(Error::Invalid("the handle was not created through this layer"))
    }

    pub fn remove(&self, key: DispatchKey) -> Option<Arc<T>> {
        let mut entries = self.0.write();
        let index = entries.iter().position(|(candidate, _)| *candidate == key)?;
        Some(entries.swap_remove(index).1)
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
