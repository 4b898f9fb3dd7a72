//! The DCs of `tandemGetWindowDC`.

use std::{
    collections::BTreeMap,
    sync::{Arc, Weak},
};

use parking_lot::Mutex;

use crate::dialect::wgl::{
    dc::Dc,
    error::{Code, Result},
    handles::Handle,
    platform::{Platform, Window},
};

/// A DC that is current outlives its last release, and is handed out again, because a window can have only one surface.
struct Entry {
    handle: Handle,
    dc: Weak<Dc>,
    /// One for each release that is still to come.
    holds: Vec<Arc<Dc>>,
}

#[derive(Default)]
pub(in crate::dialect::wgl) struct WindowDcs(Mutex<BTreeMap<Window, Entry>>);

impl WindowDcs {
    pub fn find(&self, handle: Handle) -> Option<Arc<Dc>> {
        self.0.lock().values().find(|entry| entry.handle == handle)?.holds.first().cloned()
    }

    pub fn hold(&self, platform: &Platform, window: Window) -> Result<Handle> {
        platform.check_window(window)?;
        let unused = platform.new_dc_handle()?.get();
        let mut entries = self.0.lock();
        entries.retain(|_, entry| entry.dc.strong_count() > 0);
        let entry = entries.entry(window).or_insert(Entry { handle: unused, dc: Weak::new(), holds: Vec::new() });
        let dc = entry.dc.upgrade().unwrap_or_else(|| Dc::of_window(window));
        entry.dc = Arc::downgrade(&dc);
        entry.holds.push(dc);
        Ok(entry.handle)
    }

    pub fn release(&self, handle: Handle) -> Result<()> {
        let hold = self.0.lock().values_mut().find(|entry| entry.handle == handle).and_then(|entry| entry.holds.pop());
        Ok(hold.map(drop).ok_or(Code::InvalidHandle)?)
    }
}
