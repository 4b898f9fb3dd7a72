//! Vulkan's calling idioms.

use std::{ffi::c_void, iter};

use ash::vk::{self, TaggedStructure};

/// # Safety
/// `head` is NULL or a chain that stays valid while the iterator is in use.
pub unsafe fn links(head: *const c_void, kind: vk::StructureType) -> impl Iterator<Item = *mut c_void> {
    // SAFETY: every link of a valid chain starts with `sType` and `pNext`.
    let header = |link: *const c_void| unsafe { link.cast::<vk::BaseInStructure<'_>>().read() };
    let present = |link: *const c_void| (!link.is_null()).then_some(link);
    iter::successors(present(head), move |&link| present(header(link).p_next.cast()))
        .filter(move |&link| header(link).s_type == kind)
        .map(<*const c_void>::cast_mut)
}

/// # Safety
/// `head` is NULL or a chain that is valid for `'a`.
pub unsafe fn find<'a, T: TaggedStructure>(head: *const c_void) -> Option<&'a T> {
    // SAFETY: the caller's contract, and the type names the structure.
    unsafe { links(head, T::STRUCTURE_TYPE).next().map(|link| &*link.cast()) }
}

/// # Safety
/// `head` is NULL or a writable chain.
pub unsafe fn edit<T: TaggedStructure>(head: *const c_void, change: impl FnOnce(&mut T)) {
    // SAFETY: the caller's contract, and the type names the structure.
    unsafe { links(head, T::STRUCTURE_TYPE).next().map_or((), |link| change(&mut *link.cast())) }
}

/// # Safety
/// `pointer` holds `count` elements for `'a`, unless `count` is 0.
pub unsafe fn array<'a, T>(count: u32, pointer: *const T) -> &'a [T] {
    // SAFETY: the caller's contract.
    if count == 0 { &[] } else { unsafe { std::slice::from_raw_parts(pointer, count as usize) } }
}

/// # Safety
/// `out` is NULL or has room for `count` elements.
pub unsafe fn count_then_fill<T, U>(
    items: &[T],
    count: &mut u32,
    out: *mut U,
    fill: impl Fn(&T, &mut U),
) -> vk::Result {
    *count = if out.is_null() { items.len() } else { items.len().min(*count as usize) } as u32;
    for (index, item) in items[..*count as usize].iter().enumerate().filter(|_| !out.is_null()) {
        // SAFETY: `index` is below the caller's count.
        fill(item, unsafe { &mut *out.add(index) });
    }
    if (*count as usize) < items.len() { vk::Result::INCOMPLETE } else { vk::Result::SUCCESS }
}

/// The loader's table pointer, which an instance shares with its physical devices and a device with its queues.
///
/// # Safety
/// `handle` is a live dispatchable handle.
pub unsafe fn dispatch_key(handle: impl vk::Handle) -> usize {
    // SAFETY: every dispatchable object starts with that pointer.
    unsafe { *(handle.as_raw() as *const usize) }
}

/// Resolves a command for ash's tables, by its extension's name if the core one is missing.
pub fn resolve(
    name: &std::ffi::CStr,
    find: impl Fn(*const std::ffi::c_char) -> vk::PFN_vkVoidFunction,
) -> *const c_void {
    let alias = [name.to_bytes(), b"KHR\0"].concat();
    find(name.as_ptr()).or_else(|| find(alias.as_ptr().cast())).map_or(std::ptr::null(), |function| function as _)
}
