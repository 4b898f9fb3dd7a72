//! A blit goes to the draw framebuffer that its destination has when the blit is called, however late it lands.

use std::sync::{Arc, OnceLock, Weak};

use parking_lot::Mutex;

use super::{
    framebuffer::framebuffers,
    target::{Overrides, Target},
};
use crate::{
    context::{Context, gl_errors::quietly},
    stream::{self, Retargeting, commands},
};

pub(super) struct Pin {
    /// Only a thread that has the destination can fill it in.
    target: OnceLock<Target>,
    retargeting: Retargeting,
    target_changes: u64,
    /// The destination's draw drawable, or 0.
    pub drawable: usize,
}

impl Pin {
    /// Any thread may call it.
    pub fn new(destination: &Context) -> Arc<Self> {
        let (commands, drawable) = (commands(destination), destination.programs_drawables()[0]);
        let (retargeting, target_changes) = (commands.retargeting(), commands.target_changes());
        let pin = Self { target: OnceLock::new(), retargeting, target_changes, drawable };
        let mut last = destination.attachments.get::<Mutex<Weak<Self>>>().lock();
        if let Some(last) = last.upgrade().filter(|last| last.was_made_like(&pin)) {
            return last;
        }
        let pin = Arc::new(pin);
        *last = Arc::downgrade(&pin);
        match framebuffers(destination).published_target(destination).filter(|_| pin.has_no_overrides(destination)) {
            Some(target) => _ = pin.target.set(target),
            None => {
                let weak = last.clone();
                stream::add_errand(destination, move |destination| {
                    // A recorded change to a framebuffer object may yet run before the blit lands.
                    if let Some(pin) = weak.upgrade().filter(|pin| pin.has_seen_edits(destination)) {
                        pin.resolve(destination);
                    }
                });
            }
        }
        pin
    }

    fn was_made_like(&self, other: &Self) -> bool {
        (self.retargeting, self.target_changes, self.drawable)
            == (other.retargeting, other.target_changes, other.drawable)
    }

    fn has_seen_edits(&self, destination: &Context) -> bool {
        commands(destination).has_run(self.retargeting.last_edit)
    }

    pub fn has_no_overrides(&self, destination: &Context) -> bool {
        Retargeting { last_edit: 0, ..self.retargeting } == Retargeting::default() && self.has_seen_edits(destination)
    }

    pub fn target(&self) -> Option<&Target> {
        self.target.get()
    }

    pub fn is_like(&self, other: &Self) -> bool {
        self.was_made_like(other)
            || self.drawable == other.drawable && self.target().is_some_and(|it| other.target() == Some(it))
    }

    /// Whether the destination, which is current, has this very target bound.
    pub fn is_current(&self, destination: &Context) -> bool {
        self.has_no_overrides(destination)
            && self.target_changes == commands(destination).target_changes()
            && self.drawable == destination.drawables()[0]
    }

    /// The destination is current.
    pub fn resolve(&self, destination: &Context) -> &Target {
        self.target.get_or_init(|| {
            let Retargeting { framebuffer, scissor_test, scissor_box, srgb, last_edit } = self.retargeting;
            quietly(destination, || {
                let overrides = Overrides { framebuffer, scissor_test, scissor_box, srgb };
                let mut target = Target::describe(destination, overrides);
                for edit in commands(destination).pending_edits(target.framebuffer, last_edit) {
                    if target.edit(destination, edit).is_none() {
                        log::warn!(
                            "a blit lands in front of a wait, and cannot allow for a change to its framebuffer behind that \
                             wait; make and attach the blit's target before the wait"
                        );
                    }
                }
                target
            })
        })
    }
}
