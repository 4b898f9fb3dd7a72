//! The thread's current context and DCs.

use std::{cell::RefCell, rc::Rc, sync::Arc};

use tandem_core::wgl::pixel_format::PixelFormat;
use tandem_layer::guard;

use super::{
    context::RenderingContext,
    dc::Dc,
    error::{Code, Result},
    handles::{Claim, Handle},
};
use crate::{
    backend::egl::surface::{self, Surface},
    context::{self, Context},
    sys,
};

thread_local! {
    static CURRENT: Current = {
        // Destructors run newest first, and ours needs the context model's record of this thread.
        context::current();
        Current(RefCell::new(None))
    };
}

struct Current(RefCell<Option<Rc<Binding>>>);

impl Drop for Current {
    /// As on Windows, a thread that ends gives its context up.
    fn drop(&mut self) {
        match self.0.take() {
            // The main thread's destructors run only as the process exits.
            Some(binding) if !sys::is_main_thread() => guard((), move || _ = binding.unbind()),
            binding => std::mem::forget(binding),
        }
    }
}

/// It keeps all that is current alive, whatever becomes of the handles.
pub(super) struct Binding {
    pub context: Arc<RenderingContext>,
    /// Draw and read. An associated context has none.
    pub dcs: Option<[Arc<Dc>; 2]>,
    gl: Arc<Context>,
    surfaces: Option<[Arc<Surface>; 2]>,
    _claims: Vec<Claim>,
}

impl Binding {
    /// The program may have replaced the context through EGL.
    fn is_in_force(&self) -> bool {
        context::with_current(|current| current.is(&self.gl)) == Some(true)
    }

    fn unbind(&self) -> bool {
        !self.is_in_force() || self.gl.system.make_current(&self.gl, false)
    }
}

fn recorded() -> Option<Rc<Binding>> {
    CURRENT.try_with(|current| current.0.borrow().clone()).ok()?
}

fn record(binding: Option<Binding>) {
    // A thread that is ending has no record to keep.
    let _previous = CURRENT.try_with(|current| current.0.replace(binding.map(Rc::new)));
}

pub(super) fn binding() -> Option<Rc<Binding>> {
    recorded().filter(|binding| binding.is_in_force())
}

/// NULL where there are no DCs.
pub(super) fn handles(dcs: &Option<[Arc<Dc>; 2]>) -> [Handle; 2] {
    dcs.as_ref().map(|dcs| dcs.each_ref().map(|dc| dc.handle)).unwrap_or_default()
}

/// Releases the thread's context, if it has one that `is_meant`.
pub(super) fn release_if(is_meant: impl FnOnce(&RenderingContext) -> bool) -> Result<()> {
    if let Some(binding) = recorded().filter(|binding| is_meant(&binding.context)) {
        binding.unbind().then(|| record(None)).ok_or(Code::NoSystemResources)?;
    }
    Ok(())
}

/// If it fails, the previous context stays current.
pub(super) fn make_current(context: Arc<RenderingContext>, dcs: Option<[Arc<Dc>; 2]>) -> Result<()> {
    // Programs do this every frame.
    if binding().is_some_and(|now| now.context.handle == context.handle && handles(&now.dcs) == handles(&dcs)) {
        return Ok(());
    }
    if let Some([draw, read]) = &dcs {
        context.facts.check_make_current(draw.facts(), read.facts())?;
    }
    let mut claims = vec![context.owner.claim()?];
    for dc in dcs.iter().flatten() {
        claims.extend(dc.claim()?);
    }
    let gl = context.gl();
    let surfaces = dcs.as_ref().map(|dcs| surfaces(&gl, context.facts.format, dcs)).transpose()?.flatten();
    gl.release_other_system();
    surface::make_current(&gl.stack, surfaces.as_ref())?;
    if let Some((dcs, surfaces)) = dcs.as_ref().zip(surfaces.as_ref()) {
        dcs.iter().zip(surfaces).for_each(|(dc, surface)| dc.keep(surface));
        context.choose_draw_buffer(&dcs[0]);
    }
    record(Some(Binding { context, dcs, gl, surfaces, _claims: claims }));
    Ok(())
}

fn surfaces(gl: &Context, format: Option<PixelFormat>, dcs: &[Arc<Dc>; 2]) -> Result<Option<[Arc<Surface>; 2]>> {
    let draw = dcs[0].surface_for(gl.display(), format)?;
    let read = if Arc::ptr_eq(&dcs[0], &dcs[1]) { draw.clone() } else { dcs[1].surface_for(gl.display(), format)? };
    if draw.is_none() && read.is_none() {
        return Ok(None);
    }
    // EGL takes two surfaces or none.
    let or_one_pixel = |surface: Option<_>| {
        surface.map_or_else(|| Surface::pbuffer(gl.display(), PixelFormat::default(), [1, 1]).map(Arc::new), Ok)
    };
    Ok(Some([or_one_pixel(draw)?, or_one_pixel(read)?]))
}

/// EGL swaps only the current draw surface. A DC that is not a window's has nothing to show.
pub(super) fn swap(dc: &Dc) -> Result<()> {
    let draws_to_it = |binding: &Rc<Binding>| binding.dcs.as_ref().is_some_and(|[draw, _]| draw.handle == dc.handle);
    match &binding().filter(draws_to_it).ok_or(Code::InvalidOperation)?.surfaces {
        Some([draw, _]) if dc.is_window() && !draw.swap() => Err(Code::InvalidWindowHandle.into()),
        _ => Ok(()),
    }
}
