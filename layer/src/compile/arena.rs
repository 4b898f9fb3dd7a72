//! Storage for deep copies. Each method copies what a pointer points to, and turns the pointer to the copy.

use std::{
    ffi::{CStr, c_char},
    mem::{align_of, size_of},
    ptr, slice,
};

use ash::vk;

use crate::sys;

/// Why a job must run while its caller's structures exist.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Uncopyable {
    #[error("the layer cannot copy a structure of type {0:?}")]
    Structure(vk::StructureType),
    #[error("the layer cannot tell whether a pointer is in use")]
    Doubt,
}

pub(super) type Copied<T = ()> = Result<T, Uncopyable>;

/// Whether the driver will follow a pointer. One that it will not follow may be garbage.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Use {
    Ignored,
    /// The answer lies in an object that the layer has not watched, such as a render pass.
    Unknown,
    Needed,
}

impl Use {
    pub fn only_if(self, condition: bool) -> Self {
        if condition { self } else { Self::Ignored }
    }

    pub fn doubted_if(self, condition: bool) -> Self {
        if condition { self.min(Self::Unknown) } else { self }
    }
}

#[derive(Default)]
pub(super) struct Arena {
    blocks: Vec<Vec<u64>>,
    /// Reads go through the kernel, which reports a bad address where we would crash.
    pub probing: bool,
}

impl Arena {
    /// Zeroed room that stays in place for as long as the arena lives.
    pub fn allocate<T>(&mut self, count: usize) -> *mut T {
        const { assert!(align_of::<T>() <= align_of::<u64>()) };
        let mut block = vec![0u64; (count * size_of::<T>()).div_ceil(size_of::<u64>())];
        let start = block.as_mut_ptr().cast();
        self.blocks.push(block);
        start
    }

    /// # Safety
    /// Any bits are a valid `T`. Unless the arena is probing, `pointer` is NULL or points to `count` elements. The
    /// result must not outlive the arena.
    pub unsafe fn array<'a, T>(&mut self, pointer: &mut *const T, count: usize) -> Copied<&'a mut [T]> {
        if pointer.is_null() || count == 0 {
            *pointer = ptr::null();
            return Ok(&mut []);
        }
        let bytes = count.saturating_mul(size_of::<T>());
        if self.probing && bytes > sys::page_size() {
            return Err(Uncopyable::Doubt);
        }
        let copy = self.allocate::<T>(count);
        if self.probing {
            // SAFETY: the block has this many words, and nothing else refers to it yet.
            let words = unsafe { slice::from_raw_parts_mut(copy.cast(), bytes.div_ceil(size_of::<u64>())) };
            if !matches!(sys::read_own_memory(pointer.cast(), words), Ok(true)) {
                return Err(Uncopyable::Doubt);
            }
        } else {
            // SAFETY: outside a probe the pointer is valid for these bytes, and the block is new and large enough.
            unsafe { ptr::copy_nonoverlapping(pointer.cast::<u8>(), copy.cast(), bytes) };
        }
        *pointer = copy;
        // SAFETY: the block holds `count` elements.
        Ok(unsafe { slice::from_raw_parts_mut(copy, count) })
    }

    /// Like `array`, but a pointer that is ignored becomes NULL. One that cannot be read must be ignored.
    ///
    /// # Safety
    /// As for `array`, where the pointer need be valid only if it is needed.
    pub unsafe fn array_if<'a, T>(&mut self, usage: Use, pointer: &mut *const T, count: usize) -> Copied<&'a mut [T]> {
        if usage == Use::Ignored || usage == Use::Unknown && !pointer.is_null() && !is_readable(*pointer)? {
            *pointer = ptr::null();
        }
        let was_probing = self.probing;
        self.probing |= usage == Use::Unknown;
        // SAFETY: the pointer is needed and so valid, or has been set to NULL, or is probed.
        let copy = unsafe { self.array(pointer, count) };
        self.probing = was_probing;
        copy
    }

    /// # Safety
    /// Unless the arena is probing, `pointer` is NULL or a C string.
    pub unsafe fn string(&mut self, pointer: &mut *const c_char) -> Copied {
        if self.probing {
            return Err(Uncopyable::Doubt);
        }
        if !pointer.is_null() {
            // SAFETY: outside a probe it is a C string, and the count ends at its NUL.
            unsafe { self.array(pointer, CStr::from_ptr(*pointer).count_bytes() + 1) }?;
        }
        Ok(())
    }
}

fn is_readable<T>(pointer: *const T) -> Copied<bool> {
    sys::read_own_memory(pointer.cast(), &mut [0]).map_err(|_| Uncopyable::Doubt)
}
