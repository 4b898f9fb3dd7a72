//! The DCs that Windows hands out. A window has many, and its pixel format and buffers belong to them all.

use std::{collections::BTreeMap, sync::Arc};

use parking_lot::Mutex;

use crate::dialect::wgl::{
    dc::Dc,
    handles::Handle,
    platform::{Platform, Window},
};

#[derive(Default)]
pub(in crate::dialect::wgl) struct WindowDcs(Mutex<BTreeMap<Window, Arc<Dc>>>);

impl WindowDcs {
    pub fn find(&self, handle: Handle) -> Option<Arc<Dc>> {
        let window = Platform::window_of(handle)?;
        let mut dcs = self.0.lock();
        if !dcs.contains_key(&window) {
            dcs.retain(|window, _| window.exists());
        }
        Some(dcs.entry(window).or_insert_with(|| Dc::of_window(window)).clone())
    }
}
