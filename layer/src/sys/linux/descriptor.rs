//! A descriptor that a driver has exported, which any number of drivers may import.

use std::os::fd::{FromRawFd, IntoRawFd, OwnedFd};

pub(crate) struct Descriptor(OwnedFd);

impl Descriptor {
    /// # Safety
    /// The caller owns `fd`.
    pub unsafe fn adopt(fd: i32) -> Self {
        // SAFETY: it is open, and nothing else will close it.
        Self(unsafe { OwnedFd::from_raw_fd(fd) })
    }

    /// Gives `import` a duplicate, which it takes over only if it succeeds.
    pub fn hand_over_copy<E>(&self, import: impl FnOnce(i32) -> Result<(), E>) -> Option<()> {
        let copy = self.0.try_clone().ok()?.into_raw_fd();
        // SAFETY: the duplicate is new, so it is ours.
        unsafe { super::hand_over(copy, import) }.ok()
    }
}
