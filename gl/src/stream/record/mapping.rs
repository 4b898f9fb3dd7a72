//! Mapping a buffer behind a wait.
//!
//! Recorded commands may need the buffer's old contents, and need it unmapped. So a program that will not read it gets
//! memory of Tandem's, and the real mapping is recorded.

use std::{collections::HashMap, ffi::c_void, ops::Range, sync::Arc};

use parking_lot::Mutex;
use tandem_core::order::BACKLOG_LIMIT;

use super::{Plan, Recorder, arguments::count, objects::Target};
use crate::{
    context::Context,
    gl::{self, Command},
    stream::{
        Word, Work,
        call::{Call, Copied},
        commands,
        executor::Runner,
        intercept::execute,
        registry::{Class, Kind, Subject},
    },
};

/// `GL_MIN_MAP_BUFFER_ALIGNMENT` in Zink and ANGLE.
const ALIGNMENT: usize = 64;

/// By the buffer's name.
pub(super) type Mappings = HashMap<u32, Mapping>;

pub(super) struct Mapping {
    memory: Copied,
    /// Where in that the program's pointer is.
    start: usize,
    length: usize,
    is_flushed_explicitly: bool,
    /// The stack's pointer, once the recorded call has run.
    real: Arc<Mutex<u64>>,
}

/// Bytes that are on their way into the real mapping.
struct Written {
    bytes: Copied,
    range: Range<usize>,
    real: Arc<Mutex<u64>>,
}

impl Written {
    fn store(mut self) {
        let real = <*mut c_void>::from_word(*self.real.lock());
        if !real.is_null() {
            // SAFETY: the range is within the mapping, which lasts until the call that follows.
            unsafe { real.byte_add(self.range.start).copy_from_nonoverlapping(self.bytes.start(), self.range.len()) };
        }
    }
}

fn is_unmap(call: &Call) -> bool {
    matches!(call.canonical(), Command::UnmapBuffer | Command::UnmapNamedBuffer)
}

fn is_flush(call: &Call) -> bool {
    matches!(call.canonical(), Command::FlushMappedBufferRange | Command::FlushMappedNamedBufferRange)
}

/// What a call that flushes or unmaps this buffer has to store first.
fn take_written(mappings: &mut Mappings, buffer: u32, call: &Call) -> Option<Written> {
    let mapping = mappings.get_mut(&buffer)?;
    let range = match is_unmap(call) {
        true if mapping.is_flushed_explicitly => 0..0,
        true => 0..mapping.length,
        false => count(call, 1).min(mapping.length)..count(call, 1).saturating_add(count(call, 2)).min(mapping.length),
    };
    let first = mapping.memory.start().wrapping_byte_add(mapping.start + range.start);
    // SAFETY: the range is within the memory that the program was given.
    let bytes = unsafe { Copied::of(first.to_word(), range.len()) };
    let real = mapping.real.clone();
    if is_unmap(call) {
        mappings.remove(&buffer);
    }
    Some(Written { bytes: bytes?, range, real })
}

/// For a call that goes straight to the stack: stores what the program has written to a mapping of Tandem's.
pub(in crate::stream) fn finish_mapping(context: &Context, call: &Call) {
    if !is_unmap(call) && !is_flush(call) {
        return;
    }
    let Some(mut state) = commands(context).recorder.try_lock().filter(|state| state.has_mappings()) else { return };
    let buffer = match call.info().subject {
        Subject::Bound => {
            Target::find(Kind::Buffer, call.get(0)).map_or(0, |target| gl::integer(target.binding) as u32)
        }
        _ => call.get(0),
    };
    if let Some(written) = take_written(&mut state.mappings, buffer, call) {
        written.store();
    }
}

impl Recorder<'_> {
    pub(super) fn plan_mapping(&mut self, call: &mut Call) -> Option<Plan> {
        if call.info().class == Class::Map {
            let fresh = self.fresh_subject(Kind::Buffer, call);
            return fresh.and_then(|subject| self.run_on(subject, 0, call)).or_else(|| self.map(call));
        }
        if !is_unmap(call) && !is_flush(call) {
            return None;
        }
        let (buffer, _) = self.subject(Kind::Buffer, call)?;
        let Some(written) = take_written(&mut self.state.mappings, buffer, call) else {
            let subject = self.fresh_subject(Kind::Buffer, call)?;
            return self.run_on(subject, 0, call);
        };
        let words: Vec<u64> = (0..call.arity()).map(|index| call.get(index)).collect();
        // SAFETY: it takes no pointer.
        let mut call = unsafe { call.with(&words) };
        self.record_task(written.bytes.bytes(), move |context| {
            written.store();
            execute(context, &mut call);
        });
        Some(Plan::Done(1))
    }

    fn map(&mut self, call: &Call) -> Option<Plan> {
        const LEAVES_NOTHING: u32 =
            gl::MAP_INVALIDATE_RANGE_BIT | gl::MAP_INVALIDATE_BUFFER_BIT | gl::MAP_FLUSH_EXPLICIT_BIT;
        let is_range = matches!(call.canonical(), Command::MapBufferRange | Command::MapNamedBufferRange);
        (is_range && !self.state.is_in_bracket() && !self.can_run_now(Class::Map)).then_some(())?;
        let (offset, length, access) = (count(call, 1), count(call, 2), call.get::<u32>(3));
        let is_write_only =
            access & (gl::MAP_READ_BIT | gl::MAP_WRITE_BIT | gl::MAP_PERSISTENT_BIT) == gl::MAP_WRITE_BIT;
        (is_write_only && access & LEAVES_NOTHING != 0 && (1..=BACKLOG_LIMIT).contains(&length)).then_some(())?;
        let (buffer, _) =
            self.subject(Kind::Buffer, call).filter(|subject| !self.state.mappings.contains_key(&subject.0))?;

        let mut memory = Copied::zeroed(length + 2 * ALIGNMENT)?;
        let start = memory.start().addr().wrapping_neg() % ALIGNMENT + offset % ALIGNMENT;
        let (pointer, real) = (memory.start().wrapping_byte_add(start), Arc::new(Mutex::new(0)));
        let is_flushed_explicitly = access & gl::MAP_FLUSH_EXPLICIT_BIT != 0;
        self.state
            .mappings
            .insert(buffer, Mapping { memory, start, length, is_flushed_explicitly, real: real.clone() });
        // SAFETY: it takes no pointer.
        let mut call = unsafe { call.with(&[0, 1, 2, 3].map(|index| call.get(index))) };
        self.record_task(0, move |context| *real.lock() = execute(context, &mut call));
        Some(Plan::Done(pointer.to_word()))
    }

    fn record_task(&mut self, bytes: usize, task: impl FnOnce(&Arc<Context>) + Send + 'static) {
        let bytes = bytes + size_of_val(&task);
        self.state.last_buffer_write =
            commands(self.context).order.record(Work::Task(Box::new(task)), bytes, &Runner::for_program(self.context));
    }
}
