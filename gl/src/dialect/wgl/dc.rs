//! Device contexts: of a window, of a pbuffer, or of a mask alone.

use std::sync::Arc;

use parking_lot::Mutex;
use tandem_core::{
    gpu::{Gpu, GpuId},
    mask::GpuMask,
    wgl::{DcFacts, DcKind, pixel_format::PixelFormat},
};

use super::{
    error::{Code, Result},
    gpus,
    handles::{Claim, Counter, Handle, Kind, Owner, Table},
    platform::{DcHandle, Platform, Surface, Window},
};

pub(super) struct Dc {
    facts: Mutex<DcFacts>,
    window: Option<Window>,
    /// A window's is on the GPU that drew to it last.
    surface: Mutex<Option<(GpuId, Arc<Surface>)>>,
    /// The context that drew to it last.
    pub painter: Mutex<Handle>,
    /// What `wglSwapIntervalEXT` has asked for.
    pub swap_interval: Mutex<Option<i32>>,
    owner: Owner,
}

impl Dc {
    fn new(kind: DcKind, format: Option<PixelFormat>) -> Self {
        Self {
            facts: Mutex::new(DcFacts { kind, format }),
            window: None,
            surface: Mutex::default(),
            painter: Mutex::default(),
            swap_interval: Mutex::default(),
            owner: Owner::default(),
        }
    }

    pub fn of_window(window: Window) -> Arc<Self> {
        Arc::new(Self { window: Some(window), ..Self::new(DcKind::Window, None) })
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
        if Platform::SHARES_SURFACES || matches!(self.facts().kind, DcKind::Affinity(_)) {
            return Ok(None);
        }
        Ok(Some(self.owner.claim()?))
    }

    /// The surface for a context on `gpu`. A window with no pixel format takes that context's.
    pub fn surface_for(
        &self,
        platform: &'static Platform,
        gpu: &'static Gpu,
        format: Option<PixelFormat>,
    ) -> Result<Option<Arc<Surface>>> {
        let kept = self.surface.lock().clone();
        let Some(window) = self.window else { return Ok(kept.map(|(_, surface)| surface)) };
        // The stack does not notice that a window has gone.
        platform.check_window(window)?;
        if let Some((_, surface)) = kept.filter(|(id, _)| *id == gpu.id) {
            return Ok(Some(surface));
        }
        let format = self.facts().format.or(format).unwrap_or(platform.formats()?.usual());
        self.set_format(format)?;
        Ok(Some(Arc::new(platform.window_surface(gpu, format, window)?)))
    }

    /// Notes that a result of [`Self::surface_for`] has become current.
    pub fn keep(&self, gpu: &Gpu, surface: &Arc<Surface>) {
        if self.is_window() {
            let _replaced = self.surface.lock().replace((gpu.id, surface.clone()));
        }
    }
}

/// A DC that Tandem has made, with its handle.
struct OwnDc {
    dc: Arc<Dc>,
    handle: DcHandle,
}

pub(super) struct Pbuffer {
    dc: Arc<OwnDc>,
    pub size: [i32; 2],
}

/// The affinity DCs, the pbuffers, and the pbuffers' DCs that the program holds.
#[derive(Default)]
pub(super) struct Dcs {
    dcs: Table<OwnDc>,
    pbuffers: Table<Pbuffer>,
    pbuffer_handles: Counter,
}

impl Dcs {
    pub fn find(&self, handle: Handle) -> Option<Arc<Dc>> {
        self.dcs.get(handle).ok().map(|own| own.dc.clone())
    }

    pub fn create_affinity(&self, platform: &Platform, mask: GpuMask) -> Result<Handle> {
        let own = OwnDc { dc: Arc::new(Dc::new(DcKind::Affinity(mask), None)), handle: platform.new_dc_handle()? };
        Ok(self.dcs.insert(own.handle.get(), Arc::new(own)))
    }

    pub fn affinity_mask(&self, handle: Handle) -> Result<GpuMask> {
        Ok(self.find(handle).and_then(|dc| dc.facts().kind.mask()).ok_or(Code::InvalidHandle)?)
    }

    pub fn delete_affinity(&self, handle: Handle) -> Result<()> {
        self.affinity_mask(handle)?;
        Ok(self.dcs.remove(handle).map(drop)?)
    }

    pub fn create_pbuffer(
        &self,
        platform: &'static Platform,
        parent: &Dc,
        format: PixelFormat,
        size: [i32; 2],
    ) -> Result<Handle> {
        let mask = parent.facts().kind.mask();
        let gpu = gpus::first(platform, mask)?;
        let surface = Mutex::new(Some((gpu.id, Arc::new(platform.pbuffer(gpu, format, size)?))));
        let dc = Arc::new(Dc { surface, ..Dc::new(DcKind::Pbuffer(mask), Some(format)) });
        let dc = Arc::new(OwnDc { dc, handle: platform.new_dc_handle()? });
        Ok(self.pbuffers.insert(self.pbuffer_handles.next(Kind::Pbuffer), Arc::new(Pbuffer { dc, size })))
    }

    pub fn pbuffer(&self, handle: Handle) -> Result<Arc<Pbuffer>> {
        Ok(self.pbuffers.get(handle)?)
    }

    /// Its pixels last for as long as it is current.
    pub fn destroy_pbuffer(&self, handle: Handle) -> Result<()> {
        // The program may have released the DC, or never have asked for it.
        let _ = self.dcs.remove(self.pbuffers.remove(handle)?.dc.handle.get());
        Ok(())
    }

    pub fn pbuffer_dc(&self, pbuffer: Handle) -> Result<Handle> {
        let own = self.pbuffer(pbuffer)?.dc.clone();
        Ok(self.dcs.insert(own.handle.get(), own))
    }

    pub fn release_pbuffer_dc(&self, pbuffer: Handle, dc: Handle) -> Result<()> {
        if self.pbuffer(pbuffer)?.dc.handle.get() != dc {
            return Err(Code::DcNotFound.into());
        }
        Ok(self.dcs.remove(dc).map(drop).map_err(|_| Code::DcNotFound)?)
    }
}
