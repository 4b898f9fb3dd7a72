//! The extensions, with no knowledge of a window system or of one another's insides.

pub(crate) mod association;
pub(crate) mod blit;
pub(crate) mod compile;
pub(crate) mod extensions;
pub(crate) mod fence;
pub(crate) mod semaphore;
