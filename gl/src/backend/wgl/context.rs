//! Mesa's WGL contexts.

use std::ptr::{self, null_mut};

use parking_lot::Mutex;
use tandem_core::{
    context_request::{ContextRequest, Profile},
    wgl::pixel_format::PixelFormat,
};

use super::{mesa::Zink, pbuffer::LocalPbuffer, window::Window};
use crate::{Result, backend::interface::Drawables, ffi::Handle};

pub(super) struct ZinkContext {
    pub zink: &'static Zink,
    /// Mesa's handle.
    number: u32,
    /// One of this screen's own.
    pub format: PixelFormat,
    pub request: ContextRequest,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    /// The address of its `struct stw_context`, which only a binding reveals.
    address: Option<usize>,
    /// Whether its first window was one of Tandem's, from which Mesa has taken the viewport.
    lacks_viewport: bool,
}

/// The start of Mesa's `struct stw_context`.
#[repr(C)]
struct MesaContext {
    state_tracker: Handle,
    number: u32,
    format: Handle,
}

impl Zink {
    /// Mesa lists the extensions for OpenGL ES even if it was built without it.
    pub fn has_es(&'static self) -> bool {
        *self.has_es.get_or_init(|| {
            let request = ContextRequest { version: (2, 0), profile: Profile::Es, ..Default::default() };
            matches!(ZinkContext::create(self, None, &request, self.formats.usual()), Ok(Some(_)))
        })
    }
}

impl Drop for ZinkContext {
    fn drop(&mut self) {
        // SAFETY: the number is that of a live context, and this is its last use.
        unsafe { (self.zink.exports.DrvDeleteContext)(self.number) };
    }
}

impl ZinkContext {
    /// `None` if Mesa refuses the request.
    pub fn create(
        zink: &'static Zink,
        share: Option<&Self>,
        request: &ContextRequest,
        format: PixelFormat,
    ) -> Result<Option<Self>> {
        // Both are only hints, and Mesa's WGL refuses them.
        let request = ContextRequest { has_no_errors: false, flushes_on_release: true, ..*request };
        let attributes = [request.attributes().as_flattened(), &[0]].concat();
        // SAFETY: the DC is live, the shared context is one of this screen, and the list ends with 0.
        let create = |dc| unsafe {
            match share {
                // The other function makes two contexts, and keeps one.
                None if request == ContextRequest::default() => (zink.exports.DrvCreateContext)(dc),
                _ => {
                    let share = share.map_or(0, |share| share.number as usize);
                    (zink.extensions.wglCreateContextAttribsARB)(dc, share, attributes.as_ptr()) as u32
                }
            }
        };
        // Mesa takes a context's format from a window.
        let number = LocalPbuffer::new(zink, format, [1, 1])?.window.with_dc(create).filter(|&number| number != 0);
        Ok(number.map(|number| Self { zink, number, format, request, state: Mutex::default() }))
    }

    /// Gives up its own objects for those of `host`.
    pub fn share_objects_of(&self, host: &Self) -> bool {
        // SAFETY: both are live contexts of one screen.
        ptr::eq(self.zink, host.zink) && unsafe { (self.zink.exports.DrvShareLists)(host.number, self.number) } != 0
    }

    /// If it fails, the thread may have no context of this screen.
    pub fn bind(&self, drawables: Drawables) -> bool {
        let mut state = self.state.lock();
        if drawables == [0; 2] {
            return self.bind_to_nothing(&mut state).is_some();
        }
        let windows = drawables.map(Window);
        let is_bound =
            self.bind_to(windows, &mut state) || self.forget_format(&mut state) && self.bind_to(windows, &mut state);
        if is_bound && std::mem::take(&mut state.lacks_viewport) {
            self.set_viewport(windows[0].size());
        }
        is_bound
    }

    fn bind_to(&self, [draw, read]: [Window; 2], state: &mut State) -> bool {
        // SAFETY: the DCs and the context are live.
        let bind =
            |draw, read| unsafe { (self.zink.extensions.wglMakeContextCurrentARB)(draw, read, self.number as usize) };
        let result =
            draw.with_dc(|dc| if draw == read { Some(bind(dc, dc)) } else { read.with_dc(|read| bind(dc, read)) });
        let is_bound = result.flatten().is_some_and(|result| result != 0);
        if is_bound {
            // SAFETY: it takes no argument.
            state.address = Some(unsafe { (self.zink.exports.stw_current_context)() }.expose_provenance());
        }
        is_bound
    }

    /// Returns Mesa's context.
    fn bind_to_nothing(&self, state: &mut State) -> Option<*mut MesaContext> {
        // The window must last until the context has left it.
        let mut first_window = None;
        if state.address.is_none() {
            let pbuffer = first_window.insert(LocalPbuffer::new(self.zink, self.format, [1, 1]).ok()?);
            if self.bind_to([pbuffer.window; 2], state) {
                self.set_viewport([0, 0]);
                state.lacks_viewport = true;
            }
        }
        let context: Handle = ptr::with_exposed_provenance_mut(state.address?);
        // SAFETY: the context is live, and NULL stands for no framebuffer.
        (unsafe { (self.zink.exports.stw_make_current)(null_mut(), null_mut(), context) } != 0)
            .then_some(context.cast())
    }

    /// Mesa's WGL binds a context only to windows of its very format, unless it has none, as those of Mesa's EGL may.
    /// GL itself still refuses buffers with other bits. Returns whether the context had a format until now.
    fn forget_format(&self, state: &mut State) -> bool {
        let Some(context) = self.bind_to_nothing(state) else { return false };
        // SAFETY: the structure is longer than `MesaContext` in every Mesa, and this thread has the context. It is
        // written only if it holds the two known values in their places.
        unsafe {
            let format = (self.zink.exports.stw_pixelformat_get_info)(self.format.index);
            let is_as_expected = (*context).number == self.number && (*context).format == format;
            if is_as_expected {
                (*context).format = null_mut();
            }
            is_as_expected
        }
    }

    /// As GL does when a context is first bound to a window. The context is current.
    fn set_viewport(&self, [width, height]: [i32; 2]) {
        // SAFETY: neither takes a pointer.
        unsafe {
            (self.zink.extensions.glViewport)(0, 0, width, height);
            (self.zink.extensions.glScissor)(0, 0, width, height);
        }
    }
}
