//! AMD_gpu_association, apart from the dialects of GLX and WGL.

pub(crate) mod info;

use std::sync::Arc;

use tandem_core::{
    context_request::{ContextRequest, Profile},
    gpu::Gpu,
};
use tandem_layer::{Device, registry};

#[cfg(unix)]
use crate::backend::{egl, glx};
use crate::{
    Error, ErrorKind, Result,
    context::{self, Context},
    ffi::Handle,
};

/// Where a dialect keeps its contexts. Questions about a GPU go there too, and so open no second device on it.
pub(crate) struct Home {
    pub device: fn(&'static Gpu) -> Result<Arc<Device>>,
    pub create: fn(&'static Gpu, Option<&Context>, &ContextRequest) -> Result<Arc<Context>>,
    pub delete: fn(&Context),
}

#[cfg(unix)]
pub(crate) const GLX_HOME: Home = Home { device, create, delete };

pub(crate) fn gpus() -> Result<&'static [Gpu]> {
    // A program that asks for the GPUs may blit into a context that it has already.
    context::start_using();
    #[cfg(unix)]
    glx::x11::stay_connected();
    Ok(crate::backend::egl::drivers::loading(registry::gpus)?)
}

/// Those of [`gpus`] that the extensions list.
pub(crate) fn offered_gpus() -> Result<Vec<&'static Gpu>> {
    gpus()?;
    Ok(registry::offered_gpus()?)
}

pub(crate) fn gpu(id: u32) -> Result<&'static Gpu> {
    let found = gpus()?.iter().find(|gpu| gpu.id.get() == id);
    found.ok_or_else(|| Error::new(ErrorKind::BadValue, format!("there is no GPU {id}")))
}

/// libglvnd lets a thread switch only between contexts of one window system, so associated contexts use the program's.
#[cfg(unix)]
fn uses_glx() -> bool {
    *crate::process::PROCESS.glx.is_home.get_or_init(|| {
        let is_egl_program = egl::is_used_by_program() && !glx::is_used_by_program();
        tandem_layer::settings::get().angle.is_none() && !is_egl_program && glx::private::is_available()
    })
}

/// The device of a GPU's associated contexts.
#[cfg(unix)]
fn device(gpu: &Gpu) -> Result<Arc<Device>> {
    if uses_glx() { glx::private::device(gpu) } else { egl::private::device(gpu) }
}

/// The context that a stack has made on `gpu` for `request`, or why it has made none.
pub(crate) fn created(gpu: &Gpu, request: &ContextRequest, handle: Handle) -> Result<Arc<Context>> {
    context::find(handle).map_err(|_| {
        let (major, minor) = request.version;
        let api = if request.profile == Profile::Es { "OpenGL ES" } else { "OpenGL" };
        let (kind, wanted) = match request.names_a_version() {
            true => (ErrorKind::BadVersion, format!("an {api} {major}.{minor} context with these attributes")),
            false => (ErrorKind::BadAlloc, "a context".into()),
        };
        Error::new(kind, format!("the GL stack cannot make {wanted} on GPU {} ({})", gpu.id, gpu.facts.name))
    })
}

#[cfg(unix)]
pub(crate) fn create(gpu: &Gpu, share: Option<&Context>, request: &ContextRequest) -> Result<Arc<Context>> {
    let is_here = |share: &Context| share.device().is_ok_and(|device| device.gpu().id == gpu.id);
    if share.is_some_and(|share| !share.is_associated() || !is_here(share)) {
        return Err(Error::new(ErrorKind::BadMatch, "an associated context shares only with another on the same GPU"));
    }
    let create = if uses_glx() { glx::private::create } else { egl::private::create };
    created(gpu, request, create(gpu, share.map(|share| &share.stack), request)?)
        .inspect(|context| context.set_associated())
}

pub(crate) fn find(handle: Handle) -> Result<Arc<Context>> {
    Some(context::find(handle)?)
        .filter(|context| context.is_associated())
        .ok_or(Error::new(ErrorKind::BadAccess, "the context is not an associated one"))
}

/// A context that another thread has lives on until that thread releases it.
pub(crate) fn delete(context: &Context) {
    if context::with_current(|current| current.is(context)) == Some(true) {
        context.system.make_current(context, false);
    }
    context.system.destroy(context);
}
