//! The names of the process's progress fences.

use std::{
    collections::{HashMap, hash_map::Entry},
    ops::Range,
    sync::Arc,
};

use tandem_core::progress::Fence;

/// Far above the names that a GL stack gives its own semaphores, which share the namespace.
pub const NAMES: Range<u32> = 0x4000_0000..0x8000_0000;
pub const MAX_FENCES: usize = 1 << 20;

#[derive(Default)]
pub(crate) struct FenceTable {
    fences: HashMap<u32, Arc<Fence>>,
    /// Names go round, so that a stale one stays invalid for as long as possible.
    issued: u32,
}

impl FenceTable {
    /// Returns the new fence's name, or `None` if the table is full.
    pub fn create(&mut self) -> Option<u32> {
        if self.fences.len() >= MAX_FENCES {
            return None;
        }
        loop {
            self.issued = self.issued.wrapping_add(1);
            let name = NAMES.start + self.issued % NAMES.len() as u32;
            if let Entry::Vacant(entry) = self.fences.entry(name) {
                entry.insert(Fence::new(name));
                return Some(name);
            }
        }
    }

    pub fn find(&self, name: u64) -> Option<Arc<Fence>> {
        self.fences.get(&u32::try_from(name).ok()?).cloned()
    }

    pub fn remove(&mut self, name: u64) -> Option<Arc<Fence>> {
        self.fences.remove(&u32::try_from(name).ok()?)
    }
}
