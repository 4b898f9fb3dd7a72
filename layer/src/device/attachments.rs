//! What the services keep for a device.

use std::{any::Any, sync::OnceLock};

/// At most one value of each type. The services are built on the device, so it holds their state without knowing them.
///
/// It is a list of a few entries that only grows, so a lookup takes no lock.
#[derive(Default)]
pub(crate) struct Attachments(OnceLock<Box<Entry>>);

struct Entry {
    value: Box<dyn Any + Send + Sync>,
    rest: Attachments,
}

impl Attachments {
    /// The value of this type, which is made on first use.
    pub fn get<T: Any + Send + Sync + Default>(&self) -> &T {
        self.get_or_take(&mut None)
    }

    /// Sets a value before its first use.
    pub fn insert<T: Any + Send + Sync + Default>(&self, value: T) {
        self.get_or_take(&mut Some(value));
    }

    fn get_or_take<T: Any + Send + Sync + Default>(&self, initial: &mut Option<T>) -> &T {
        let new = || Box::new(Entry { value: Box::new(initial.take().unwrap_or_default()), rest: Self::default() });
        let entry = self.0.get_or_init(new);
        entry.value.downcast_ref().unwrap_or_else(|| entry.rest.get_or_take(initial))
    }
}
