//! Rendering contexts.

use std::sync::Arc;

use parking_lot::Mutex;
use tandem_core::{
    context_request::ContextRequest,
    gpu::Gpu,
    wgl::{ContextFacts, ContextKind, pixel_format::PixelFormat},
};

use super::{
    dc::Dc,
    error::{Code, Failure, Result},
    gpus,
    handles::{Counter, Handle, Kind, Owner, Table},
    platform::Platform,
};
use crate::{
    ErrorKind,
    context::{Context, gl_errors::quietly},
    gl,
};

pub(super) struct RenderingContext {
    pub platform: &'static Platform,
    pub handle: Handle,
    pub facts: ContextFacts,
    pub gpu: &'static Gpu,
    pub owner: Owner,
    request: ContextRequest,
    state: Mutex<State>,
}

struct State {
    gl: Arc<Context>,
    /// Whether it has never been current or shared, so that nobody could tell if `gl` were replaced.
    is_new: bool,
    /// The draw buffer that suited its last drawable.
    draw_buffer: Option<u32>,
}

impl Drop for RenderingContext {
    fn drop(&mut self) {
        self.platform.destroy(&self.state.get_mut().gl);
    }
}

impl RenderingContext {
    /// For use by the program, after which it will not be replaced.
    pub fn gl(&self) -> Arc<Context> {
        let mut state = self.state.lock();
        state.is_new = false;
        state.gl.clone()
    }

    /// Where the stack's contexts must have a pixel format, one that was given none takes that of its first drawable.
    pub fn adopt_format(&self, format: Option<PixelFormat>) -> Result<()> {
        let mut state = self.state.lock();
        if Platform::CONTEXTS_HAVE_FORMATS && state.is_new && self.facts.format.is_none() && format.is_some() {
            self.remake(&mut state, None, format)?;
        }
        Ok(())
    }

    fn remake(&self, state: &mut State, share: Option<&Context>, format: Option<PixelFormat>) -> Result<()> {
        let gl = self.platform.create(self.gpu, share, &self.request, format)?;
        let replaced = std::mem::replace(&mut state.gl, gl);
        self.platform.destroy(&replaced);
        Ok(())
    }

    /// A context keeps its draw buffer, which a drawable of another kind lacks. Call this when it is current on one.
    pub fn choose_draw_buffer(&self, dc: &Dc) {
        let buffer = Platform::draw_buffer(dc.facts());
        if self.state.lock().draw_buffer.replace(buffer) != Some(buffer) {
            crate::stream::in_order(&self.gl(), move |context| set_default_draw_buffer(context, buffer));
        }
    }
}

/// The context is current.
fn set_default_draw_buffer(context: &Context, buffer: u32) {
    if !context.version().is_es && !context.is_recording() {
        quietly(context, || {
            let _bound = gl::bound(gl::BindFramebuffer, gl::DRAW_FRAMEBUFFER, gl::DRAW_FRAMEBUFFER_BINDING, 0);
            // SAFETY: it takes no pointer.
            unsafe { gl::DrawBuffer(buffer) };
        });
        crate::stream::commands(context).note_retarget();
    }
}

#[derive(Default)]
pub(super) struct Contexts {
    table: Table<RenderingContext>,
    handles: Counter,
}

impl Contexts {
    pub fn find(&self, handle: Handle) -> Result<Arc<RenderingContext>> {
        Ok(self.table.get(handle)?)
    }

    /// Associated contexts have functions of their own, which take no other.
    pub fn find_of_kind(&self, handle: Handle, is_associated: bool) -> Result<Arc<RenderingContext>> {
        let context = self.find(handle)?;
        if context.facts.kind.is_associated() == is_associated {
            Ok(context)
        } else {
            Err(Code::InvalidOperation.into())
        }
    }

    pub fn create_from(
        &self,
        platform: &'static Platform,
        dc: &Dc,
        share: Handle,
        request: ContextRequest,
    ) -> Result<Handle> {
        let facts = dc.facts();
        self.create(platform, facts.inherited(), gpus::first(platform, facts.kind.mask())?, share, request)
    }

    pub fn create_associated(
        &self,
        platform: &'static Platform,
        gpu: &'static Gpu,
        share: Handle,
        request: ContextRequest,
    ) -> Result<Handle> {
        self.create(platform, ContextFacts { kind: ContextKind::Associated(gpu.id), format: None }, gpu, share, request)
    }

    fn create(
        &self,
        platform: &'static Platform,
        facts: ContextFacts,
        gpu: &'static Gpu,
        share: Handle,
        request: ContextRequest,
    ) -> Result<Handle> {
        let share = share.non_null().map(|share| self.find(share)).transpose().map_err(|_| Code::InvalidOperation)?;
        if let Some(share) = &share {
            facts.kind.check_share(share.facts.kind)?;
            check_reset_strategies(&request, &share.request)?;
        }
        let gl = platform.create(gpu, share.as_ref().map(|share| share.gl()).as_deref(), &request, facts.format)?;
        let state = Mutex::new(State { gl, is_new: share.is_none(), draw_buffer: None });
        let handle = self.handles.next(Kind::Context);
        let context = RenderingContext { platform, handle, facts, gpu, owner: Owner::default(), request, state };
        Ok(self.table.insert(handle, Arc::new(context)))
    }

    pub fn remove(&self, handle: Handle) -> Result<()> {
        Ok(self.table.remove(handle).map(drop)?)
    }
}

fn check_reset_strategies(one: &ContextRequest, other: &ContextRequest) -> Result<()> {
    let cause = crate::Error::new(ErrorKind::BadMatch, "contexts that share objects need the same reset strategy");
    if one.loses_context_on_reset == other.loses_context_on_reset { Ok(()) } else { Err(Failure::from(cause)) }
}

/// A context joins a share group at its creation, so the one of the two that is new is made again.
pub(super) fn share_lists(first: &RenderingContext, second: &RenderingContext) -> Result<()> {
    first.facts.kind.check_share(second.facts.kind)?;
    check_reset_strategies(&first.request, &second.request)?;
    if first.handle == second.handle {
        return Ok(());
    }
    // Every thread locks the older one first.
    let mut pair = [first, second];
    pair.sort_by_key(|context| context.handle);
    let mut pair = pair.map(|context| (context, context.state.lock()));
    pair.sort_by_key(|(context, state)| (state.is_new, context.handle == second.handle));
    let [(_, host), (joiner, joining)] = &mut pair;
    if host.gl.shares_with(&joining.gl) {
        return Ok(());
    }
    if joining.is_new {
        joiner.remake(joining, Some(&host.gl), joiner.facts.format)?;
    } else {
        let _claim = joiner.owner.claim().map_err(|_| Code::InvalidOperation)?;
        joiner.platform.share_in_place(&host.gl, &joining.gl)?;
    }
    (host.is_new, joining.is_new) = (false, false);
    Ok(())
}
