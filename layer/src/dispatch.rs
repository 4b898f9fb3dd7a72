//! From a dispatchable handle to the layer's state for it.

use std::sync::Arc;

use ash::vk::Handle;
use parking_lot::RwLock;

use crate::{Error, Result};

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
