//! The screens of all GPUs, as one back end.

use std::{
    cell::Cell,
    collections::BTreeMap,
    ffi::{CStr, c_void},
    ptr,
    sync::{Arc, OnceLock},
};

use parking_lot::{Mutex, ReentrantMutex};
use tandem_core::{
    context_request::ContextRequest,
    gpu::{Gpu, MAX_GPUS},
    wgl::pixel_format::PixelFormat,
};
use tandem_layer::registry;

use super::{context::ZinkContext, mesa::Zink, window::Window};
use crate::{
    Error, ErrorKind, Result,
    backend::interface::{Backend, Drawables, StackContext},
    ffi::Handle,
    gl, sys,
};

pub(crate) struct Zinks {
    gpus: OnceLock<&'static [Gpu]>,
    /// By GPU id. A copy of Mesa tries only once to open its screen, so a failure is kept too.
    screens: [OnceLock<Result<Zink>>; MAX_GPUS + 1],
    /// Whether the thread that holds it is inside Vulkan's loader.
    is_opening: ReentrantMutex<Cell<bool>>,
    /// By address, which is a context's handle, since the numbers of Mesa's copies overlap.
    contexts: Mutex<BTreeMap<usize, Arc<ZinkContext>>>,
}

impl Default for Zinks {
    fn default() -> Self {
        Self {
            gpus: OnceLock::new(),
            screens: [const { OnceLock::new() }; MAX_GPUS + 1],
            is_opening: Default::default(),
            contexts: Mutex::default(),
        }
    }
}

impl Zinks {
    /// Vulkan's loader and drivers may use OpenGL as they start, through DXGI for one. That comes back here, and fails.
    fn opening<T>(&self, open: impl FnOnce() -> Result<T>) -> Result<T> {
        let is_opening = self.is_opening.lock();
        if is_opening.replace(true) {
            return Err(Error::new(ErrorKind::BadAccess, "it was called while Tandem was starting Vulkan"));
        }
        let _done = gl::Restore(|| is_opening.set(false));
        // A program with Tandem's opengl32.dll beside it needs no launcher.
        let _layer = sys::Variable::set("TANDEM_ENABLE", "1");
        open()
    }

    pub fn gpus(&self) -> Result<&'static [Gpu]> {
        if let Some(gpus) = self.gpus.get() {
            return Ok(gpus);
        }
        let gpus = self.opening(|| Ok(registry::gpus()?))?;
        Ok(self.gpus.get_or_init(|| gpus))
    }

    pub fn on(&self, gpu: &'static Gpu) -> Result<&Zink> {
        let screen = &self.screens[gpu.id.get() as usize];
        let opened = match screen.get() {
            Some(opened) => opened,
            None => self.opening(|| Ok(screen.get_or_init(|| Zink::open(gpu))))?,
        };
        opened.as_ref().map_err(Error::clone)
    }

    /// Returns the context's handle, or NULL if Mesa refuses the request. Mesa's contexts all have a format.
    pub fn create(
        &'static self,
        gpu: &'static Gpu,
        share: Option<&StackContext>,
        request: &ContextRequest,
        format: Option<PixelFormat>,
    ) -> Result<Handle> {
        let zink = self.on(gpu)?;
        let format = format.map_or_else(|| Ok(zink.formats.usual()), |format| zink.own_format(format))?;
        let share = share.and_then(|share| self.find(share));
        Ok(self.keep(ZinkContext::create(zink, share.as_deref(), request, format)?))
    }

    /// Has `joiner` give up its own objects for those of `host`.
    pub fn share(&self, host: &StackContext, joiner: &StackContext) -> bool {
        self.find(host).zip(self.find(joiner)).is_some_and(|(host, joiner)| joiner.share_objects_of(&host))
    }

    fn keep(&self, context: Option<ZinkContext>) -> Handle {
        let Some(context) = context.map(Arc::new) else { return ptr::null_mut() };
        let handle: Handle = Arc::as_ptr(&context).cast_mut().cast();
        self.contexts.lock().insert(handle.addr(), context);
        handle
    }

    fn find(&self, context: &StackContext) -> Option<Arc<ZinkContext>> {
        self.contexts.lock().get(&context.handle().addr()).cloned()
    }
}

impl Backend for Zinks {
    fn name(&self) -> &'static str {
        "WGL"
    }

    fn function(&self, context: &StackContext, name: &CStr) -> *mut c_void {
        self.find(context).map(|context| context.zink.function(name)).unwrap_or_default()
    }

    /// Nothing stands between the program and the stack but Tandem.
    fn make_current(&self, context: &StackContext, on: bool) -> bool {
        if on {
            return self.bind_in_stack(context, [0; 2]);
        }
        self.unbind_in_stack(context);
        true
    }

    fn destroy(&self, context: &StackContext) {
        self.destroy_in_stack(context);
    }

    /// Each copy of Mesa has a current context of its own.
    fn bind_in_stack(&self, context: &StackContext, drawables: Drawables) -> bool {
        let Some(context) = self.find(context) else { return false };
        let open = self.screens.iter().filter_map(|screen| screen.get()?.as_ref().ok());
        for other in open.filter(|&zink| !ptr::eq(zink, context.zink)) {
            other.release_current();
        }
        context.zink.dispatch.select();
        context.bind(drawables)
    }

    /// A window's buffers belong to the window, and so stay.
    fn unbind_in_stack(&self, context: &StackContext) {
        if let Some(context) = self.find(context) {
            context.zink.release_current();
        }
        gl::Dispatch::select_default();
    }

    fn create_sharing(&self, context: &StackContext) -> Handle {
        let create = |it: Arc<ZinkContext>| ZinkContext::create(it.zink, Some(&it), &it.request, it.format).ok()?;
        self.keep(self.find(context).and_then(create))
    }

    fn destroy_in_stack(&self, context: &StackContext) {
        let _destroyed = self.contexts.lock().remove(&context.handle().addr());
    }

    fn drawable_size(&self, _: &StackContext, drawable: usize) -> [i32; 2] {
        Window(drawable).size()
    }

    fn shares_drawables(&self) -> bool {
        true
    }
}
