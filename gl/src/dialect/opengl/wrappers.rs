//! A wrapper for each function of the registry. In a process that uses no service it tests a flag and jumps to the stack.

use std::ffi::c_void;

use crate::{
    context::gl_errors,
    gl::{self, Command},
    services::{compile, extensions, semaphore},
};

pub(super) fn wrapper(command: Command) -> *mut c_void {
    generated::WRAPPERS[command.slot()].0
}

/// Tandem's function that stands for the stack's. It has the same signature, and runs in the same order.
const fn replacement(command: Command) -> Option<*mut c_void> {
    let found = [
        gl_errors::replacement(command),
        compile::replacement(command),
        extensions::replacement(command),
        semaphore::replacement(command),
        semaphore::uuid::replacement(command),
    ];
    match found {
        [Some(own), ..] | [_, Some(own), ..] | [_, _, Some(own), ..] | [.., Some(own), _] | [.., Some(own)] => {
            Some(own)
        }
        _ => generated::observed(command),
    }
}

/// NULL for a command that has none.
static REPLACEMENTS: [Address; gl::FUNCTION_COUNT] = {
    let (mut table, mut slot) = ([const { Address(std::ptr::null_mut()) }; gl::FUNCTION_COUNT], 0);
    while slot < table.len() {
        if let Some(own) = replacement(Command(slot as u16)) {
            table[slot].0 = own;
        }
        slot += 1;
    }
    table
};

struct Address(*mut c_void);

// SAFETY: it is the address of code, which never changes.
unsafe impl Sync for Address {}

/// Defines the code for all functions of one signature. `command` must always be one of those.
macro_rules! signature {
    ($name:ident($($index:literal $argument:ident: $type:ty),*) -> $result:ty) => {
        mod $name {
            use super::*;

            type Function = unsafe extern "system" fn($($type),*) -> $result;

            pub unsafe extern "system" fn wrapper<const SLOT: u16>($($argument: $type),*) -> $result {
                // SAFETY: the table pairs each slot with its own signature, and the program's arguments go on unchanged.
                unsafe {
                    if const { replacement(Command(SLOT)).is_none() }
                        && !context::is_in_use()
                        && let Some(function) = transmute::<*mut c_void, Option<Function>>(Command(SLOT).known_address())
                    {
                        return function($($argument),*);
                    }
                    in_order($($argument,)* Command(SLOT))
                }
            }

            #[inline(never)]
            unsafe extern "system" fn in_order($($argument: $type,)* command: Command) -> $result {
                // SAFETY: these are the program's arguments to this command, and `invoke` has its signature.
                unsafe {
                    if !context::is_in_use() || stream::passes(command) {
                        return direct(command, $($argument),*);
                    }
                    Word::from_word(stream::intercept(command, &[$($argument.to_word()),*], invoke))
                }
            }

            unsafe fn invoke(command: Command, _words: &[u64]) -> u64 {
                // SAFETY: the stream passes the words that `in_order` made, with each pointer still valid or replaced.
                unsafe { direct(command, $(Word::from_word(_words[$index])),*) }.to_word()
            }

            /// A function that the stack lacks does nothing and returns zero, as in libglvnd.
            #[inline(always)]
            unsafe fn direct(command: Command, $($argument: $type),*) -> $result {
                let own = REPLACEMENTS[command.slot()].0;
                let address = if own.is_null() { command.address() } else { own };
                // SAFETY: the address is NULL or that of a function with this signature.
                let Some(function) = (unsafe { transmute::<*mut c_void, Option<Function>>(address) }) else {
                    return Word::from_word(0);
                };
                // SAFETY: the caller passes arguments that are valid for the command.
                let call = || unsafe { function($($argument),*) };
                // A replacement may wait for another thread, and takes the lock for each of its own calls.
                if own.is_null() { group_lock::hold(call) } else { call() }
            }
        }
    };
}

#[allow(non_snake_case, clippy::all, clippy::undocumented_unsafe_blocks)]
mod generated {
    use std::{ffi::c_void, mem::transmute};

    use super::{Address, REPLACEMENTS, replacement};
    use crate::{
        context,
        gl::{self, Command, types},
        group_lock,
        services::blit::observe::{self, Bound, Named},
        stream::{self, Word},
    };

    mod __gl_imports {
        pub use std::ffi as raw;
    }

    include!(concat!(env!("OUT_DIR"), "/wrappers.rs"));
}
