//! Where the stack's GL functions are. A process has one stack on Linux, and on Windows a copy of Zink for each GPU.

use std::{
    ffi::{CStr, c_void},
    ptr::null_mut,
    sync::{
        OnceLock,
        atomic::{AtomicPtr, Ordering::Relaxed},
    },
};

use super::{Command, FUNCTION_COUNT};

type Find = Box<dyn Fn(&CStr) -> *mut c_void + Send + Sync>;

/// The functions of one stack, each looked up at its first call.
pub(crate) struct Dispatch {
    find: OnceLock<Find>,
    slots: [AtomicPtr<c_void>; FUNCTION_COUNT],
    /// Whether it is a Zink whose `glFlush` does not wait for its submission.
    pub(super) flushes_without_waiting: OnceLock<bool>,
    pub(super) forgets_submitted_work: OnceLock<bool>,
}

/// That of the stack behind GLX and EGL.
static DEFAULT: Dispatch = Dispatch::empty();

/// Mesa's GLX and EGL hand out the same functions, so the first of them serves both.
pub(crate) fn use_stack(find: fn(&CStr) -> *mut c_void) {
    DEFAULT.open(find);
}

impl Dispatch {
    const fn empty() -> Self {
        Self {
            find: OnceLock::new(),
            slots: [const { AtomicPtr::new(null_mut()) }; FUNCTION_COUNT],
            flushes_without_waiting: OnceLock::new(),
            forgets_submitted_work: OnceLock::new(),
        }
    }

    fn open(&'static self, find: impl Fn(&CStr) -> *mut c_void + Send + Sync + 'static) {
        self.find.get_or_init(|| {
            #[cfg(windows)]
            by_thread::note_opened(self);
            Box::new(find)
        });
    }

    #[cfg(unix)]
    #[inline(always)]
    pub(super) fn current() -> &'static Self {
        &DEFAULT
    }

    /// NULL if the stack lacks it.
    #[inline(always)]
    pub(super) fn function(&self, command: Command) -> *mut c_void {
        let known = self.known(command);
        if known.is_null() { self.look_up(command) } else { known }
    }

    #[inline(always)]
    pub(super) fn known(&self, command: Command) -> *mut c_void {
        self.slots[command.slot()].load(Relaxed)
    }

    #[cold]
    fn look_up(&self, command: Command) -> *mut c_void {
        let address = self.find(command.name());
        self.slots[command.slot()].store(address, Relaxed);
        address
    }

    pub(super) fn find(&self, name: &CStr) -> *mut c_void {
        self.find.get().map(|find| find(name)).unwrap_or_default()
    }
}

#[cfg(windows)]
mod by_thread {
    use std::{
        cell::Cell,
        ffi::{CStr, c_void},
        sync::{
            OnceLock,
            atomic::{AtomicBool, Ordering::Relaxed},
        },
    };

    use super::{DEFAULT, Dispatch};

    /// A thread-local costs a call into Windows, which a process with one stack is spared.
    static FIRST: OnceLock<&Dispatch> = OnceLock::new();
    /// It is set before the second stack has a context, and so before a thread can have one of those current.
    static ARE_SEVERAL: AtomicBool = AtomicBool::new(false);

    thread_local! {
        static SELECTED: Cell<&'static Dispatch> = const { Cell::new(&DEFAULT) };
    }

    pub(super) fn note_opened(dispatch: &'static Dispatch) {
        if FIRST.set(dispatch).is_err() {
            ARE_SEVERAL.store(true, Relaxed);
        }
    }

    impl Dispatch {
        /// That of another stack, which is never unloaded.
        pub fn add(find: impl Fn(&CStr) -> *mut c_void + Send + Sync + 'static) -> &'static Self {
            let dispatch = Box::leak(Box::new(Self::empty()));
            dispatch.open(find);
            dispatch
        }

        /// Sends this thread's GL calls here.
        pub fn select(&'static self) {
            let _ = SELECTED.try_with(|selected| selected.set(self));
        }

        pub fn select_default() {
            DEFAULT.select();
        }

        #[inline(always)]
        pub(in crate::gl) fn current() -> &'static Self {
            match FIRST.get() {
                Some(only) if !ARE_SEVERAL.load(Relaxed) => only,
                _ => Self::selected(),
            }
        }

        #[inline(never)]
        fn selected() -> &'static Self {
            SELECTED.try_with(Cell::get).unwrap_or(&DEFAULT)
        }
    }
}
