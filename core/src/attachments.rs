//! What upper floors keep for an object of a lower one.

use std::{any::Any, sync::OnceLock};

/// At most one value of each type. A device or a context holds the services' state here without knowing them.
///
/// It is a list of a few entries that only grows, so a lookup takes no lock.
#[derive(Default)]
pub struct Attachments(OnceLock<Box<Entry>>);

struct Entry {
    value: Box<dyn Any + Send + Sync>,
    rest: Attachments,
}

impl Attachments {
    /// The value of this type, which is made on first use.
    pub fn get<T: Any + Send + Sync + Default>(&self) -> &T {
        self.get_or_init(T::default)
    }

    /// Sets a value before its first use.
    pub fn insert<T: Any + Send + Sync>(&self, value: T) {
        self.get_or_init(|| value);
    }

    /// `new` must not use this list.
    pub fn get_or_init<T: Any + Send + Sync>(&self, new: impl FnOnce() -> T) -> &T {
        let (mut list, mut new) = (self, Some(new));
        loop {
            let entry = list.0.get_or_init(|| {
                let new = new.take().expect("the search ends at the entry that it makes");
                Box::new(Entry { value: Box::new(new()), rest: Self::default() })
            });
            match entry.value.downcast_ref() {
                Some(value) => return value,
                None => list = &entry.rest,
            }
        }
    }
}
