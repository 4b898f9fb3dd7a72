//! The extensions, with no knowledge of a window system or of one another's insides.

pub(crate) mod association;
pub(crate) mod blit;
pub(crate) mod compile;
pub(crate) mod extensions;
pub(crate) mod fence;
pub(crate) mod semaphore;

use std::sync::Arc;

use crate::{
    backend::Backend,
    context::{self, Context},
    ffi::Handle,
    stream,
};

struct Services;

impl stream::Observer for Services {
    fn first_bound(&self, context: &Arc<Context>) {
        compile::apply_setting(context);
    }

    fn will_bind(&self, context: &Arc<Context>, drawables: [usize; 2]) {
        blit::hand_over(context, drawables);
    }

    fn flushed(&self, context: &Arc<Context>) {
        blit::publish(context);
    }

    fn closed(&self, context: &Arc<Context>, is_current: bool) {
        blit::close(context, is_current);
    }
}

/// Runs the stack's function that creates a context, and gives that the services. `attributes` are read only if it succeeds.
pub(crate) fn create_context(
    system: &'static dyn Backend,
    display: Handle,
    share: Handle,
    attributes: impl IntoIterator<Item = [i32; 2]>,
    create: impl FnOnce() -> Handle,
) -> Handle {
    stream::set_observer(&Services);
    context::create(system, display, share, attributes, create)
}
