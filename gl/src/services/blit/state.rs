//! What blits keep for each context and each share group.

use std::sync::{Arc, OnceLock, Weak, atomic::AtomicBool};

use parking_lot::Mutex;

use super::{
    condition::Condition,
    features::Features,
    framebuffer::Framebuffers,
    images::{Attachments, Images},
    own_names::OwnNames,
    pin::Pin,
    pool::Slot,
    samples::Programs,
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
    /// Each blit that has yet to land in it holds a reference.
    pub(super) landings: Arc<()>,
    pub(super) last_pin: Mutex<Weak<Pin>>,
    /// Whether it has an errand that deletes unused staging.
    pub(super) will_delete: AtomicBool,
    pub(super) group: Group,
}

/// The state of a context's share group, which `wglShareLists` may change once.
#[derive(Default)]
pub(super) struct Group {
    first: Arc<GroupState>,
    joined: OnceLock<Arc<GroupState>>,
}

impl std::ops::Deref for Group {
    type Target = Arc<GroupState>;

    fn deref(&self) -> &Arc<GroupState> {
        self.joined.get().unwrap_or(&self.first)
    }
}

/// What concerns the objects that contexts share.
#[derive(Default)]
pub(super) struct GroupState {
    pub images: Images,
    pub own_names: OwnNames,
    pub programs: Programs,
}

pub(super) fn state(context: &Context) -> &BlitState {
    let group = || Group { first: group_of(context), joined: OnceLock::new() };
    context.attachments.get_or_init(|| BlitState { group: group(), ..BlitState::default() })
}

fn group_of(context: &Context) -> Arc<GroupState> {
    context.share_group().get::<Arc<GroupState>>().clone()
}

/// Whether the context would lose objects of a blit if it left its share group.
#[cfg(windows)]
pub(crate) fn has_staging(context: &Context) -> bool {
    !state(context).group.own_names.is_empty()
}

/// Call this when the context has joined another share group.
#[cfg(windows)]
pub(crate) fn follow_group(context: &Context) {
    state(context).group.joined.get_or_init(|| group_of(context));
}

/// The context is current.
pub(super) fn features(context: &Context) -> Features {
    *state(context).features.get_or_init(|| Features::of(context))
}

/// Drops the staging from and to a context. The share groups at both ends are left with pending deletes.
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
