//! Device contexts: of a window, of a pbuffer, or of a mask alone.

use std::{
    collections::BTreeMap,
    sync::{Arc, Weak},
};

use parking_lot::Mutex;
use tandem_core::{
    mask::GpuMask,
    wgl::{DcFacts, DcKind, pixel_format::PixelFormat},
};

use super::{
    desktop,
    error::{Code, Result},
    gpus,
    handles::{Claim, Handle, Owner, Table},
};
use crate::{backend::egl::surface::Surface, ffi};

static DCS: Table<Dc> = Table::new();
static PBUFFERS: Table<Pbuffer> = Table::new();
/// Each window's DC, and how many releases it awaits. One that is current outlives its last release, and is handed out
/// again, because a window can have only one surface.
static WINDOWS: Mutex<BTreeMap<u32, (Weak<Dc>, usize)>> = Mutex::new(BTreeMap::new());

pub(super) struct Dc {
    pub handle: Handle,
    facts: Mutex<DcFacts>,
    window: Option<u32>,
    /// A window's is on the GPU that drew to it last.
    surface: Mutex<Option<Arc<Surface>>>,
    owner: Owner,
}

impl Dc {
    fn new(kind: DcKind, format: Option<PixelFormat>, window: Option<u32>, surface: Option<Surface>) -> Arc<Self> {
        let (facts, surface) = (Mutex::new(DcFacts { kind, format }), Mutex::new(surface.map(Arc::new)));
        Arc::new(Self { handle: Handle::unique(), facts, window, surface, owner: Owner::default() })
    }

    fn hand_out(self: Arc<Self>) -> Handle {
        DCS.insert(self.handle, self)
    }

    pub fn facts(&self) -> DcFacts {
        *self.facts.lock()
    }

    pub fn set_format(&self, format: PixelFormat) -> Result<()> {
        Ok(self.facts.lock().set_format(format)?)
    }

    pub fn is_window(&self) -> bool {
        self.window.is_some()
    }

    /// A DC with no pixels may be current on any number of threads.
    pub fn claim(&self) -> Result<Option<Claim>> {
        let has_pixels = !matches!(self.facts().kind, DcKind::Affinity(_));
        Ok(has_pixels.then(|| self.owner.claim()).transpose()?)
    }

    /// The surface for a context on `display`. A window with no pixel format takes that context's.
    pub fn surface_for(&self, display: ffi::Handle, format: Option<PixelFormat>) -> Result<Option<Arc<Surface>>> {
        let kept = self.surface.lock().clone();
        let Some(window) = self.window else { return Ok(kept) };
        // The stack does not notice that a window has gone.
        desktop::check_window(window)?;
        if let Some(kept) = kept.filter(|kept| kept.display() == display) {
            return Ok(Some(kept));
        }
        let format = self.facts().format.or(format).unwrap_or_default();
        self.set_format(format)?;
        Ok(Some(Arc::new(Surface::window(display, format, window.into())?)))
    }

    /// Notes that a result of [`Self::surface_for`] has become current.
    pub fn keep(&self, surface: &Arc<Surface>) {
        if self.is_window() {
            let _replaced = self.surface.lock().replace(surface.clone());
        }
    }
}

pub(super) fn find(handle: Handle) -> Result<Arc<Dc>> {
    Ok(DCS.get(handle)?)
}

/// The same with the error of the ARB extensions.
pub(super) fn find_for_arb(handle: Handle) -> Result<Arc<Dc>> {
    Ok(DCS.get(handle).map_err(|_| Code::DcNotFound)?)
}

pub(super) fn create_affinity(mask: GpuMask) -> Handle {
    Dc::new(DcKind::Affinity(mask), None, None, None).hand_out()
}

pub(super) fn affinity_mask(handle: Handle) -> Result<GpuMask> {
    Ok(find(handle)?.facts().kind.mask().ok_or(Code::InvalidHandle)?)
}

pub(super) fn delete_affinity(handle: Handle) -> Result<()> {
    affinity_mask(handle)?;
    Ok(DCS.remove(handle).map(drop)?)
}

pub(super) fn of_window(window: u32) -> Result<Handle> {
    desktop::check_window(window)?;
    let mut windows = WINDOWS.lock();
    windows.retain(|_, (dc, _)| dc.strong_count() > 0);
    let (known, count) = windows.entry(window).or_default();
    let dc = known.upgrade().unwrap_or_else(|| Dc::new(DcKind::Window, None, Some(window), None));
    (*known, *count) = (Arc::downgrade(&dc), *count + 1);
    Ok(dc.hand_out())
}

pub(super) fn release_window(handle: Handle) -> Result<()> {
    let dc = find(handle)?;
    let mut windows = WINDOWS.lock();
    let (_, count) = dc.window.and_then(|window| windows.get_mut(&window)).ok_or(Code::InvalidHandle)?;
    *count = count.checked_sub(1).ok_or(Code::InvalidHandle)?;
    if *count == 0 {
        DCS.remove(handle)?;
    }
    Ok(())
}

pub(super) struct Pbuffer {
    dc: Arc<Dc>,
    pub size: [i32; 2],
}

impl Pbuffer {
    pub fn create(parent: &Dc, format: PixelFormat, size: [i32; 2]) -> Result<Handle> {
        let mask = parent.facts().kind.mask();
        let surface = Surface::pbuffer(gpus::display(gpus::first(mask)?)?, format, size)?;
        let dc = Dc::new(DcKind::Pbuffer(mask), Some(format), None, Some(surface));
        Ok(PBUFFERS.insert(Handle::unique(), Arc::new(Self { dc, size })))
    }

    pub fn find(handle: Handle) -> Result<Arc<Self>> {
        Ok(PBUFFERS.get(handle)?)
    }

    /// Its pixels last for as long as it is current.
    pub fn destroy(handle: Handle) -> Result<()> {
        // The program may have released the DC, or never have asked for it.
        let _ = DCS.remove(PBUFFERS.remove(handle)?.dc.handle);
        Ok(())
    }

    pub fn dc(&self) -> Handle {
        self.dc.clone().hand_out()
    }

    pub fn release_dc(&self, handle: Handle) -> Result<()> {
        let released = (handle == self.dc.handle).then(|| DCS.remove(handle).ok()).flatten();
        Ok(released.map(drop).ok_or(Code::DcNotFound)?)
    }
}
