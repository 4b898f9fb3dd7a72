//! Names of textures, renderbuffers and framebuffers, from GL or of the program's own choice.

use std::{collections::BTreeSet, sync::Mutex};

use super::generate;

/// One set serves all kinds and contexts.
struct Chosen {
    in_use: BTreeSet<u32>,
    highest: u32,
    count: u32,
}

static CHOSEN: Mutex<Option<Chosen>> = Mutex::new(None);

/// From now on, images and framebuffers take names that were never generated, as GL allows outside the core profile.
pub fn choose_own_names() {
    *CHOSEN.lock().unwrap() = Some(Chosen { in_use: BTreeSet::new(), highest: 0, count: 0 });
}

pub(super) fn new_name(generator: unsafe fn(i32, *mut u32)) -> u32 {
    let mut chosen = CHOSEN.lock().unwrap();
    let Some(Chosen { in_use, highest, count }) = &mut *chosen else { return generate(generator) };
    // Some stacks generate the lowest free name and others the next after the highest, so both are taken in turn.
    *count += 1;
    let name = if count.is_multiple_of(2) { (1..).find(|name| !in_use.contains(name)).unwrap() } else { *highest + 1 };
    *highest = name.max(*highest);
    in_use.insert(name);
    name
}

pub(super) fn delete_name(deleter: unsafe fn(i32, *const u32), name: u32) {
    super::delete(deleter, name);
    if let Some(chosen) = &mut *CHOSEN.lock().unwrap() {
        chosen.in_use.remove(&name);
    }
}
