//! Copies the memory that a recorded call will read, since the program may reuse it once its call returns.

use std::ffi::{CStr, c_void};

use tandem_core::order::BACKLOG_LIMIT;

use super::{
    Recorder,
    draws::{self, index_bytes},
    pixels,
};
use crate::{
    gl::{self, Command},
    stream::{
        call::{Call, Copied},
        registry::{Class, Count, Index, Pointer},
    },
};

const TEXTURE_CROP_RECT_OES: u32 = 0x8B9D;
const TWO_BYTES: u32 = 0x1407;
const THREE_BYTES: u32 = 0x1408;
const FOUR_BYTES: u32 = 0x1409;

/// What to copy for one pointer.
enum Extent {
    /// The argument is an offset, or is not read.
    Nothing,
    Copy(Copied),
    Bytes {
        skipped: usize,
        length: usize,
    },
}

fn bytes(length: usize) -> Option<Extent> {
    Some(Extent::Bytes { skipped: 0, length })
}

/// GL refuses a negative count, and reads nothing.
pub(super) fn count(call: &Call, index: Index) -> usize {
    usize::try_from(call.get::<i64>(index)).unwrap_or(0)
}

fn values_of_parameter(parameter: u32) -> usize {
    match parameter {
        gl::TEXTURE_BORDER_COLOR | gl::TEXTURE_SWIZZLE_RGBA | gl::TEXTURE_ENV_COLOR | TEXTURE_CROP_RECT_OES => 4,
        gl::AMBIENT | gl::DIFFUSE | gl::SPECULAR | gl::EMISSION | gl::AMBIENT_AND_DIFFUSE | gl::POSITION => 4,
        gl::FOG_COLOR | gl::LIGHT_MODEL_AMBIENT | gl::OBJECT_PLANE | gl::EYE_PLANE | gl::PATCH_DEFAULT_OUTER_LEVEL => 4,
        gl::SPOT_DIRECTION | gl::COLOR_INDEXES | gl::POINT_DISTANCE_ATTENUATION => 3,
        gl::PATCH_DEFAULT_INNER_LEVEL => 2,
        _ => 1,
    }
}

fn list_name_bytes(name_type: u32) -> usize {
    match name_type {
        gl::BYTE | gl::UNSIGNED_BYTE => 1,
        gl::SHORT | gl::UNSIGNED_SHORT | TWO_BYTES => 2,
        THREE_BYTES => 3,
        gl::INT | gl::UNSIGNED_INT | gl::FLOAT | FOUR_BYTES => 4,
        _ => 0,
    }
}

impl Recorder<'_> {
    /// `None` if the call cannot be recorded, because the length of something is unknown or too great.
    pub(super) fn copy_arguments(&mut self, call: &mut Call) -> Option<()> {
        if call.info().class == Class::Draw {
            self.copy_vertices(call)?;
        }
        for &(index, pointer) in call.info().pointers {
            let address: u64 = call.get(index);
            if address == 0 && !matches!(pointer, Pointer::Pack) {
                continue;
            }
            match self.extent(call, pointer, address)? {
                Extent::Nothing => {}
                Extent::Copy(copy) => call.replace(index, copy, 0),
                Extent::Bytes { skipped, length } => {
                    (length <= BACKLOG_LIMIT).then_some(())?;
                    // SAFETY: the GL specification has the function read these bytes, so the program has provided them.
                    call.replace(index, unsafe { Copied::of(address.checked_add(skipped as u64)?, length) }?, skipped);
                }
            }
        }
        Some(())
    }

    fn has_buffer(&mut self, binding: u32) -> Option<bool> {
        self.integer(binding).map(|buffer| buffer != 0)
    }

    fn extent(&mut self, call: &Call, pointer: Pointer, address: u64) -> Option<Extent> {
        match pointer {
            Pointer::Elements { count: how_many, bytes: element } => {
                let elements = match how_many {
                    Count::Fixed(elements) => elements.into(),
                    Count::Argument { index, times } => count(call, index).checked_mul(times.into())?,
                    Count::OfParameter(index) => values_of_parameter(call.get(index)),
                    Count::OfClear(index) if call.get::<u32>(index) == gl::COLOR => 4,
                    Count::OfClear(_) => 1,
                };
                bytes(elements.checked_mul(element.into())?)
            }
            Pointer::Text { length } => match length.map(|index| call.get::<i32>(index)) {
                Some(length @ 1..) => bytes(length as usize),
                // The marker and label functions take 0 for a string that ends with a zero, and the debug ones do not.
                Some(0)
                    if matches!(
                        call.canonical(),
                        Command::DebugMessageInsert
                            | Command::PushDebugGroup
                            | Command::ObjectLabel
                            | Command::ObjectPtrLabel
                    ) =>
                {
                    bytes(0)
                }
                _ => {
                    // SAFETY: without a length, the function takes a C string.
                    bytes(unsafe { CStr::from_ptr(std::ptr::with_exposed_provenance(address as usize)) }.count_bytes())
                }
            },
            Pointer::Image { .. } | Pointer::Unpack { .. } if self.has_buffer(gl::PIXEL_UNPACK_BUFFER_BINDING)? => {
                Some(Extent::Nothing)
            }
            Pointer::Image { .. } | Pointer::Unpack { .. } if pixels::is_for_proxy(call) => Some(Extent::Nothing),
            Pointer::Image { size, format_and_type } => {
                let unpack = self.unpack_state()?;
                let format = format_and_type.map(|(format, pixel_type)| (call.get(format), call.get(pixel_type)));
                let range = unpack.range(size.map(|side| side.map(|index| count(call, index))), format)?;
                Some(Extent::Bytes { skipped: range.start, length: range.len() })
            }
            Pointer::Unpack { bytes: index } => {
                // With a block size, the unpack state applies to compressed images too.
                (self.integer(gl::UNPACK_COMPRESSED_BLOCK_SIZE)? == 0).then_some(())?;
                bytes(count(call, index))
            }
            Pointer::Texel { format_and_type: (format, pixel_type) } => {
                bytes(pixels::pixel_bytes(call.get(format), call.get(pixel_type))?)
            }
            Pointer::Pack => self.has_buffer(gl::PIXEL_PACK_BUFFER_BINDING)?.then_some(Extent::Nothing),
            Pointer::Indices { .. } if self.element_buffer()? != 0 => Some(Extent::Nothing),
            Pointer::Indices { count: index, index_type } => {
                bytes(count(call, index).checked_mul(index_bytes(call.get(index_type)))?)
            }
            Pointer::IndexLists { count: index } if self.element_buffer()? != 0 => {
                bytes(count(call, index).checked_mul(size_of::<*const c_void>())?)
            }
            Pointer::Indirect => self.has_buffer(gl::DRAW_INDIRECT_BUFFER_BINDING)?.then_some(Extent::Nothing),
            Pointer::Lists => bytes(count(call, 0).checked_mul(list_name_bytes(call.get(1)))?),
            Pointer::Kept => Some(Extent::Nothing),
            Pointer::IndexLists { .. } => draws::copy_index_lists(call).map(Extent::Copy),
            Pointer::Unknown => None,
        }
    }
}
