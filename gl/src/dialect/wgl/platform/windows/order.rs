//! The calls that have a place in a context's order of commands. On Linux they pass the hooks of EGL.

use std::sync::Arc;

use crate::{
    Error, ErrorKind, Result,
    backend::wgl::{Pbuffer, Zink, Zinks},
    context::{self, Context},
    ffi::Handle,
    services, stream,
};

/// Notes a new context, unless its handle is NULL.
pub fn record(zinks: &'static Zinks, zink: &Zink, share: Option<&Context>, handle: Handle) {
    services::create_context(zinks, zink.display(), share.map(Context::handle).unwrap_or_default(), [], || handle);
}

pub fn destroy(context: &Context) {
    stream::destroy(context.handle(), || context.system.destroy_in_stack(context));
}

pub fn share(zinks: &Zinks, host: &Context, joiner: &Context) -> Result<()> {
    let refuse = |reason| Err(Error::new(ErrorKind::BadMatch, reason));
    if !joiner.may_join() {
        return refuse("the second context shares with another already");
    }
    if services::blit::has_staging(joiner) || stream::has_recorded_work(joiner) {
        return refuse("the second context has objects of a blit, or commands behind a wait");
    }
    if !zinks.share(host, joiner) {
        return refuse("the contexts are on different GPUs");
    }
    joiner.join(host);
    services::blit::follow_group(joiner);
    Ok(())
}

/// Returns whether the stack has bound it. If not, the previous context is still current.
pub fn bind(context: &Arc<Context>, drawables: [usize; 2]) -> Result<bool> {
    let previous = context::current().filter(|previous| stream::is_bound(previous));
    let previous = previous.map(|previous| (previous.drawables(), previous));
    stream::switch(Some(context.clone()), drawables, || {
        let is_bound = context.system.bind_in_stack(context, drawables);
        // Mesa leaves no context current when it fails.
        match &previous {
            // An EGL context is in another stack, which knows nothing of this one.
            Some((_, other)) if is_bound && other.system.name() != context.system.name() => {
                other.system.unbind_in_stack(other);
            }
            _ if is_bound => {}
            Some((drawables, previous)) => _ = previous.system.bind_in_stack(previous, *drawables),
            None => context.system.unbind_in_stack(context),
        }
        is_bound
    })
}

pub fn release(context: &Context) -> Result<()> {
    let unbind = || {
        context.system.unbind_in_stack(context);
        true
    };
    stream::switch(None, [0; 2], unbind).map(drop)
}

/// A pbuffer lasts until the commands that were recorded for it have run.
pub fn destroy_pbuffer(zink: &Zink, pbuffer: Pbuffer) {
    stream::destroy_drawable(zink.display().addr(), pbuffer.window.0, move || {
        drop(pbuffer);
        true
    });
}

pub fn swap(swap: impl FnOnce() -> bool + Send + 'static) -> bool {
    stream::swap(swap)
}
