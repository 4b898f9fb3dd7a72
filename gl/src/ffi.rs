//! What the C entry points share.

use std::{
    collections::BTreeSet,
    ffi::{CStr, CString, c_char, c_void},
};

use parking_lot::Mutex;

/// A context, display, config or surface of the stack.
pub(crate) type Handle = *mut c_void;

/// Defines a function that looks a name up.
macro_rules! functions {
    ($(#[$doc:meta])* $visibility:vis fn $table:ident { $($($name:literal)|+ => $function:path,)* }) => {
        $(#[$doc])*
        $visibility fn $table(name: &std::ffi::CStr) -> Option<*mut std::ffi::c_void> {
            match name.to_str().ok()? {
                $($($name)|+ => Some($function as *mut std::ffi::c_void),)*
                _ => None,
            }
        }
    };
}
pub(crate) use functions;

/// Defines a module that calls a stack's functions, each of which is looked up at its first call.
macro_rules! stack_functions {
    (mod $module:ident from $find:expr; $($name:ident($($argument:ident: $type:ty),*) -> $result:ty;)*) => {
        #[allow(non_snake_case)]
        mod $module {
            use super::*;

            const FIND: fn(&std::ffi::CStr) -> *mut std::ffi::c_void = $find;

            $(
                /// # Safety
                /// The arguments are valid for the C function. If the stack lacks that, this returns zero.
                pub unsafe fn $name($($argument: $type),*) -> $result {
                    type Function = Option<unsafe extern "C" fn($($type),*) -> $result>;
                    static FUNCTION: std::sync::OnceLock<Function> = std::sync::OnceLock::new();
                    let name = std::ffi::CStr::from_bytes_with_nul(concat!(stringify!($name), "\0").as_bytes());
                    // SAFETY: the type is that of the function's specification, and a stack is never unloaded.
                    let find = || unsafe { std::mem::transmute::<*mut std::ffi::c_void, Function>(FIND(name.unwrap_or_default())) };
                    let Some(function) = FUNCTION.get_or_init(find) else { return Default::default() };
                    // SAFETY: the caller vouches for the arguments.
                    $crate::group_lock::hold(|| unsafe { function($($argument),*) })
                }
            )*
        }
    };
}
pub(crate) use stack_functions;

/// Defines a table of another library's functions, each under its C name, and `load`, which fails if one is missing.
/// The types come from a module of `tandem_bindgen`, or are written out where no header has them.
macro_rules! imports {
    ($(#[$doc:meta])* $visibility:vis struct $table:ident from $module:ident { $($name:ident),* $(,)? }) => {
        imports!(@table $(#[$doc])* $visibility $table { $($name: tandem_bindgen::$module::$name,)* });
    };
    ($(#[$doc:meta])* $visibility:vis struct $table:ident { $($name:ident($($type:ty),*) $(-> $result:ty)?;)* }) => {
        imports!(@table $(#[$doc])* $visibility $table { $($name: unsafe extern "C" fn($($type),*) $(-> $result)?,)* });
    };
    (@table $(#[$doc:meta])* $visibility:vis $table:ident { $($name:ident: $pointer:ty,)* }) => {
        $(#[$doc])*
        #[allow(non_snake_case)]
        $visibility struct $table {
            $(pub $name: $pointer,)*
        }

        impl $table {
            /// # Safety
            /// `find` returns NULL or the function of that name, which is never unloaded.
            $visibility unsafe fn load(find: impl Fn(&std::ffi::CStr) -> *mut std::ffi::c_void) -> Option<Self> {
                let find = |name: &str| std::ptr::NonNull::new(find(std::ffi::CStr::from_bytes_with_nul(name.as_bytes()).ok()?));
                Some(Self {
                    $($name: {
                        let address = find(concat!(stringify!($name), "\0"))?.as_ptr();
                        // SAFETY: the address is that of the function, and the type is that of its specification.
                        unsafe { std::mem::transmute::<*mut std::ffi::c_void, $pointer>(address) }
                    },)*
                })
            }
        }
    };
}
pub(crate) use imports;

/// The pairs of an attribute list.
///
/// # Safety
/// `list` is NULL, or holds pairs and then `end`.
pub(crate) unsafe fn attributes<T: Copy + PartialEq>(list: *const T, end: T) -> Vec<[T; 2]> {
    // SAFETY: the caller's contract.
    unsafe { lazy_attributes(list, end) }.collect()
}

/// Reads a pair only when it is asked for. EGL stops at an attribute that it refuses, so such a list may have no end.
///
/// # Safety
/// `list` is NULL, or holds pairs and then `end` as far as it is read.
pub(crate) unsafe fn lazy_attributes<T: Copy + PartialEq>(list: *const T, end: T) -> impl Iterator<Item = [T; 2]> {
    let starts = (0..).step_by(2).map(move |index| list.wrapping_add(index));
    // SAFETY: the caller's contract.
    unsafe { starts.take_while(move |key| !list.is_null() && **key != end).map(|key| [*key, *key.add(1)]) }
}

/// Lists of extensions that the program holds pointers to. A process sees only a few distinct ones.
#[derive(Default)]
pub(crate) struct ExtensionLists(Mutex<BTreeSet<CString>>);

impl ExtensionLists {
    /// `list` with some names added and some removed. It stays valid as long as `self`.
    ///
    /// # Safety
    /// `list` is NULL or a C string.
    pub unsafe fn edited(&self, list: *const c_char, added: &[&CStr], removed: &[&CStr]) -> *const c_char {
        if list.is_null() || added.is_empty() && removed.is_empty() {
            return list;
        }
        // SAFETY: it is not NULL, and so a C string.
        let names = unsafe { CStr::from_ptr(list) }.to_bytes().split(|&byte| byte == b' ');
        let kept = names
            .filter(|name| !name.is_empty() && !added.iter().chain(removed).any(|other| other.to_bytes() == *name));
        // As in Mesa's lists each name ends with a space, which careless parsers rely on.
        let words = kept.chain(added.iter().map(|name| name.to_bytes())).flat_map(|name| [name, b" "]);
        let edited = CString::new(words.collect::<Vec<_>>().concat()).unwrap_or_default();
        let mut lists = self.0.lock();
        lists.get(&edited).map(|known| known.as_ptr()).unwrap_or_else(|| {
            let text = edited.as_ptr();
            lists.insert(edited);
            text
        })
    }
}
