//! Which thread has which context.

use std::{cell::RefCell, mem::ManuallyDrop, sync::Arc};

use parking_lot::Mutex;
use tandem_layer::guard;

use super::{Context, all, is_in_use};
use crate::{Error, ErrorKind, Result, backend::Drawables, group_lock, sys};

thread_local! {
    /// It has no destructor, since a program's own destructors and `atexit` handlers may use GL after ours have run.
    static CURRENT: ManuallyDrop<RefCell<Option<Arc<Context>>>> = const { ManuallyDrop::new(RefCell::new(None)) };
    static EXIT: Exit = const { Exit };
}

struct Exit;

impl Drop for Exit {
    /// Neither libglvnd nor the stacks release the context of a thread that ends, and nobody else could use it again.
    fn drop(&mut self) {
        // The main thread's destructors run only as the process exits.
        if let Some(context) = current().filter(|context| context.is_associated() && !sys::is_main_thread()) {
            // libglvnd must know, or it would skip the call of a later destructor that binds the context again.
            guard(false, || context.system.make_current(&context, false));
        }
    }
}

#[derive(Default)]
pub(super) struct Binding {
    programs: Mutex<Claim>,
    /// Those to which it is bound in the stack, or was last. They lag behind the program's while it has a backlog.
    drawables: Mutex<Drawables>,
}

/// The context as the program sees it.
#[derive(Clone, Copy, Default)]
pub(crate) struct Claim {
    /// The thread that has the context or had it last.
    thread: Option<sys::ThreadId>,
    is_current: bool,
    /// The last draw and read drawables.
    pub drawables: Drawables,
    is_retired: bool,
}

impl Claim {
    pub fn has_been_current(&self) -> bool {
        self.thread.is_some()
    }

    fn is_taken(&self) -> bool {
        self.is_current && self.thread != Some(sys::thread_id())
    }

    fn take(&mut self, drawables: Drawables) {
        *self = Self { thread: Some(sys::thread_id()), is_current: true, drawables, ..*self };
    }
}

/// `None` if the thread has no context.
#[inline]
pub(crate) fn with_current<T>(action: impl FnOnce(&Arc<Context>) -> T) -> Option<T> {
    CURRENT.with(|current| current.try_borrow().ok()?.as_ref().map(action))
}

pub(crate) fn current() -> Option<Arc<Context>> {
    // The first use registers the destructor.
    let _ = EXIT.try_with(|_| ());
    with_current(Arc::clone)
}

/// On a thread of Tandem's it is the context that the thread has borrowed.
pub(crate) fn set_current(next: Option<Arc<Context>>) {
    group_lock::set_current(next.as_ref().and_then(|next| next.group_lock.as_ref()));
    let _ = CURRENT.with(|current| current.try_borrow_mut().map(|mut current| *current = next));
}

/// Whether another thread of the program has a context.
pub(crate) fn is_current_elsewhere() -> bool {
    all().iter().any(|context| context.is_taken())
}

impl Context {
    /// Makes one of Tandem's own contexts current with no drawable, in place of any other.
    pub fn make_current(&self) -> Result<()> {
        self.check_free()?;
        self.release_other_system();
        let is_current = self.system.make_current(self, true);
        is_current
            .then_some(())
            .ok_or(Error::new(ErrorKind::BadAlloc, "the GL stack could not make the context current"))
    }

    /// libglvnd refuses a context while one of the other window system is current.
    pub fn release_other_system(&self) {
        if let Some(other) = current().filter(|other| other.system.name() != self.system.name()) {
            other.system.make_current(&other, false);
        }
    }

    /// Fails if it is for Tandem to refuse the context to this thread.
    pub fn check_free(&self) -> Result<()> {
        self.check_claim(&self.binding.programs.lock())
    }

    fn check_claim(&self, claim: &Claim) -> Result<()> {
        // The stack judges a program's own contexts, until a backlog may take one out of it or put a binding off.
        if claim.is_taken() && (self.is_associated() || is_in_use()) {
            return Err(Error::new(ErrorKind::BadAccess, "the context is current on another thread"));
        }
        Ok(())
    }

    /// Gives the context to this thread of the program, unless another has it. Returns how it was before.
    pub fn claim(&self, drawables: Drawables) -> Result<Claim> {
        let mut claim = self.binding.programs.lock();
        self.check_claim(&claim)?;
        let before = *claim;
        // That thread may be releasing it, which undoing this claim would undo too.
        if !claim.is_taken() {
            claim.take(drawables);
        }
        Ok(before)
    }

    /// The stack has given the context to this thread.
    pub fn confirm_claim(&self, drawables: Drawables) {
        self.binding.programs.lock().take(drawables);
    }

    /// The stack has refused.
    pub fn unclaim(&self, before: Claim) {
        let mut claim = self.binding.programs.lock();
        if !before.is_taken() && claim.thread == Some(sys::thread_id()) {
            *claim = Claim { is_retired: claim.is_retired, ..before };
        }
    }

    /// Returns false if another thread has taken it as soon as the stack let it go.
    pub fn note_released(&self) -> bool {
        let mut claim = self.binding.programs.lock();
        let was_ours = claim.thread == Some(sys::thread_id());
        claim.is_current &= !was_ours;
        was_ours
    }

    /// Notes that the program has destroyed the context, and returns whether it is still current.
    pub fn retire(&self) -> bool {
        let mut claim = self.binding.programs.lock();
        claim.is_retired = true;
        claim.is_current
    }

    pub fn is_retired(&self) -> bool {
        self.binding.programs.lock().is_retired
    }

    /// Whether a thread of the program has it.
    pub fn is_current(&self) -> bool {
        self.binding.programs.lock().is_current
    }

    /// Whether another thread of the program has it.
    pub fn is_taken(&self) -> bool {
        self.binding.programs.lock().is_taken()
    }

    /// The draw and read drawables that the program last gave it, or zeros.
    pub fn programs_drawables(&self) -> Drawables {
        self.binding.programs.lock().drawables
    }

    /// Those to which its commands go at present.
    pub fn drawables(&self) -> Drawables {
        *self.binding.drawables.lock()
    }

    pub fn set_drawables(&self, drawables: Drawables) {
        *self.binding.drawables.lock() = drawables;
    }

    /// The program has destroyed the drawable of a context that is not current.
    pub fn forget_drawables(&self) {
        self.binding.programs.lock().drawables = [0; 2];
        self.set_drawables([0; 2]);
    }
}
