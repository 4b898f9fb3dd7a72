//! The names of Tandem's renderbuffers in one share group.
//!
//! Outside the core profile a program may bind any name that it has not used yet. If that is one of these, Tandem deletes
//! its renderbuffer first, and makes another when it next needs one.

use std::{
    collections::BTreeMap,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
};

use parking_lot::{Mutex, RwLock};

use super::images::{Images, Kind};
use crate::gl;

#[derive(Default)]
pub(super) struct OwnNames {
    names: Mutex<BTreeMap<u32, Arc<Name>>>,
    /// Held for reading while a thread has commands with these names under way.
    in_use: RwLock<()>,
}

/// The renderbuffer is deleted some time after the last of these is dropped, since that takes a context of the group.
pub(super) struct Name {
    pub value: u32,
    is_given_up: AtomicBool,
}

impl Name {
    pub fn is_given_up(&self) -> bool {
        self.is_given_up.load(Relaxed)
    }
}

fn is_unused(name: &Arc<Name>) -> bool {
    Arc::strong_count(name) == 1
}

impl OwnNames {
    pub fn generate(&self, programs: &Images) -> Arc<Name> {
        let mut names = self.names.lock();
        let mut value = gl::generate(gl::GenRenderbuffers);
        // The stack may not yet have run the command with which another thread chose this name.
        while programs.contains(Kind::Renderbuffer, value) {
            value = gl::generate(gl::GenRenderbuffers);
        }
        let name = Arc::new(Name { value, is_given_up: AtomicBool::new(false) });
        names.insert(value, name.clone());
        name
    }

    #[cfg(windows)]
    pub fn is_empty(&self) -> bool {
        self.names.lock().is_empty()
    }

    /// No name is given up while the result lives. The stack must have run the commands that use them when it is dropped.
    #[must_use]
    pub fn keep(&self) -> impl Sized {
        self.in_use.read_recursive()
    }

    /// Frees a name for the program's next command in the current context.
    pub fn give_up(&self, value: u32) {
        if !self.names.lock().contains_key(&value) {
            return;
        }
        let _unused = self.in_use.write();
        if let Some(name) = self.names.lock().remove(&value) {
            name.is_given_up.store(true, Relaxed);
            delete(&[value]);
        }
    }

    pub fn has_pending_deletes(&self) -> bool {
        self.names.lock().values().any(is_unused)
    }

    pub fn delete_pending(&self) {
        let mut names = self.names.lock();
        let unused: Vec<u32> = names.values().filter(|name| is_unused(name)).map(|name| name.value).collect();
        if !unused.is_empty() {
            names.retain(|value, _| unused.binary_search(value).is_err());
            delete(&unused);
        }
    }
}

/// The names are free for any thread when it returns.
fn delete(names: &[u32]) {
    // SAFETY: the array is as long as the count says.
    unsafe { gl::DeleteRenderbuffers(names.len() as i32, names.as_ptr()) };
    // A query makes Mesa's GL thread catch up.
    Kind::Renderbuffer.exists(0);
}
