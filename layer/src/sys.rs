//! Everything in this crate that is specific to Linux.

use std::{ffi::c_void, mem::size_of_val};

pub(crate) const VULKAN_LOADER: &str = "libvulkan.so.1";

pub(crate) fn page_size() -> usize {
    // SAFETY: `sysconf` has no preconditions.
    unsafe { libc::sysconf(libc::_SC_PAGESIZE) as usize }
}

/// Fills `out`, which is at most a page long, from `address`, stopping early at unmapped memory. The kernel does the
/// reading, so it may pass the end of the object at `address`.
pub(crate) fn read_own_memory(address: *const c_void, out: &mut [u64]) -> bool {
    let length = size_of_val(out);
    // The kernel stops only between parts, so split at the page's end.
    let head = length.min(page_size() - address.addr() % page_size());
    let local = libc::iovec { iov_base: out.as_mut_ptr().cast(), iov_len: length };
    let remote = [
        libc::iovec { iov_base: address.cast_mut(), iov_len: head },
        libc::iovec { iov_base: address.wrapping_byte_add(head).cast_mut(), iov_len: length - head },
    ];
    // SAFETY: the kernel writes only to `out` and checks the addresses that it reads.
    unsafe { libc::process_vm_readv(libc::getpid(), &local, 1, remote.as_ptr(), 2, 0) >= head as isize }
}
