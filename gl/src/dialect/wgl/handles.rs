//! Handles, and the threads that have their objects.

use std::{
    collections::BTreeMap,
    sync::{
        Arc, Weak,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
};

use parking_lot::Mutex;
use tandem_core::{gpu::GpuId, wgl::Error as Code};

use crate::sys;

/// Small numbers are left out, so that an index or an id passed by mistake is no handle.
const FIRST: usize = 0x1_0000;
const KIND_BITS: u32 = 3;

/// The low bits of a handle that Tandem makes, so that one of another kind is an error.
#[derive(Clone, Copy)]
pub(super) enum Kind {
    Gpu,
    Context,
    Pbuffer,
    #[cfg(unix)]
    Dc,
}

/// An `HDC`, `HGLRC`, `HGPUNV` or `HPBUFFERARB`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
#[repr(transparent)]
pub(super) struct Handle(pub usize);

impl Handle {
    pub const NULL: Self = Self(0);

    fn new(kind: Kind, number: usize) -> Self {
        Self(FIRST + (number << KIND_BITS) + kind as usize)
    }

    pub fn of_gpu(gpu: GpuId) -> Self {
        Self::new(Kind::Gpu, gpu.get() as usize)
    }

    pub fn non_null(self) -> Option<Self> {
        (self != Self::NULL).then_some(self)
    }
}

/// Makes the handles of one kind. None is used twice, so a stale one is an error.
#[derive(Default)]
pub(super) struct Counter(AtomicUsize);

impl Counter {
    pub fn next(&self, kind: Kind) -> Handle {
        Handle::new(kind, self.0.fetch_add(1, Relaxed))
    }
}

/// The live objects of one kind. No object is dropped under its lock, since the stack may block while it destroys one.
pub(super) struct Table<T>(Mutex<BTreeMap<Handle, Arc<T>>>);

impl<T> Default for Table<T> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<T> Table<T> {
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
pub(super) struct Owner(Mutex<(Option<sys::ThreadId>, Weak<()>)>);

impl Owner {
    pub fn claim(&self) -> Result<Claim, Code> {
        let ((thread, claims), caller) = (&mut *self.0.lock(), Some(sys::thread_id()));
        if *thread != caller && claims.strong_count() > 0 {
            return Err(Code::Busy);
        }
        let claim = claims.upgrade().unwrap_or_default();
        (*thread, *claims) = (caller, Arc::downgrade(&claim));
        Ok(claim)
    }
}
