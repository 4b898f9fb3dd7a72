//! Rendering contexts.

use std::sync::Arc;

use parking_lot::Mutex;
use tandem_core::{
    context_request::ContextRequest,
    gpu::Gpu,
    wgl::{ContextFacts, ContextKind},
};

use super::{
    current,
    dc::Dc,
    error::{Code, Failure, Result},
    gpus,
    handles::{Handle, Owner, Table},
};
use crate::{ErrorKind, context::Context, context::gl_errors::quietly, gl};

static CONTEXTS: Table<RenderingContext> = Table::new();

pub(super) struct RenderingContext {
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
    /// What [`RenderingContext::choose_draw_buffer`] last chose.
    draw_buffer: Option<u32>,
}

impl Drop for State {
    fn drop(&mut self) {
        self.gl.system.destroy(&self.gl);
    }
}

impl RenderingContext {
    /// For use by the program, after which `wglShareLists` will not replace it.
    pub fn gl(&self) -> Arc<Context> {
        let mut state = self.state.lock();
        state.is_new = false;
        state.gl.clone()
    }

    /// A context with no config keeps the draw buffer of its first binding, which is the front one if that had no
    /// drawable. Call this when it has become current on one.
    pub fn choose_draw_buffer(&self, dc: &Dc) {
        // An EGL pbuffer has one buffer, which Mesa's `glClearBuffer` finds only by this name.
        let buffer = if dc.is_window() { gl::BACK } else { gl::FRONT };
        let (context, before) = (self.gl(), self.state.lock().draw_buffer.replace(buffer));
        if before != Some(buffer) && !context.version().is_es && !context.is_recording() {
            quietly(&context, || {
                let _bound = gl::bound(gl::BindFramebuffer, gl::DRAW_FRAMEBUFFER, gl::DRAW_FRAMEBUFFER_BINDING, 0);
                // SAFETY: it takes no pointer.
                unsafe { gl::DrawBuffer(buffer) };
            });
            crate::services::blit::state::state(&context).framebuffers.forget();
        }
    }
}

pub(super) fn find(handle: Handle) -> Result<Arc<RenderingContext>> {
    Ok(CONTEXTS.get(handle)?)
}

/// Associated contexts have functions of their own, which take no other.
pub(super) fn find_of_kind(handle: Handle, is_associated: bool) -> Result<Arc<RenderingContext>> {
    Ok(Some(find(handle)?).filter(|it| it.facts.kind.is_associated() == is_associated).ok_or(Code::InvalidOperation)?)
}

pub(super) fn create_from(dc: &Dc, share: Handle, request: ContextRequest) -> Result<Handle> {
    let facts = dc.facts();
    create(facts.inherited(), gpus::first(facts.kind.mask())?, share, request)
}

pub(super) fn create_associated(gpu: &'static Gpu, share: Handle, request: ContextRequest) -> Result<Handle> {
    create(ContextFacts { kind: ContextKind::Associated(gpu.id), format: None }, gpu, share, request)
}

fn create(facts: ContextFacts, gpu: &'static Gpu, share: Handle, request: ContextRequest) -> Result<Handle> {
    let share = share.non_null().map(find).transpose().map_err(|_| Code::InvalidOperation)?;
    if let Some(share) = &share {
        facts.kind.check_share(share.facts.kind)?;
        check_reset_strategies(&request, &share.request)?;
    }
    let gl = gpus::create(gpu, share.as_ref().map(|share| share.gl()).as_deref(), &request)?;
    let state = Mutex::new(State { gl, is_new: share.is_none(), draw_buffer: None });
    let context = RenderingContext { handle: Handle::unique(), facts, gpu, owner: Owner::default(), request, state };
    Ok(CONTEXTS.insert(context.handle, Arc::new(context)))
}

fn check_reset_strategies(one: &ContextRequest, other: &ContextRequest) -> Result<()> {
    let cause = crate::Error::new(ErrorKind::BadMatch, "contexts that share objects need the same reset strategy");
    if one.loses_context_on_reset == other.loses_context_on_reset { Ok(()) } else { Err(Failure::from(cause)) }
}

pub(super) fn delete(context: &RenderingContext) -> Result<()> {
    let _claim = context.owner.claim()?;
    current::release_if(|current| current.handle == context.handle)?;
    Ok(CONTEXTS.remove(context.handle).map(drop)?)
}

/// EGL shares only at creation, so the one of the two that is new is made again.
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
    pair.sort_by_key(|(_, state)| state.is_new);
    let [(_, host), (joiner, joining)] = &mut pair;
    if host.gl.shares_with(&joining.gl) {
        return Ok(());
    }
    if !joining.is_new {
        let cause = "each of the contexts has been current or shared already";
        return Err(crate::Error::new(ErrorKind::BadMatch, cause).into());
    }
    let gl = gpus::create(joiner.gpu, Some(&host.gl), &joiner.request)?;
    **joining = State { gl, is_new: false, draw_buffer: None };
    host.is_new = false;
    Ok(())
}
