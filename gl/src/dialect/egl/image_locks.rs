//! An image is made and destroyed under the lock of its texture's share group, though neither needs a current context.

use std::collections::BTreeMap;

use parking_lot::Mutex;

use crate::{
    context,
    ffi::Handle,
    group_lock::{self, GroupLock},
    process,
};

/// By the image's handle. One that goes with its display stays until that handle is used again.
#[derive(Default)]
struct ImageLocks(Mutex<BTreeMap<usize, GroupLock>>);

pub(super) fn create(context: Handle, create: impl FnOnce() -> Handle) -> Handle {
    let lock = context::find(context).ok().and_then(|context| context.group_lock.clone());
    let image = group_lock::hold_with(lock.as_ref(), create);
    if let Some(lock) = lock.filter(|_| !image.is_null()) {
        process::state::<ImageLocks>().0.lock().insert(image.addr(), lock);
    }
    image
}

pub(super) fn destroy(image: Handle, destroy: impl FnOnce() -> u32) -> u32 {
    let lock = process::state::<ImageLocks>().0.lock().remove(&image.addr());
    group_lock::hold_with(lock.as_ref(), destroy)
}
