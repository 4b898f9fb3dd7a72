//! Which thread has which context.

use std::{
    cell::{Cell, RefCell},
    mem::ManuallyDrop,
    sync::Arc,
};

use parking_lot::{Mutex, MutexGuard};
use tandem_layer::guard;

use super::Context;
use crate::{
    Error, ErrorKind, Result,
    services::compile,
    stream::{self as gate, Command},
    sys,
};

thread_local! {
    /// It has no destructor, since a program's own destructors and `atexit` handlers may use GL after ours have run.
    static CURRENT: ManuallyDrop<RefCell<Option<Arc<Context>>>> = const { ManuallyDrop::new(RefCell::new(None)) };
    static EXIT: Exit = const { Exit };
    /// On a thread that borrows a context, the program's thread that waits for it.
    static CALLER: Cell<Option<sys::ThreadId>> = const { Cell::new(None) };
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

/// Its lock is held for as long as Tandem borrows the context.
#[derive(Default)]
pub(super) struct Binding(Mutex<State>);

#[derive(Clone, Copy, Default)]
struct State {
    /// The thread that has the context or had it last.
    thread: Option<sys::ThreadId>,
    is_current: bool,
    /// The last draw and read drawables.
    drawables: [usize; 2],
    is_retired: bool,
}

impl Binding {
    /// Notes that the program has destroyed the context, and returns whether it is still current.
    pub fn retire(&self) -> bool {
        let mut state = self.0.lock();
        state.is_retired = true;
        state.is_current
    }
}

/// `None` if the thread has no context.
pub(crate) fn with_current<T>(action: impl FnOnce(&Arc<Context>) -> T) -> Option<T> {
    CURRENT.with(|current| current.try_borrow().ok()?.as_ref().map(action))
}

pub(crate) fn current() -> Option<Arc<Context>> {
    // The first use registers the destructor.
    let _ = EXIT.try_with(|_| ());
    with_current(Arc::clone)
}

fn set_current(next: Option<Arc<Context>>) {
    let _ = CURRENT.with(|current| current.try_borrow_mut().map(|mut current| *current = next));
}

/// Notes that the stack is about to take the thread's context away, if it `is_meant`.
pub(super) fn take_if(is_meant: impl FnOnce(&Arc<Context>) -> bool) -> Option<Arc<Context>> {
    current().filter(is_meant).inspect(|_| set_current(None))
}

/// Runs the stack's function that makes `next` current on these drawables. Returns what that returned.
pub(crate) fn switch(next: Option<Arc<Context>>, drawables: [usize; 2], bind: impl FnOnce() -> bool) -> Result<bool> {
    let previous = current();
    let stays = previous.as_ref().zip(next.as_ref()).is_some_and(|(previous, next)| previous.is(next));
    if let Some(previous) = previous.as_ref().filter(|_| gate::is_in_use()) {
        gate::prepare(previous, Command::Flush);
        // Its companion may have to act for it next, and must come after its work.
        if !stays && previous.system.shares_drawables() && previous.drawables() != [0; 2] && !previous.is_recording() {
            crate::gl::submit();
        }
    }
    let before = next.as_ref().map(|next| next.claim(drawables)).transpose()?;
    let leaving = previous.filter(|_| !stays);
    leaving.iter().for_each(|context| context.close_if_retired());
    if !bind() {
        next.iter().zip(before).for_each(|(next, before)| next.unclaim(before));
        return Ok(false);
    }
    leaving.iter().for_each(|context| context.note_released());
    if let Some((next, _)) = next.as_ref().zip(before).filter(|(_, before)| before.drawables != drawables) {
        next.blit.framebuffers.forget();
    }
    if let Some((next, _)) = next.as_ref().zip(before).filter(|(_, before)| before.thread.is_none()) {
        compile::apply_setting(next);
    }
    set_current(next);
    Ok(true)
}

impl Context {
    /// Makes one of Tandem's own contexts current with no drawable, in place of any other.
    pub fn make_current(&self) -> Result<()> {
        self.check_free(&self.binding.0.lock())?;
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

    fn check_free(&self, state: &State) -> Result<()> {
        // The stack judges a program's own contexts.
        if self.is_associated() && state.is_current && state.thread != Some(sys::thread_id()) {
            return Err(Error::new(ErrorKind::BadAccess, "the context is current on another thread"));
        }
        Ok(())
    }

    /// Returns the state before.
    fn claim(&self, drawables: [usize; 2]) -> Result<State> {
        let (mut state, thread) = (self.binding.0.lock(), Some(sys::thread_id()));
        self.check_free(&state)?;
        let claimed = State { thread, is_current: true, drawables, ..*state };
        Ok(std::mem::replace(&mut *state, claimed))
    }

    fn unclaim(&self, before: State) {
        let mut state = self.binding.0.lock();
        *state = State { is_retired: state.is_retired, ..before };
    }

    fn note_released(&self) {
        let mut state = self.binding.0.lock();
        // Another thread may have taken it as soon as the stack let it go.
        if state.thread != Some(sys::thread_id()) {
            return;
        }
        state.is_current = false;
        drop(state);
        // Another thread may have destroyed it during the release, and left the closing to this one.
        self.close_if_retired();
    }

    fn close_if_retired(&self) {
        if self.binding.0.lock().is_retired {
            self.close();
        }
    }

    /// Whether the program's thread that has called Tandem has it, or had it last.
    pub fn belongs_to_caller(&self) -> bool {
        let caller = CALLER.get().unwrap_or_else(sys::thread_id);
        self.binding.0.try_lock().is_some_and(|state| state.thread == Some(caller))
    }

    /// The last draw and read drawables, or zeros. It must not be called while the context is borrowed by this thread.
    pub fn drawables(&self) -> [usize; 2] {
        self.binding.0.lock().drawables
    }

    /// Runs `work` with the context current and no drawable, unless the program has it current. `work` hears whether the
    /// context usually has a drawable. It runs on a thread of its own, which leaves the caller's context alone.
    pub fn borrow<T: Send>(&self, work: impl FnOnce(bool) -> T + Send) -> Option<T> {
        (!self.is_lost()).then_some(())?;
        let state: MutexGuard<'_, State> = self.binding.0.lock();
        let has_drawable = state.drawables != [0; 2];
        if state.is_current || state.is_retired || self.is_recording() || has_drawable && self.system.shares_drawables()
        {
            return None;
        }
        let caller = sys::thread_id();
        let borrower = || {
            CALLER.set(Some(caller));
            self.system.bind_in_stack(self, [0; 2]).then(|| {
                let result = guard(None, || Some(work(has_drawable)));
                self.system.unbind_in_stack(self);
                result
            })?
        };
        tandem_layer::run_aside("tandem-borrow", borrower)?
    }
}
