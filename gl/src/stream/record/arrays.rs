//! Vertex arrays in the program's memory, which a recorded draw must take along.

use std::{collections::HashMap, ffi::c_void, ops::RangeInclusive};

use tandem_core::order::{BACKLOG_LIMIT, Position};

use super::{Recorder, draws::instances_read};
use crate::{
    gl::{self, Command},
    stream::{
        Word,
        call::{Call, Copied, Surrounding},
        registry::{Class, Pointer},
    },
};

/// Mesa has coordinates for no more units.
const COORDINATE_UNITS: u32 = 8;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Slot {
    Generic(u32),
    /// By the capability that enables it, and for texture coordinates the unit.
    Fixed(u32, u32),
}

/// For each fixed array: its capability, and the state of its size (or the size itself), type, stride, buffer and pointer.
const FIXED: [(u32, [u32; 5]); 8] = {
    use gl::*;
    macro_rules! row {
        ($array:ident: $size:expr, $type:expr, $stride:ident, $buffer:ident, $pointer:ident) => {
            ($array, [$size, $type, $stride, $buffer, $pointer])
        };
    }
    [
        row!(VERTEX_ARRAY: VERTEX_ARRAY_SIZE, VERTEX_ARRAY_TYPE, VERTEX_ARRAY_STRIDE, VERTEX_ARRAY_BUFFER_BINDING, VERTEX_ARRAY_POINTER),
        row!(NORMAL_ARRAY: 3, NORMAL_ARRAY_TYPE, NORMAL_ARRAY_STRIDE, NORMAL_ARRAY_BUFFER_BINDING, NORMAL_ARRAY_POINTER),
        row!(COLOR_ARRAY: COLOR_ARRAY_SIZE, COLOR_ARRAY_TYPE, COLOR_ARRAY_STRIDE, COLOR_ARRAY_BUFFER_BINDING, COLOR_ARRAY_POINTER),
        row!(INDEX_ARRAY: 1, INDEX_ARRAY_TYPE, INDEX_ARRAY_STRIDE, INDEX_ARRAY_BUFFER_BINDING, INDEX_ARRAY_POINTER),
        row!(EDGE_FLAG_ARRAY: 1, UNSIGNED_BYTE, EDGE_FLAG_ARRAY_STRIDE, EDGE_FLAG_ARRAY_BUFFER_BINDING, EDGE_FLAG_ARRAY_POINTER),
        row!(FOG_COORD_ARRAY: 1, FOG_COORD_ARRAY_TYPE, FOG_COORD_ARRAY_STRIDE, FOG_COORD_ARRAY_BUFFER_BINDING, FOG_COORD_ARRAY_POINTER),
        row!(SECONDARY_COLOR_ARRAY: SECONDARY_COLOR_ARRAY_SIZE, SECONDARY_COLOR_ARRAY_TYPE, SECONDARY_COLOR_ARRAY_STRIDE,
            SECONDARY_COLOR_ARRAY_BUFFER_BINDING, SECONDARY_COLOR_ARRAY_POINTER),
        row!(TEXTURE_COORD_ARRAY: TEXTURE_COORD_ARRAY_SIZE, TEXTURE_COORD_ARRAY_TYPE, TEXTURE_COORD_ARRAY_STRIDE,
            TEXTURE_COORD_ARRAY_BUFFER_BINDING, TEXTURE_COORD_ARRAY_POINTER),
    ]
};

#[derive(Clone, Copy, Default, PartialEq)]
enum Conversion {
    #[default]
    Float,
    Normalized,
    Integer,
    Double,
}

#[derive(Clone, Copy, Default)]
struct Layout {
    size: i32,
    element_type: u32,
    conversion: Conversion,
    stride: i32,
    /// 0 if the array is in a buffer.
    address: u64,
}

#[derive(Clone, Copy, Default)]
struct Array {
    is_enabled: bool,
    divisor: u32,
    layout: Layout,
}

#[derive(Default)]
struct VertexArray {
    element_buffer: u32,
    arrays: HashMap<Slot, Array>,
}

#[derive(Default)]
pub(super) struct Arrays {
    /// By the name of the vertex array object.
    known: HashMap<u32, VertexArray>,
    /// The last command that may have changed arrays in a way that is not followed, without giving one an address.
    last_unfollowed: Position,
    /// The last one that may have given one an address too.
    last_unknown_address: Position,
}

impl Layout {
    fn vertex_bytes(&self) -> Option<usize> {
        let components =
            if self.size as u32 == gl::BGRA { 4 } else { usize::try_from(self.size).ok().filter(|&it| it <= 4)? };
        Some(match self.element_type {
            gl::BYTE | gl::UNSIGNED_BYTE => components,
            gl::SHORT | gl::UNSIGNED_SHORT | gl::HALF_FLOAT | gl::HALF_FLOAT_OES => 2 * components,
            gl::INT | gl::UNSIGNED_INT | gl::FLOAT | gl::FIXED => 4 * components,
            gl::DOUBLE => 8 * components,
            gl::INT_2_10_10_10_REV | gl::UNSIGNED_INT_2_10_10_10_REV | gl::UNSIGNED_INT_10F_11F_11F_REV => 4,
            _ => return None,
        })
    }

    /// No array buffer is bound.
    fn point(&self, slot: Slot, address: *const c_void) {
        let Self { size, element_type: kind, conversion, stride, .. } = *self;
        let _unit = if let Slot::Fixed(gl::TEXTURE_COORD_ARRAY, unit) = slot { Some(client_unit(unit)) } else { None };
        // SAFETY: these functions only store the address.
        unsafe {
            match (slot, conversion) {
                (Slot::Generic(index), Conversion::Integer) => {
                    gl::VertexAttribIPointer(index, size, kind, stride, address)
                }
                (Slot::Generic(index), Conversion::Double) => {
                    gl::VertexAttribLPointer(index, size, kind, stride, address)
                }
                (Slot::Generic(index), _) => gl::VertexAttribPointer(
                    index,
                    size,
                    kind,
                    (conversion == Conversion::Normalized).into(),
                    stride,
                    address,
                ),
                (Slot::Fixed(gl::VERTEX_ARRAY, _), _) => gl::VertexPointer(size, kind, stride, address),
                (Slot::Fixed(gl::NORMAL_ARRAY, _), _) => gl::NormalPointer(kind, stride, address),
                (Slot::Fixed(gl::COLOR_ARRAY, _), _) => gl::ColorPointer(size, kind, stride, address),
                (Slot::Fixed(gl::INDEX_ARRAY, _), _) => gl::IndexPointer(kind, stride, address),
                (Slot::Fixed(gl::EDGE_FLAG_ARRAY, _), _) => gl::EdgeFlagPointer(stride, address),
                (Slot::Fixed(gl::FOG_COORD_ARRAY, _), _) => gl::FogCoordPointer(kind, stride, address),
                (Slot::Fixed(gl::SECONDARY_COLOR_ARRAY, _), _) => {
                    gl::SecondaryColorPointer(size, kind, stride, address)
                }
                (Slot::Fixed(..), _) => gl::TexCoordPointer(size, kind, stride, address),
            }
        }
    }
}

#[must_use]
fn client_unit(unit: u32) -> impl Drop {
    let before = gl::integer(gl::CLIENT_ACTIVE_TEXTURE) as u32;
    // SAFETY: it takes no pointer.
    let activate = |unit| unsafe { gl::ClientActiveTexture(unit) };
    activate(gl::TEXTURE0 + unit);
    gl::Restore(move || activate(before))
}

fn read_generic(index: u32) -> Array {
    let get = |state| {
        let mut value = 0;
        // SAFETY: each of these states is one value.
        unsafe { gl::GetVertexAttribiv(index, state, &mut value) };
        value
    };
    let (is_enabled, divisor) =
        (get(gl::VERTEX_ATTRIB_ARRAY_ENABLED) != 0, get(gl::VERTEX_ATTRIB_ARRAY_DIVISOR) as u32);
    let mut address = std::ptr::null_mut();
    // SAFETY: there is room for one pointer.
    unsafe { gl::GetVertexAttribPointerv(index, gl::VERTEX_ATTRIB_ARRAY_POINTER, &raw mut address) };
    if address.is_null() || get(gl::VERTEX_ATTRIB_ARRAY_BUFFER_BINDING) != 0 {
        return Array { is_enabled, divisor, layout: Layout::default() };
    }
    let conversions = [
        (gl::VERTEX_ATTRIB_ARRAY_INTEGER, Conversion::Integer),
        (gl::VERTEX_ATTRIB_ARRAY_LONG, Conversion::Double),
        (gl::VERTEX_ATTRIB_ARRAY_NORMALIZED, Conversion::Normalized),
    ];
    let layout = Layout {
        size: get(gl::VERTEX_ATTRIB_ARRAY_SIZE),
        element_type: get(gl::VERTEX_ATTRIB_ARRAY_TYPE) as u32,
        conversion: conversions
            .into_iter()
            .find(|&(state, _)| get(state) != 0)
            .map_or(Conversion::Float, |found| found.1),
        stride: get(gl::VERTEX_ATTRIB_ARRAY_STRIDE),
        address: address.to_word(),
    };
    Array { is_enabled, divisor, layout }
}

fn read_fixed((capability, [size, element_type, stride, buffer, pointer]): (u32, [u32; 5])) -> Array {
    let mut address = std::ptr::null_mut();
    // SAFETY: there is room for one pointer.
    unsafe { gl::GetPointerv(pointer, &raw mut address) };
    let mut array = Array { is_enabled: gl::is_enabled(capability), ..Array::default() };
    if !address.is_null() && gl::integer(buffer) == 0 {
        let get = |state: u32| if state < gl::VERTEX_ARRAY { state as i32 } else { gl::integer(state) };
        let (size, element_type, stride) = (get(size), get(element_type) as u32, get(stride));
        array.layout = Layout { size, element_type, stride, address: address.to_word(), ..Layout::default() };
    }
    array
}

/// The bound vertex array object, as the stack has it.
fn read_vertex_array(name: u32, version: crate::context::Version) -> VertexArray {
    let mut read =
        VertexArray { element_buffer: gl::integer(gl::ELEMENT_ARRAY_BUFFER_BINDING) as u32, ..Default::default() };
    let is_core = !version.is_es && gl::integer(gl::CONTEXT_PROFILE_MASK) as u32 & gl::CONTEXT_CORE_PROFILE_BIT != 0;
    if is_core || version.is_es && name != 0 {
        return read;
    }
    read.arrays.extend(
        (0..gl::integer(gl::MAX_VERTEX_ATTRIBS) as u32).map(|index| (Slot::Generic(index), read_generic(index))),
    );
    if !version.is_es || version.number.0 == 1 {
        let (coordinates, others) = FIXED.split_last().expect("the table is not empty");
        read.arrays.extend(others.iter().map(|&row| (Slot::Fixed(row.0, 0), read_fixed(row))));
        for unit in 0..COORDINATE_UNITS {
            let _unit = client_unit(unit);
            read.arrays.insert(Slot::Fixed(gl::TEXTURE_COORD_ARRAY, unit), read_fixed(*coordinates));
        }
    }
    read
}

/// The vertices that a recorded draw takes along.
struct Vertices(Vec<(Slot, Layout, Copied, usize)>);

impl Vertices {
    /// `draw` reads these vertices from the arrays, and its call has not returned.
    fn copy(arrays: Vec<(Slot, Array)>, vertices: RangeInclusive<usize>, draw: &Call) -> Option<Self> {
        let copy = |(slot, Array { layout, divisor, .. }): (Slot, Array)| {
            let read = if divisor == 0 { vertices.clone() } else { instances_read(draw, divisor) };
            let vertex = layout.vertex_bytes()?;
            let stride = if layout.stride == 0 { vertex } else { layout.stride as usize };
            let skipped = read.start().checked_mul(stride)?;
            let length = (read.end() - read.start()).checked_mul(stride)?.checked_add(vertex)?;
            (length <= BACKLOG_LIMIT).then_some(())?;
            // SAFETY: the draw reads the first and the last of these vertices from this array, which is enabled.
            Some((slot, layout, unsafe { Copied::of(layout.address.checked_add(skipped as u64)?, length) }?, skipped))
        };
        arrays.into_iter().map(copy).collect::<Option<_>>().map(Self)
    }
}

impl Surrounding for Vertices {
    fn around(&mut self, call: &mut dyn FnMut()) {
        let _unbound = gl::bound(gl::BindBuffer, gl::ARRAY_BUFFER, gl::ARRAY_BUFFER_BINDING, 0);
        for (slot, layout, copy, skipped) in &mut self.0 {
            layout.point(*slot, copy.start().wrapping_byte_sub(*skipped));
        }
        call();
        for (slot, layout, ..) in &self.0 {
            layout.point(*slot, <*mut c_void>::from_word(layout.address));
        }
    }

    fn bytes(&self) -> usize {
        size_of_val(&*self.0) + self.0.iter().map(|(_, _, copy, _)| copy.bytes()).sum::<usize>()
    }
}

impl Recorder<'_> {
    fn vertex_array(&mut self, name: u32) -> Option<&mut VertexArray> {
        let position = self.last(&[Class::Client]).max(self.state.arrays.last_unknown_address);
        self.has_run(position).then_some(())?;
        if !self.state.arrays.known.contains_key(&name) {
            let mut read = self.ask(position, || {
                let before = gl::integer(gl::VERTEX_ARRAY_BINDING) as u32;
                // SAFETY: it takes no pointer.
                let bind = |name| unsafe { gl::BindVertexArray(name) };
                let _bound = (before != name).then(|| (bind(name), gl::Restore(move || bind(before))));
                read_vertex_array(name, self.context.version())
            })?;
            if self.is_deleted(gl::ELEMENT_ARRAY_BUFFER_BINDING, read.element_buffer) {
                read.element_buffer = 0;
            }
            self.state.arrays.known.insert(name, read);
        }
        self.state.arrays.known.get_mut(&name)
    }

    fn bound_vertex_array(&mut self) -> Option<&mut VertexArray> {
        let name = self.integer(gl::VERTEX_ARRAY_BINDING)?;
        self.vertex_array(name)
    }

    pub(super) fn element_buffer(&mut self) -> Option<u32> {
        self.bound_vertex_array().map(|bound| bound.element_buffer)
    }

    /// A recorded command deletes the buffer.
    pub(super) fn forget_buffer(&mut self, buffer: u32) {
        if let Some(bound) = self.bound_vertex_array().filter(|bound| bound.element_buffer == buffer) {
            bound.element_buffer = 0;
        }
    }

    pub(super) fn follow_arrays(&mut self, call: &Call, position: Position) {
        let binds_elements = call.canonical() == Command::BindBuffer && call.get::<u32>(0) == gl::ELEMENT_ARRAY_BUFFER;
        if !matches!(call.info().class, Class::VertexArray | Class::Client) && !binds_elements {
            return;
        }
        if call.info().class == Class::Client || self.follow_array_command(call, position).is_none() {
            self.state.arrays.known.clear();
            self.state.arrays.last_unknown_address = position;
        }
    }

    /// `None` if the arrays are unknown afterwards.
    fn follow_array_command(&mut self, call: &Call, position: Position) -> Option<()> {
        use Command as C;
        let command = call.canonical();
        match command {
            C::BindVertexArray | C::ClientActiveTexture => {}
            C::BindBuffer => self.bound_vertex_array()?.element_buffer = call.get(1),
            C::VertexArrayElementBuffer => self.vertex_array(call.get(0))?.element_buffer = call.get(1),
            C::EnableVertexAttribArray | C::DisableVertexAttribArray => {
                self.array(Slot::Generic(call.get(0)))?.is_enabled = command == C::EnableVertexAttribArray;
            }
            C::EnableClientState | C::DisableClientState => {
                let slot = self.fixed_slot(call.get(0))?;
                self.array(slot)?.is_enabled = command == C::EnableClientState;
            }
            C::VertexAttribDivisor => self.array(Slot::Generic(call.get(0)))?.divisor = call.get(1),
            C::DeleteVertexArrays => {
                for name in super::objects::listed_names(call).into_iter().filter(|&name| name != 0) {
                    self.state.arrays.known.remove(&name);
                    if self.integer(gl::VERTEX_ARRAY_BINDING)? == name {
                        self.set(gl::VERTEX_ARRAY_BINDING, 0);
                    }
                }
            }
            _ if call.info().pointers.iter().any(|(_, pointer)| matches!(pointer, Pointer::Kept)) => {
                let (slot, mut layout) = self.layout_given(call)?;
                if self.integer(gl::ARRAY_BUFFER_BINDING)? != 0 {
                    layout.address = 0;
                }
                // GL refuses other arguments, and keeps the array as it was.
                if layout.vertex_bytes().is_some() && layout.stride >= 0 {
                    self.array(slot)?.layout = layout;
                }
            }
            _ => self.state.arrays.last_unfollowed = position,
        }
        Some(())
    }

    fn array(&mut self, slot: Slot) -> Option<&mut Array> {
        Some(self.bound_vertex_array()?.arrays.entry(slot).or_default())
    }

    fn fixed_slot(&mut self, capability: u32) -> Option<Slot> {
        let has_units = capability == gl::TEXTURE_COORD_ARRAY;
        Some(Slot::Fixed(
            capability,
            if has_units { self.integer(gl::CLIENT_ACTIVE_TEXTURE)?.wrapping_sub(gl::TEXTURE0) } else { 0 },
        ))
    }

    fn layout_given(&mut self, call: &Call) -> Option<(Slot, Layout)> {
        use Command as C;
        let (stride, address) = (call.get(call.arity() - 2), call.get(call.arity() - 1));
        let generic = |conversion| {
            let layout = Layout { size: call.get(1), element_type: call.get(2), conversion, stride, address };
            Some((Slot::Generic(call.get(0)), layout))
        };
        let (capability, size, element_type) = match call.canonical() {
            C::VertexAttribPointer if call.get::<u8>(3) != 0 => return generic(Conversion::Normalized),
            C::VertexAttribPointer => return generic(Conversion::Float),
            C::VertexAttribIPointer => return generic(Conversion::Integer),
            C::VertexAttribLPointer => return generic(Conversion::Double),
            C::VertexPointer => (gl::VERTEX_ARRAY, call.get(0), call.get(1)),
            C::ColorPointer => (gl::COLOR_ARRAY, call.get(0), call.get(1)),
            C::SecondaryColorPointer => (gl::SECONDARY_COLOR_ARRAY, call.get(0), call.get(1)),
            C::TexCoordPointer => (gl::TEXTURE_COORD_ARRAY, call.get(0), call.get(1)),
            C::NormalPointer => (gl::NORMAL_ARRAY, 3, call.get(0)),
            C::IndexPointer => (gl::INDEX_ARRAY, 1, call.get(0)),
            C::FogCoordPointer => (gl::FOG_COORD_ARRAY, 1, call.get(0)),
            C::EdgeFlagPointer => (gl::EDGE_FLAG_ARRAY, 1, gl::UNSIGNED_BYTE),
            _ => return None,
        };
        Some((self.fixed_slot(capability)?, Layout { size, element_type, stride, address, ..Layout::default() }))
    }

    /// The enabled arrays that are in the program's memory. `None` if they are unknown.
    fn client_arrays(&mut self) -> Option<Vec<(Slot, Array)>> {
        let is_exact = self.state.arrays.last_unfollowed == 0;
        let bound = self.bound_vertex_array()?;
        let in_memory = || bound.arrays.iter().filter(|(_, array)| array.layout.address != 0);
        (is_exact || in_memory().next().is_none()).then_some(())?;
        Some(in_memory().filter(|(_, array)| array.is_enabled).map(|(&slot, &array)| (slot, array)).collect())
    }

    /// `None` if the draw may read vertices that cannot be copied.
    pub(super) fn copy_vertices(&mut self, call: &mut Call) -> Option<()> {
        let arrays = self.client_arrays()?;
        if arrays.is_empty() {
            return Some(());
        }
        let Some(vertices) = self.vertices_read(call)? else { return Some(()) };
        if let Some(bracket) = self.state.bracket.as_mut().filter(|_| call.canonical() == Command::ArrayElement) {
            // No pointer can be set inside `glBegin`. GL may read the elements at `glEnd`, and so they are copied there.
            (bracket.end == Command::End).then_some(())?;
            let elements = bracket.elements.take().unwrap_or(vertices.clone());
            bracket.elements = Some(*elements.start().min(vertices.start())..=*elements.end().max(vertices.end()));
            return Some(());
        }
        call.surrounding = Some(Box::new(Vertices::copy(arrays, vertices, call)?));
        Some(())
    }

    /// The vertices for the calls of `glArrayElement` that `end` follows.
    pub(super) fn copy_elements(
        &mut self,
        elements: RangeInclusive<usize>,
        end: &Call,
    ) -> Option<impl Surrounding + use<>> {
        Vertices::copy(self.client_arrays()?, elements, end)
    }
}
