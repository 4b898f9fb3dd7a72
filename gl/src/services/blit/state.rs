//! What blits keep for each context and each share group.

use std::sync::{Arc, OnceLock};

use parking_lot::Mutex;

use super::{
    condition::Condition,
    features::Features,
    framebuffer::Framebuffers,
    images::{Attachments, Images},
    own_names::OwnNames,
    pool::Slot,
};
use crate::context::{self, Context};

#[derive(Default)]
pub(crate) struct BlitState {
    pub framebuffers: Framebuffers,
    pub(super) attachments: Attachments,
    pub(super) condition: Condition,
    features: OnceLock<Features>,
    /// The staging for blits from this context.
    pub(super) slots: Mutex<Vec<Arc<Slot>>>,
    pub(super) group: Arc<GroupState>,
}

/// What concerns the objects that contexts share.
#[derive(Default)]
pub(super) struct GroupState {
    pub images: Images,
    pub own_names: OwnNames,
}

impl BlitState {
    /// The state of a new context, or a companion, that shares the objects of `other`.
    pub fn sharing_with(other: &Self) -> Self {
        Self { group: other.group.clone(), ..Self::default() }
    }
}

pub(crate) fn state(context: &Context) -> &BlitState {
    &context.blit
}

/// The context is current.
pub(super) fn features(context: &Context) -> Features {
    *state(context).features.get_or_init(|| Features::of(context))
}

/// Frees the staging from and to a context that is current and about to be destroyed.
#[expect(dead_code)]
pub(crate) fn release(context: &Context) {
    disconnect(context);
    delete_pending(context);
}

/// The same for a context that cannot be made current. Its share group is left with pending deletes.
///
/// The contexts at the other end of its staging have pending deletes afterwards in either case.
pub(crate) fn disconnect(closing: &Context) {
    let slots = std::mem::take(&mut *state(closing).slots.lock());
    drop(slots);
    for other in context::all() {
        state(&other).slots.lock().retain(|slot| !slot.leads_to(closing));
    }
}

pub(crate) fn has_pending_deletes(context: &Context) -> bool {
    state(context).group.own_names.has_pending_deletes()
}

/// Deletes the staging that the current context's share group no longer needs. It raises no GL error.
pub(crate) fn delete_pending(context: &Context) {
    state(context).group.own_names.delete_pending();
}
