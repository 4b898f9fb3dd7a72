//! Reaches a context's objects from a thread that does not have the context.

use std::sync::Arc;

use parking_lot::Mutex;

use super::{Context, contexts, current, find, remove};
use crate::{Error, ErrorKind, Result, backend::StackContext};

/// A hidden context that shares the objects of one that Tandem cannot borrow. Its GL state is the initial one.
#[derive(Default)]
pub(super) struct Companion(Mutex<Option<Arc<Context>>>);

impl Context {
    pub fn dismiss_companion(&self) {
        let companion = self.companion.0.lock().take();
        if let Some(companion) = companion {
            companion.dismiss();
        }
    }

    /// Destroys a companion, unless it has gone with its display. Its handle may be another context's by then.
    pub fn dismiss(&self) {
        if find(self.handle()).is_ok_and(|listed| listed.is(self)) {
            remove(self.handle());
            self.system.destroy_in_stack(self);
        }
    }

    pub fn shares_with(&self, other: &Self) -> bool {
        Arc::ptr_eq(self.group(), other.group())
    }

    /// The current context if it has this one's objects, or else this one, which may turn out to be taken.
    pub fn nearest(self: &Arc<Self>) -> Arc<Self> {
        current().filter(|current| current.shares_with(self) && !current.is_recording()).unwrap_or_else(|| self.clone())
    }

    pub fn companion(&self) -> Result<Arc<Self>> {
        let mut companion = self.companion.0.lock();
        if let Some(companion) = &*companion {
            return Ok(companion.clone());
        }
        let handle = self.system.create_sharing(self);
        if handle.is_null() {
            return Err(Error::new(ErrorKind::BadAlloc, "the GL stack made no context that shares this one's objects"));
        }
        let stack = StackContext::new(self.display(), handle, Vec::new(), self.group_lock.clone());
        let created = Self::new(self.system, stack, self.device.clone(), self.group().clone());
        let created = Arc::new(Self { is_hidden: true, ..created });
        contexts().write().insert(handle.addr(), created.clone());
        Ok(companion.insert(created).clone())
    }
}
