//! Handles, and the threads that have their objects.

use std::{
    collections::BTreeMap,
    sync::{
        Arc, Weak,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
    thread::{self, ThreadId},
};

use parking_lot::Mutex;
use tandem_core::gpu::{GpuId, MAX_GPUS};

use super::error::Code;

/// Small numbers are left out, so that an index or an id passed by mistake is no handle.
const FIRST: usize = 0x1_0000;

/// An `HDC`, `HGLRC`, `HGPUNV` or `HPBUFFERARB`. None is used twice, so a stale one or one of another kind is an error.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
#[repr(transparent)]
pub(super) struct Handle(usize);

impl Handle {
    pub const NULL: Self = Self(0);

    pub fn unique() -> Self {
        static NEXT: AtomicUsize = AtomicUsize::new(FIRST + MAX_GPUS + 1);
        Self(NEXT.fetch_add(1, Relaxed))
    }

    pub fn of_gpu(gpu: GpuId) -> Self {
        Self(FIRST + gpu.get() as usize)
    }

    pub fn non_null(self) -> Option<Self> {
        (self != Self::NULL).then_some(self)
    }
}

/// The live objects of one kind. No object is dropped under its lock, since the stack may block while it destroys one.
pub(super) struct Table<T>(Mutex<BTreeMap<Handle, Arc<T>>>);

impl<T> Table<T> {
    pub const fn new() -> Self {
        Self(Mutex::new(BTreeMap::new()))
    }

    pub fn insert(&self, handle: Handle, object: Arc<T>) -> Handle {
        self.0.lock().insert(handle, object);
        handle
    }

    pub fn get(&self, handle: Handle) -> Result<Arc<T>, Code> {
        self.0.lock().get(&handle).cloned().ok_or(Code::InvalidHandle)
    }

    pub fn remove(&self, handle: Handle) -> Result<Arc<T>, Code> {
        self.0.lock().remove(&handle).ok_or(Code::InvalidHandle)
    }
}

/// Keeps other threads from an object until it is dropped. A thread may have several of one object.
pub(super) type Claim = Arc<()>;

/// The thread that has claimed an object.
#[derive(Default)]
pub(super) struct Owner(Mutex<(Option<ThreadId>, Weak<()>)>);

impl Owner {
    pub fn claim(&self) -> Result<Claim, Code> {
        let ((thread, claims), caller) = (&mut *self.0.lock(), Some(thread::current().id()));
        if *thread != caller && claims.strong_count() > 0 {
            return Err(Code::Busy);
        }
        let claim = claims.upgrade().unwrap_or_default();
        (*thread, *claims) = (caller, Arc::downgrade(&claim));
        Ok(claim)
    }
}
