//! Catches a context up before each of its commands that could tell the difference.
//!
//! Only the thread that has a context current can issue GL commands in it, and a wait may have to hold the thread if it
//! is put into the queue too soon. So blits into a context, and its waits, stay pending until such a command. `build.rs`
//! lists the commands. In a process that uses neither blits nor fences a wrapper costs one load.

use std::{
    ffi::{CStr, c_void},
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
};

use tandem_layer::guard;

use crate::{
    context::{self, Context, Recording},
    gl,
    services::blit,
    services::fence::waits::{self, Urgency},
};

static IN_USE: AtomicBool = AtomicBool::new(false);

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Command {
    /// Changes which pixels a blit may write.
    Clip,
    /// Changes which images the framebuffers hold.
    Retarget,
    /// Queues work for the GPU.
    Work,
    /// Both of the last two.
    Redefine,
    /// Work that Mesa may keep to itself until a flush.
    Defer,
    CallList,
    /// Reads pixels back, which blocks unless they go to a buffer object.
    Read,
    /// Also stands for leaving the context.
    Flush,
    Sync,
    Finish,
    Begin,
    End,
    NewList,
    EndList,
}

pub(crate) fn is_in_use() -> bool {
    IN_USE.load(Relaxed)
}

pub(crate) fn start_using() {
    if !is_in_use() {
        IN_USE.store(true, Relaxed);
    }
}

#[inline(always)]
pub(crate) fn before(command: Command) {
    if is_in_use() {
        look_closer(command);
    }
}

#[inline(never)]
fn look_closer(command: Command) {
    guard(None, || context::with_current(|context| prepare(context, command)));
}

/// `context` is current.
pub(crate) fn prepare(context: &Arc<Context>, command: Command) {
    use Command::*;
    if !context.is_recording() {
        if context.needs_attention() || matches!(command, Read | Finish) && waits::has_stalled_gates() {
            catch_up(context, command);
        }
        // The stack knows nothing of the waits, and Zink 22.3 loses track of work that was flushed with none after it.
        match command {
            Finish => waits::block(&context.waits.unfinished()),
            Sync if !context.waits.unfinished().is_empty() => waits::add_token_work(context),
            _ => {}
        }
        // Another thread may blit into this context once the program has synchronised the two.
        if matches!(command, Flush | Sync | Finish) {
            blit::state::state(context).framebuffers.publish(context);
        }
    }
    if matches!(command, Defer | CallList | Begin | NewList) {
        context.note_deferred_work();
    }
    match command {
        Retarget | Redefine | CallList => blit::state::state(context).framebuffers.forget(),
        Begin | End => context.set_recording(Recording::Primitive, command == Begin),
        NewList | EndList => context.set_recording(Recording::List, command == NewList),
        _ => {}
    }
}

#[cold]
fn catch_up(context: &Arc<Context>, command: Command) {
    use Command::*;
    context.clear_attention();
    let urgency = match command {
        Read if gl::integer(gl::PIXEL_PACK_BUFFER_BINDING) != 0 => Some(Urgency::Queues),
        Read | Finish => Some(Urgency::Blocks),
        Work | Redefine | Defer | CallList | Sync | Begin | NewList => Some(Urgency::Queues),
        Clip | Retarget | Flush | End | EndList => None,
    };
    urgency.into_iter().for_each(|urgency| waits::enqueue(context, urgency));
    blit::deliver(context);
    if !context.waits.is_empty() {
        context.ask_attention();
    }
}

struct Function(*mut c_void);

// SAFETY: it is the address of code.
unsafe impl Sync for Function {}

#[allow(non_snake_case, clippy::all, clippy::undocumented_unsafe_blocks)]
mod wrappers {
    use super::{Command, Function, before};
    use crate::{
        gl::{self, types},
        services::{
            blit::observe::{self, Bound, Named},
            fence::blocking,
        },
    };

    mod __gl_imports {
        pub use std::ffi as raw;
    }

    // Each passes the program's arguments on unchanged.
    include!(concat!(env!("OUT_DIR"), "/wrappers.rs"));
}

pub(crate) fn function(name: &CStr) -> Option<*mut c_void> {
    let index = wrappers::SORTED.binary_search_by_key(&name.to_bytes(), |(name, _)| name.as_bytes()).ok()?;
    Some(wrappers::SORTED[index].1.0)
}
