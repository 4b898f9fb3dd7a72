//! Shows Mesa other variables for a while, since it takes some choices from nowhere else.
//!
//! `setenv` could free what another thread is reading. This swaps in copies of the array that are never freed.

use std::{
    ffi::{CStr, c_char},
    ptr,
    sync::atomic::{AtomicPtr, Ordering::SeqCst},
};

use parking_lot::Mutex;

unsafe extern "C" {
    safe static environ: AtomicPtr<*const c_char>;
}

/// `NAME=value` sets a variable, and `NAME` removes it.
type Changes = &'static [&'static CStr];

/// Changes on top of the program's environment. Those of several threads may overlap.
#[derive(Default)]
pub(crate) struct Overlay(Mutex<State>);

#[derive(Default)]
struct State {
    active: Vec<Changes>,
    programs: Array,
    /// What `environ` was last set to.
    shown: Array,
    /// The addresses of the copies, which are used again.
    copies: Vec<usize>,
}

/// An array of variables, as addresses.
#[derive(Clone, Default, PartialEq)]
struct Array {
    address: usize,
    entries: Vec<usize>,
}

impl Array {
    /// # Safety
    /// `address` is 0, or that of an array which ends with NULL.
    unsafe fn read(address: usize) -> Self {
        let first = ptr::with_exposed_provenance::<*const c_char>(address);
        // SAFETY: no element is read past the NULL.
        let entry = |index| (address != 0).then(|| unsafe { *first.add(index) }).filter(|entry| !entry.is_null());
        Self { address, entries: (0..).map_while(entry).map(<*const c_char>::expose_provenance).collect() }
    }
}

fn name(entry: &CStr) -> &[u8] {
    entry.to_bytes().split(|&byte| byte == b'=').next().unwrap_or_default()
}

impl Overlay {
    pub fn with<T>(&self, changes: Changes, read: impl FnOnce() -> T) -> T {
        self.0.lock().update(|active| active.push(changes));
        let result = read();
        self.0.lock().update(|active| {
            if let Some(index) = active.iter().position(|&other| other == changes) {
                active.remove(index);
            }
        });
        result
    }
}

impl State {
    fn update(&mut self, change: impl FnOnce(&mut Vec<Changes>)) {
        // SAFETY: `environ` is NULL or such an array.
        let now = unsafe { Array::read(environ.load(SeqCst).expose_provenance()) };
        if self.active.is_empty() {
            self.programs = now;
        } else if now != self.shown {
            // Drivers call `setenv` as they start. That has changed the copy, and may have freed the program's array.
            let kept = now.entries.iter().filter(|&&entry| !self.covers(entry));
            let entries = kept.chain(self.programs.entries.iter().filter(|&&entry| self.covers(entry)));
            self.programs = self.copy(entries.copied().collect());
        }
        change(&mut self.active);
        self.shown = if self.active.is_empty() { self.programs.clone() } else { self.copy(self.overlaid()) };
        environ.store(ptr::with_exposed_provenance_mut(self.shown.address), SeqCst);
    }

    fn changes(&self) -> impl Iterator<Item = &'static CStr> {
        self.active.iter().flat_map(|changes| changes.iter().copied())
    }

    fn covers(&self, entry: usize) -> bool {
        // SAFETY: an entry of the environment is a C string, which glibc never frees.
        let entry = unsafe { CStr::from_ptr(ptr::with_exposed_provenance(entry)) };
        self.changes().any(|change| name(change) == name(entry))
    }

    fn overlaid(&self) -> Vec<usize> {
        let added = self.changes().filter(|change| change.to_bytes().contains(&b'='));
        let kept = self.programs.entries.iter().copied().filter(|&entry| !self.covers(entry));
        added.map(|change| change.as_ptr().expose_provenance()).chain(kept).collect()
    }

    fn copy(&mut self, entries: Vec<usize>) -> Array {
        // SAFETY: each copy ends with NULL and is never freed.
        let mut known = self.copies.iter().map(|&address| unsafe { Array::read(address) });
        known.find(|copy| copy.entries == entries).unwrap_or_else(|| {
            let pointers = entries.iter().map(|&entry| ptr::with_exposed_provenance::<c_char>(entry));
            let address = pointers.chain([ptr::null()]).collect::<Vec<_>>().leak().as_mut_ptr().expose_provenance();
            self.copies.push(address);
            Array { address, entries }
        })
    }
}

#[cfg(test)]
mod tests {
    use std::env;

    use super::*;

    #[test]
    fn changes_end_and_what_was_set_meanwhile_stays() {
        let (overlay, path) = (Overlay::default(), env::var_os("PATH"));
        let get = |name| env::var(name).ok();
        for _ in 0..3 {
            overlay.with(&[c"TANDEM_OUTER=1", c"PATH"], || {
                overlay.with(&[c"TANDEM_INNER=2"], || assert_eq!(get("TANDEM_INNER").unwrap(), "2"));
                assert_eq!([get("TANDEM_OUTER"), get("TANDEM_INNER"), get("PATH")], [Some("1".into()), None, None]);
            });
        }
        assert_eq!(overlay.0.lock().copies.len(), 2);

        for value in ["added", "replaced"] {
            // SAFETY: the crate's other tests read the environment only through std, which locks it.
            overlay.with(&[c"TANDEM_OUTER=1", c"PATH"], || unsafe { env::set_var("TANDEM_DRIVERS", value) });
            assert_eq!([get("TANDEM_DRIVERS"), get("TANDEM_OUTER")], [Some(value.into()), None]);
            assert_eq!(env::var_os("PATH"), path);
        }
    }
}
