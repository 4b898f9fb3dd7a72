//! What every C entry point needs.

use std::{
    ffi::{CStr, c_char},
    panic::{AssertUnwindSafe, catch_unwind},
};

use ash::vk;

use crate::{Error, Result};

/// Runs the body of an entry point, so that a panic becomes `fallback` instead of ending someone else's process.
pub fn guard<T>(fallback: T, body: impl FnOnce() -> T) -> T {
    catch_unwind(AssertUnwindSafe(body)).unwrap_or(fallback)
}

/// Runs the body of a Vulkan command and reports its error as a `VkResult`, with the reason in the log.
pub(crate) fn report(command: &str, body: impl FnOnce() -> Result<()>) -> vk::Result {
    guard(vk::Result::ERROR_UNKNOWN, || match body() {
        Ok(()) => vk::Result::SUCCESS,
        Err(Error::Vulkan(code)) => code,
        Err(error) => {
            log::error!("{command}: {error}");
            error.code()
        }
    })
}

/// # Safety
/// `pointer` is NULL or valid for `'a`.
pub(crate) unsafe fn input<'a, T>(pointer: *const T) -> Result<&'a T> {
    // SAFETY: a pointer that is not NULL is valid for `'a`.
    unsafe { pointer.as_ref() }.ok_or(Error::Invalid("a required pointer is NULL"))
}

/// # Safety
/// `pointer` is NULL or valid for writes for `'a`, and any bits are a valid `T`.
pub(crate) unsafe fn output<'a, T>(pointer: *mut T) -> Result<&'a mut T> {
    // SAFETY: a pointer that is not NULL may be written for `'a`, and what it holds now is a `T`.
    unsafe { pointer.as_mut() }.ok_or(Error::Invalid("the pointer for the result is NULL"))
}

/// # Safety
/// `pointer` is NULL or points to `count` elements that are valid for `'a`.
pub(crate) unsafe fn array<'a, T>(count: u32, pointer: *const T) -> Result<&'a [T]> {
    match (count, pointer.is_null()) {
        (0, _) => Ok(&[]),
        (_, true) => Err(Error::Invalid("an array is NULL but its count is not 0")),
        // SAFETY: the pointer is not NULL, so it leads to `count` elements that are valid for `'a`.
        _ => Ok(unsafe { std::slice::from_raw_parts(pointer, count as usize) }),
    }
}

/// # Safety
/// `names` points to `count` C strings that are valid for `'a`.
pub(crate) unsafe fn names<'a>(count: u32, names: *const *const c_char) -> Result<Vec<&'a CStr>> {
    // SAFETY: the array has `count` elements, and each is a C string that lives for `'a`.
    unsafe { Ok(array(count, names)?.iter().map(|&name| CStr::from_ptr(name)).collect()) }
}

/// Vulkan's count-then-fill idiom.
///
/// # Safety
/// `count` is valid, and `out` is NULL or has room for `*count` elements.
pub(crate) unsafe fn count_then_fill<T, U>(
    items: &[T],
    count: *mut u32,
    out: *mut U,
    fill: impl Fn(&T, &mut U),
) -> Result<()> {
    // SAFETY: `count` is NULL or may be written, and any bits are a `u32`.
    let count = unsafe { output(count) }?;
    if out.is_null() {
        *count = items.len() as u32;
        return Ok(());
    }
    *count = (*count).min(items.len() as u32);
    for (index, item) in items[..*count as usize].iter().enumerate() {
        // SAFETY: `index` is below the caller's count.
        fill(item, unsafe { &mut *out.add(index) });
    }
    if (*count as usize) < items.len() { Err(vk::Result::INCOMPLETE.into()) } else { Ok(()) }
}

/// The other side of that idiom, in one call if `guess` is enough. Below us each call costs the loader, and Mesa's device
/// selector, a search of the file system.
pub(crate) fn list<T: Clone + Default>(guess: u32, fill: impl Fn(&mut u32, *mut T) -> vk::Result) -> Result<Vec<T>> {
    let (mut items, mut count) = (vec![T::default(); guess as usize], guess);
    match fill(&mut count, items.as_mut_ptr()) {
        vk::Result::INCOMPLETE => list(guess * 2, fill),
        code => {
            items.truncate(count as usize);
            Ok(code.result_with_success(items)?)
        }
    }
}

/// Fills a fixed-size C string, cutting what does not fit.
pub(crate) fn copy_string(text: &str, out: &mut [c_char]) {
    out.fill(0);
    let room = out.len() - 1;
    for (slot, byte) in out[..room].iter_mut().zip(text.bytes()) {
        *slot = byte as c_char;
    }
}

/// Erases a function's type after checking it.
macro_rules! erase {
    ($function:expr, $type:ty) => {{
        let function: $type = $function;
        // SAFETY: all function pointers have one representation, and callers cast this one back before calling it.
        Some(unsafe { std::mem::transmute::<$type, unsafe extern "system" fn()>(function) })
    }};
}
pub(crate) use erase;

/// A resolved command in the form that ash's loaders take.
pub(crate) fn address(function: vk::PFN_vkVoidFunction) -> *const std::ffi::c_void {
    function.map_or(std::ptr::null(), |function| function as *const _)
}

/// Defines a function that looks a name up. Each row's function is checked against the type beside it.
macro_rules! table {
    ($(#[$doc:meta])* $visibility:vis fn $table:ident { $($name:literal => $function:path: $type:ty,)* }) => {
        $(#[$doc])*
        $visibility fn $table(name: &std::ffi::CStr) -> ash::vk::PFN_vkVoidFunction {
            $(if name.to_bytes() == $name.as_bytes() {
                return $crate::ffi::erase!($function, $type);
            })*
            None
        }
    };
}
pub(crate) use table;
