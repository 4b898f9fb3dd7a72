//! The thread's current context and DCs.

use std::{cell::RefCell, mem::ManuallyDrop, rc::Rc, sync::Arc};

use tandem_layer::guard;

use super::{
    context::{Contexts, RenderingContext},
    dc::Dc,
    error::{Code, Result},
    handles::{Claim, Handle},
    platform::Surface,
};
use crate::context::{self, Context};

thread_local! {
    /// It has no destructor, since a program's own destructors and `atexit` handlers use WGL after ours have run.
    static CURRENT: ManuallyDrop<RefCell<Option<Rc<Binding>>>> = const { ManuallyDrop::new(RefCell::new(None)) };
}

/// A DC and the handle that the program knows it by. On Windows a window has many.
#[derive(Clone)]
pub(super) struct NamedDc {
    pub handle: Handle,
    pub dc: Arc<Dc>,
}

/// It keeps all that is current alive, whatever becomes of the handles.
pub(super) struct Binding {
    pub context: Arc<RenderingContext>,
    /// Draw and read. An associated context has none.
    pub dcs: Option<[NamedDc; 2]>,
    gl: Arc<Context>,
    surfaces: Option<[Arc<Surface>; 2]>,
    _claims: Vec<Claim>,
}

impl Binding {
    /// The program may have replaced the context through EGL.
    fn is_in_force(&self) -> bool {
        context::with_current(|current| current.is(&self.gl)) == Some(true)
    }

    fn draws_to(&self, dc: &Arc<Dc>) -> bool {
        self.dcs.as_ref().is_some_and(|[draw, _]| Arc::ptr_eq(&draw.dc, dc))
    }
}

fn recorded() -> Option<Rc<Binding>> {
    CURRENT.try_with(|current| current.borrow().clone()).ok()?
}

fn record(binding: Option<Binding>) {
    let _previous = CURRENT.try_with(|current| current.replace(binding.map(Rc::new)));
}

pub(super) fn binding() -> Option<Rc<Binding>> {
    recorded().filter(|binding| binding.is_in_force())
}

/// NULL where there are no DCs.
pub(super) fn handles(dcs: &Option<[NamedDc; 2]>) -> [Handle; 2] {
    dcs.as_ref().map(|dcs| dcs.each_ref().map(|dc| dc.handle)).unwrap_or_default()
}

/// Releases the thread's context, if it has one that `is_meant`.
pub(super) fn release_if(is_meant: impl FnOnce(&RenderingContext) -> bool) -> Result<()> {
    if let Some(binding) = recorded().filter(|binding| is_meant(&binding.context)) {
        if binding.is_in_force() {
            binding.context.platform.release(&binding.gl)?;
        }
        record(None);
    }
    Ok(())
}

/// As on Windows, a thread that ends gives its context up.
fn release_at_exit() {
    guard((), || _ = release_if(|_| true));
}

pub(super) fn delete(contexts: &Contexts, context: &RenderingContext) -> Result<()> {
    let _claim = context.owner.claim()?;
    release_if(|current| current.handle == context.handle)?;
    contexts.remove(context.handle)
}

/// If it fails, the previous context stays current.
pub(super) fn make_current(context: Arc<RenderingContext>, dcs: Option<[NamedDc; 2]>) -> Result<()> {
    // Programs do this every frame.
    let is_current = |now: Rc<Binding>| {
        let has_same_window = dcs.as_ref().is_none_or(|[draw, _]| now.draws_to(&draw.dc));
        now.context.handle == context.handle && handles(&now.dcs) == handles(&dcs) && has_same_window
    };
    if binding().is_some_and(is_current) {
        return Ok(());
    }
    if let Some([draw, read]) = &dcs {
        context.facts.check_make_current(draw.dc.facts(), read.dc.facts())?;
    }
    let mut claims = vec![context.owner.claim()?];
    for named in dcs.iter().flatten() {
        claims.extend(named.dc.claim()?);
    }
    context.adopt_format(dcs.as_ref().and_then(|[draw, _]| draw.dc.facts().format))?;
    let gl = context.gl();
    let surfaces = dcs.as_ref().map(|dcs| surfaces(&context, dcs)).transpose()?.flatten();
    context.platform.bind(&gl, surfaces.as_ref())?;
    if let Some((dcs, surfaces)) = dcs.as_ref().zip(surfaces.as_ref()) {
        for (named, surface) in dcs.iter().zip(surfaces) {
            named.dc.keep(context.gpu, surface);
        }
        *dcs[0].dc.painter.lock() = context.handle;
        context.choose_draw_buffer(&dcs[0].dc);
    }
    context.platform.at_thread_exit(release_at_exit);
    record(Some(Binding { context, dcs, gl, surfaces, _claims: claims }));
    Ok(())
}

fn surfaces(context: &RenderingContext, [draw, read]: &[NamedDc; 2]) -> Result<Option<[Arc<Surface>; 2]>> {
    let (platform, gpu, format) = (context.platform, context.gpu, context.facts.format);
    let is_one_dc = Arc::ptr_eq(&draw.dc, &read.dc);
    let draw = draw.dc.surface_for(platform, gpu, format)?;
    let read = if is_one_dc { draw.clone() } else { read.dc.surface_for(platform, gpu, format)? };
    if draw.is_none() && read.is_none() {
        return Ok(None);
    }
    // The stacks take two surfaces or none.
    let or_one_pixel = |surface| match surface {
        Some(surface) => Ok(surface),
        None => platform.pbuffer(gpu, format.unwrap_or(platform.formats()?.usual()), [1, 1]).map(Arc::new),
    };
    Ok(Some([or_one_pixel(draw)?, or_one_pixel(read)?]))
}

/// The stacks swap only the current draw surface, so another window's last context is made current for the swap.
pub(super) fn swap(contexts: &Contexts, target: NamedDc) -> Result<()> {
    let before = binding();
    match &before {
        Some(binding) if binding.draws_to(&target.dc) => return swap_current(binding),
        Some(binding) if binding.dcs.is_none() => return Err(Code::InvalidOperation.into()),
        // A context of EGL or GLX could not be put back.
        None if context::with_current(|_| ()).is_some() => return Err(Code::InvalidOperation.into()),
        _ => {}
    }
    let painter = *target.dc.painter.lock();
    let painter = contexts.find(painter).map_err(|_| Code::InvalidOperation)?;
    make_current(painter, Some([target.clone(), target]))?;
    let swapped = binding().map_or(Ok(()), |binding| swap_current(&binding));
    match before {
        Some(before) => make_current(before.context.clone(), before.dcs.clone())?,
        None => release_if(|_| true)?,
    }
    swapped
}

/// A DC that is not a window's has nothing to show.
fn swap_current(binding: &Binding) -> Result<()> {
    match (&binding.dcs, &binding.surfaces) {
        (Some([draw, _]), Some([surface, _])) if draw.dc.is_window() => {
            let interval = *draw.dc.swap_interval.lock();
            binding.context.platform.swap(surface, interval)
        }
        _ => Ok(()),
    }
}
