//! Wrappers for GL functions that are newer than the registry that Tandem was built with, or private to a stack.
//!
//! Their arguments are unknown, so they cannot be recorded: each holds its caller until the backlog has run. A forwarder
//! passes on every register and stack slot that can hold an argument, which is harmless where the caller pops them.

use std::{
    ffi::{CStr, CString, c_void},
    sync::OnceLock,
};

use parking_lot::Mutex;

use crate::{gl, group_lock, process, stream};

const ROW: usize = 16;
const FORWARDERS: usize = 32 * ROW;

struct Names {
    names: [OnceLock<CString>; FORWARDERS],
    adding: Mutex<()>,
}

impl Default for Names {
    fn default() -> Self {
        Self { names: [const { OnceLock::new() }; FORWARDERS], adding: Mutex::new(()) }
    }
}

macro_rules! forwarder {
    ($($argument:ident: $type:ty),*) => {
        type Function = unsafe extern "C" fn($($type),*) -> u64;

        unsafe extern "C" fn forwarder<const ROWS: usize, const COLUMN: usize>($($argument: $type),*) -> u64 {
            // SAFETY: the arguments go on unchanged.
            unsafe { forward($($argument,)* ROWS * ROW + COLUMN) }
        }

        #[inline(never)]
        #[allow(clippy::too_many_arguments)]
        unsafe fn forward($($argument: $type,)* index: usize) -> u64 {
            let Some(name) = process::state::<Names>().names[index].get() else { return 0 };
            // SAFETY: the stack's function finds its arguments where the program put them, and ignores the rest.
            stream::unrecorded(&name.to_string_lossy(), || unsafe {
                let function = std::mem::transmute::<*mut c_void, Option<Function>>(gl::find(name));
                function.map_or(0, |function| group_lock::hold(|| function($($argument),*)))
            })
            .unwrap_or(0)
        }
    };
}

// Here floating-point arguments have registers of their own.
#[cfg(all(unix, target_pointer_width = "64"))]
forwarder!(
    a0: usize, a1: usize, a2: usize, a3: usize, a4: usize, a5: usize, a6: usize, a7: usize, a8: usize, a9: usize,
    a10: usize, a11: usize, a12: usize, a13: usize, a14: usize, a15: usize,
    f0: f64, f1: f64, f2: f64, f3: f64, f4: f64, f5: f64, f6: f64, f7: f64
);
// Windows has one register of either kind for each of the first four, and a float there is not passed on.
#[cfg(not(all(unix, target_pointer_width = "64")))]
forwarder!(
    a0: usize, a1: usize, a2: usize, a3: usize, a4: usize, a5: usize, a6: usize, a7: usize, a8: usize, a9: usize,
    a10: usize, a11: usize, a12: usize, a13: usize, a14: usize, a15: usize, a16: usize, a17: usize
);

macro_rules! table {
    ($($row:literal)*) => { [$(table!(@row $row: 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15)),*] };
    (@row $row:literal: $($column:literal)*) => { [$(forwarder::<$row, $column>),*] };
}

static TABLE: [[Function; ROW]; FORWARDERS / ROW] =
    table!(0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 23 24 25 26 27 28 29 30 31);

/// `None` once all forwarders are taken.
pub(super) fn wrapper(name: &CStr) -> Option<*mut c_void> {
    let Names { names, adding } = process::state();
    let _adding = adding.lock();
    let index = names.iter().position(|slot| slot.get_or_init(|| name.into()).as_c_str() == name);
    if index.is_none() {
        log::info!("{name:?} will not be ordered with waits: {FORWARDERS} unknown GL functions are wrapped already");
    }
    index.map(|index| TABLE[index / ROW][index % ROW] as _)
}
