//! Reading `pNext` chains, and changing them without writing to the program's structures.

use std::{ffi::c_void, iter};

use ash::vk;

use crate::sys;

/// # Safety
/// `head` is NULL or a chain that stays valid while the iterator is in use.
pub(crate) unsafe fn walk(head: *const c_void) -> impl Iterator<Item = (vk::StructureType, *const c_void)> {
    // SAFETY: every link of a valid chain starts with `sType` and `pNext`.
    let header = |link: *const c_void| unsafe { link.cast::<vk::BaseInStructure<'_>>().read() };
    let present = |link: *const c_void| (!link.is_null()).then_some(link);
    iter::successors(present(head), move |&link| present(header(link).p_next.cast()))
        .map(move |link| (header(link).s_type, link))
}

/// # Safety
/// `head` is NULL or a chain that is valid for `'a`, and `T` is the structure that `kind` names.
pub(crate) unsafe fn find<'a, T>(head: *const c_void, kind: vk::StructureType) -> Option<&'a T> {
    // SAFETY: every link is valid for `'a`, and one of this kind is a `T`.
    unsafe { walk(head).find(|&(found, _)| found == kind).map(|(_, link)| &*link.cast::<T>()) }
}

/// Several times the largest structure that extends an instance's or a device's create-info.
type Link = [u64; 256];

/// A copy of a chain from its head up to one structure. It shares the rest with the original.
pub(crate) struct ChainCopy {
    links: Vec<Link>,
}

impl ChainCopy {
    /// Copies up to the first structure of type `last`. A link's size is unknown if it is newer than this build, so each
    /// is copied with whatever follows it in memory.
    ///
    /// # Safety
    /// `head` is NULL or a valid chain.
    pub unsafe fn through(head: *const c_void, last: vk::StructureType) -> Option<Self> {
        // SAFETY: the chain is valid during this call, and the walk ends within it.
        let originals: Vec<_> = unsafe { walk(head) }.collect();
        let count = originals.iter().position(|&(kind, _)| kind == last)? + 1;
        let mut copy = Self { links: vec![[0; 256]; count] };
        for (link, &(_, original)) in copy.links.iter_mut().zip(&originals) {
            if !sys::read_own_memory(original, link).ok()? {
                return None;
            }
        }
        for index in 1..count {
            let next = copy.link(index).cast();
            // SAFETY: both are links of the copy, and the vector never grows.
            unsafe { (*copy.link(index - 1)).p_next = next };
        }
        Some(copy)
    }

    fn link(&mut self, index: usize) -> *mut vk::BaseOutStructure<'static> {
        self.links.as_mut_ptr().wrapping_add(index).cast()
    }

    pub fn head(&mut self) -> *const c_void {
        self.link(0).cast()
    }

    /// # Safety
    /// `T` is the structure that the copy was made through.
    pub unsafe fn last<T>(&mut self) -> &mut T {
        // SAFETY: the last link holds a `T`, and a `Link` is large enough and aligned for any Vulkan structure.
        unsafe { &mut *self.link(self.links.len() - 1).cast() }
    }

    /// Returns the head of the chain without the structure that the copy was made through.
    pub fn head_without_last(&mut self) -> *const c_void {
        let last = self.links.len() - 1;
        // SAFETY: all these are links of the copy.
        unsafe {
            let rest = (*self.link(last)).p_next;
            if last == 0 {
                return rest.cast();
            }
            (*self.link(last - 1)).p_next = rest;
        }
        self.head()
    }
}
