//! What blits keep for each share group.

use std::sync::{Arc, OnceLock};

use super::{images::Images, own_names::OwnNames};
use crate::context::Context;

/// What concerns the objects that contexts share.
#[derive(Default)]
pub(super) struct GroupState {
    pub images: Images,
    pub own_names: OwnNames,
}

/// The state of a context's share group, which `wglShareLists` may change once.
struct Membership {
    first: Arc<GroupState>,
    joined: OnceLock<Arc<GroupState>>,
}

fn present_group(context: &Context) -> Arc<GroupState> {
    context.share_group().get::<Arc<GroupState>>().clone()
}

fn membership(context: &Context) -> &Membership {
    context.attachments.get_or_init(|| Membership { first: present_group(context), joined: OnceLock::new() })
}

pub(super) fn group(context: &Context) -> &Arc<GroupState> {
    let Membership { first, joined } = membership(context);
    joined.get().unwrap_or(first)
}

/// Whether the context would lose objects of a blit if it left its share group.
#[cfg(windows)]
pub(crate) fn has_staging(context: &Context) -> bool {
    !group(context).own_names.is_empty()
}

/// Call this when the context has joined another share group.
#[cfg(windows)]
pub(crate) fn follow_group(context: &Context) {
    membership(context).joined.get_or_init(|| present_group(context));
}

/// Deletes the staging that the current context's share group no longer needs. It raises no GL error.
pub(super) fn delete_pending(context: &Context) {
    group(context).own_names.delete_pending();
}
