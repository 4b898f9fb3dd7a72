//! Which vertices and indices a draw reads.

use std::{ffi::c_void, ops::RangeInclusive};

use tandem_core::order::{BACKLOG_LIMIT, Position};

use super::{Recorder, arguments::count, objects::Target};
use crate::{
    gl::{self, Command},
    stream::{
        call::{Call, Copied},
        registry::{Class, Kind, Pointer},
    },
};

pub(super) fn index_bytes(index_type: u32) -> usize {
    match index_type {
        gl::UNSIGNED_BYTE => 1,
        gl::UNSIGNED_SHORT => 2,
        gl::UNSIGNED_INT => 4,
        _ => 0,
    }
}

/// The array that argument `index` of a multiple draw points to, with one element for each draw.
fn per_draw<T: Copy>(call: &Call, index: u8) -> Vec<T> {
    let draws = count(call, if call.canonical() == Command::MultiDrawArrays { 3 } else { 4 });
    let first = call.get::<*mut c_void>(index).cast::<T>();
    // SAFETY: the program passes that many elements, and its call has not returned.
    (0..draws).filter(|_| !first.is_null()).map(|draw| unsafe { first.add(draw).read_unaligned() }).collect()
}

/// The indices of one draw.
#[derive(Clone, Copy)]
struct Indices {
    /// An offset if an element buffer is bound.
    address: usize,
    length: usize,
    index_bytes: usize,
    base_vertex: i32,
}

impl Indices {
    /// Those of each draw in a call. `None` if it has no indices, or takes them from an indirect buffer.
    fn of(call: &Call) -> Option<Vec<Self>> {
        use Command as C;
        let command = call.canonical();
        if matches!(command, C::MultiDrawElements | C::MultiDrawElementsBaseVertex) {
            let bases = if command == C::MultiDrawElements { Vec::new() } else { per_draw(call, 5) };
            let draws = per_draw::<usize>(call, 3).into_iter().zip(per_draw::<i32>(call, 1)).enumerate();
            let indices = |(draw, (address, length)): (usize, (usize, i32))| Self {
                address,
                length: length.try_into().unwrap_or(0),
                index_bytes: index_bytes(call.get(2)),
                base_vertex: bases.get(draw).copied().unwrap_or(0),
            };
            return Some(draws.map(indices).collect());
        }
        let &[(place, Pointer::Indices { count: length, index_type })] = call.info().pointers else { return None };
        let base_vertex = match command {
            C::DrawElementsBaseVertex | C::DrawRangeElementsBaseVertex => call.get(place + 1),
            C::DrawElementsInstancedBaseVertex | C::DrawElementsInstancedBaseVertexBaseInstance => call.get(place + 2),
            _ => 0,
        };
        let (address, length) = (call.get::<u64>(place) as usize, count(call, length));
        Some(vec![Self { address, length, index_bytes: index_bytes(call.get(index_type)), base_vertex }])
    }

    fn bytes(&self) -> usize {
        self.length.saturating_mul(self.index_bytes)
    }

    /// No element buffer is bound.
    fn in_memory(&self) -> &[u8] {
        if self.address == 0 {
            return &[];
        }
        // SAFETY: the draw reads these bytes, and its call has not returned.
        unsafe { std::slice::from_raw_parts(std::ptr::with_exposed_provenance(self.address), self.bytes()) }
    }
}

/// One block with the pointers of a multiple draw, and then the indices that they point to.
pub(super) fn copy_index_lists(call: &Call) -> Option<Copied> {
    let lists = Indices::of(call)?;
    let mut offset = lists.len() * size_of::<usize>();
    let bytes = lists.iter().try_fold(offset, |sum, list| sum.checked_add(list.bytes()))?;
    let mut copy = Copied::zeroed(Some(bytes).filter(|&bytes| bytes <= BACKLOG_LIMIT)?)?;
    let start = copy.start();
    for (draw, list) in lists.iter().enumerate() {
        let indices = list.in_memory();
        // SAFETY: the block has room for every pointer and every list, and does not move with `copy`.
        unsafe {
            start.cast::<*mut c_void>().add(draw).write(start.byte_add(offset));
            start.byte_add(offset).copy_from_nonoverlapping(indices.as_ptr().cast(), indices.len());
        }
        offset += list.bytes();
    }
    Some(copy)
}

/// The elements that a draw reads of an array with this divisor, which is not 0.
pub(super) fn instances_read(call: &Call, divisor: u32) -> RangeInclusive<usize> {
    use Command as C;
    let (instances, base): (usize, u32) = match call.canonical() {
        C::DrawArraysInstanced => (count(call, 3), 0),
        C::DrawArraysInstancedBaseInstance => (count(call, 3), call.get(4)),
        C::DrawElementsInstanced | C::DrawElementsInstancedBaseVertex => (count(call, 4), 0),
        C::DrawElementsInstancedBaseInstance => (count(call, 4), call.get(5)),
        C::DrawElementsInstancedBaseVertexBaseInstance => (count(call, 4), call.get(6)),
        _ => (1, 0),
    };
    base as usize..=(base as usize).saturating_add(instances.saturating_sub(1) / divisor as usize)
}

/// Whether a command that does not belong to [`Class::Buffer`] may change what a later draw finds in a buffer.
fn writes_buffers(call: &Call) -> bool {
    use Command as C;
    call.info().pointers.iter().any(|(_, pointer)| matches!(pointer, Pointer::Pack))
        || matches!(call.info().class, Class::GetQuery)
        || matches!(
            call.canonical(),
            C::BufferSubData
                | C::NamedBufferSubData
                | C::CopyBufferSubData
                | C::CopyNamedBufferSubData
                | C::NamedCopyBufferSubDataEXT
                | C::ClearBufferData
                | C::ClearBufferSubData
                | C::ClearNamedBufferData
                | C::ClearNamedBufferSubData
                | C::ClearNamedBufferDataEXT
                | C::ClearNamedBufferSubDataEXT
                | C::InvalidateBufferData
                | C::InvalidateBufferSubData
                | C::FlushMappedBufferRange
                | C::FlushMappedNamedBufferRange
                | C::FlushMappedNamedBufferRangeEXT
                | C::GetQueryBufferObjectiv
                | C::GetQueryBufferObjectuiv
                | C::GetQueryBufferObjecti64v
                | C::GetQueryBufferObjectui64v
                | C::MemoryBarrier
                | C::EndTransformFeedback
                | C::PauseTransformFeedback
        )
}

/// Reads a part of the element buffer. `None` if GL refuses.
fn read_buffer(buffer: u32, offset: usize, bytes: usize, is_es: bool) -> Option<Vec<u8>> {
    let target = gl::ARRAY_BUFFER;
    let _bound = Target::find(Kind::Buffer, target)?.bind(buffer);
    let (mut read, offset, length) = (vec![0_u8; bytes], offset.try_into().ok()?, bytes.try_into().ok()?);
    // SAFETY: the vector is as long as the range, and so is a mapping that is not NULL.
    unsafe {
        if is_es {
            let mapped = std::ptr::NonNull::new(gl::MapBufferRange(target, offset, length, gl::MAP_READ_BIT))?;
            read.as_mut_ptr().copy_from_nonoverlapping(mapped.as_ptr().cast(), bytes);
            gl::UnmapBuffer(target);
        } else {
            gl::GetBufferSubData(target, offset, length, read.as_mut_ptr().cast());
        }
    }
    crate::context::gl_errors::take_error().is_none().then_some(read)
}

impl Recorder<'_> {
    pub(super) fn follow_buffer_writes(&mut self, call: &Call, position: Position) {
        if writes_buffers(call) {
            self.state.last_buffer_write = position;
        }
    }

    /// The range of vertices that a draw reads, if it reads any. `None` if only recorded commands can tell.
    pub(super) fn vertices_read(&mut self, call: &Call) -> Option<Option<RangeInclusive<usize>>> {
        use Command as C;
        let run = |(first, length): (i32, i32)| {
            (length > 0).then(|| (first.into(), i64::from(first) + i64::from(length) - 1))
        };
        let bounds: Vec<Option<(i64, i64)>> = match call.canonical() {
            C::DrawArrays | C::DrawArraysInstanced | C::DrawArraysInstancedBaseInstance => {
                vec![run((call.get(1), call.get(2))).filter(|(first, _)| *first >= 0)]
            }
            C::ArrayElement => vec![run((call.get(0), 1))],
            C::MultiDrawArrays => per_draw(call, 1).into_iter().zip(per_draw(call, 2)).map(run).collect(),
            _ => Indices::of(call)?.iter().map(|indices| self.index_bounds(call, indices)).collect::<Option<_>>()?,
        };
        let all = bounds.into_iter().flatten().reduce(|(low, high), (first, last)| (low.min(first), high.max(last)));
        let Some((lowest, highest)) = all else { return Some(None) };
        Some(Some(lowest.try_into().ok()?..=highest.try_into().ok()?))
    }

    fn index_bounds(&mut self, call: &Call, indices: &Indices) -> Option<Option<(i64, i64)>> {
        let has_range = matches!(call.canonical(), Command::DrawRangeElements | Command::DrawRangeElementsBaseVertex);
        let bounds = match self.element_buffer()? {
            _ if indices.bytes() == 0 => None,
            0 => self.scan(indices.in_memory(), indices.index_bytes)?,
            _ if has_range => Some((call.get(1), call.get(2))).filter(|(lowest, highest)| lowest <= highest),
            buffer => {
                // Another context may write a shared buffer until it signals.
                (!self.context.shares_objects() && indices.bytes() <= BACKLOG_LIMIT).then_some(())?;
                let written = self.state.last_buffer_write.max(self.state.objects.last_edit((Kind::Buffer, buffer)));
                let read = || read_buffer(buffer, indices.address, indices.bytes(), self.context.version().is_es);
                let read = self.ask(written, read)??;
                self.scan(&read, indices.index_bytes)?
            }
        };
        let vertex = |index: u32| i64::from(index) + i64::from(indices.base_vertex);
        Some(bounds.map(|(lowest, highest)| (vertex(lowest), vertex(highest))))
    }

    /// The lowest and the highest index that does not restart the primitive.
    fn scan(&mut self, indices: &[u8], index_bytes: usize) -> Option<Option<(u32, u32)>> {
        let restart = if self.integer(gl::PRIMITIVE_RESTART_FIXED_INDEX)? != 0 {
            Some(u32::MAX >> (32 - 8 * index_bytes))
        } else if self.integer(gl::PRIMITIVE_RESTART)? != 0 {
            Some(self.integer(gl::PRIMITIVE_RESTART_INDEX)?)
        } else {
            None
        };
        let index = |bytes: &[u8]| match *bytes {
            [byte] => byte.into(),
            [first, second] => u16::from_ne_bytes([first, second]).into(),
            _ => bytes.try_into().map_or(0, u32::from_ne_bytes),
        };
        let drawn = indices.chunks_exact(index_bytes).map(index).filter(|&index| Some(index) != restart);
        Some(drawn.map(|index| (index, index)).reduce(|(low, high), (index, _)| (low.min(index), high.max(index))))
    }
}
