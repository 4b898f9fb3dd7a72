//! The state that the context will have at the end of its backlog, for `glGet` and for the recorder itself.

use std::{collections::HashMap, ffi::c_void};

use smallvec::SmallVec;
use tandem_core::order::Position;

use super::{Plan, Recorder, objects, setters};
use crate::{
    gl::{self, Command},
    stream::{
        call::Call,
        intercept::execute,
        registry::{Class, is_limit},
    },
};

pub(super) type Values = SmallVec<[f64; 4]>;

#[derive(Clone)]
pub(super) enum Known {
    Values(Values),
    /// The stack has the answer once this command has run.
    After(Position),
}

#[derive(Default)]
pub(super) struct Shadow {
    /// By the state's name, and its texture unit or 0.
    pub known: HashMap<(u32, u32), Known>,
    /// The last command that may have changed any state which is missing from that.
    pub last_unfollowed: Position,
    /// The last one that has bound textures or samplers to units other than the active one.
    pub last_unit_change: Position,
}

fn is_per_unit(state: u32) -> bool {
    matches!(state, gl::TEXTURE_1D | gl::TEXTURE_2D | gl::TEXTURE_3D | gl::TEXTURE_CUBE_MAP | gl::TEXTURE_RECTANGLE)
        || matches!(state, gl::TEXTURE_GEN_S..=gl::TEXTURE_GEN_Q | gl::SAMPLER_BINDING)
        || objects::is_texture_binding(state)
}

fn is_of_framebuffer(state: u32) -> bool {
    matches!(
        state,
        gl::DRAW_BUFFER | gl::READ_BUFFER | gl::DRAW_BUFFER0..=gl::DRAW_BUFFER15 | gl::DOUBLEBUFFER | gl::STEREO
    ) || matches!(state, gl::SAMPLE_BUFFERS | gl::SAMPLES | gl::RED_BITS..=gl::STENCIL_BITS)
        || matches!(state, gl::IMPLEMENTATION_COLOR_READ_TYPE | gl::IMPLEMENTATION_COLOR_READ_FORMAT)
}

fn is_of_vertex_array(state: u32) -> bool {
    matches!(state, gl::VERTEX_ARRAY..=gl::EDGE_FLAG_ARRAY_POINTER | gl::FOG_COORD_ARRAY_TYPE..=gl::FOG_COORD_ARRAY)
        || matches!(state, gl::SECONDARY_COLOR_ARRAY_SIZE..=gl::SECONDARY_COLOR_ARRAY)
        || matches!(state, gl::VERTEX_ARRAY_BUFFER_BINDING..=gl::WEIGHT_ARRAY_BUFFER_BINDING)
}

/// No display list and no attribute stack of the server can change it.
pub(super) fn is_of_client(state: u32) -> bool {
    matches!(state, gl::UNPACK_SWAP_BYTES..=gl::PACK_ALIGNMENT | gl::PACK_SKIP_IMAGES..=gl::UNPACK_IMAGE_HEIGHT)
        || matches!(state, gl::UNPACK_COMPRESSED_BLOCK_WIDTH..=gl::PACK_COMPRESSED_BLOCK_SIZE)
        || matches!(state, gl::VERTEX_ARRAY_BINDING | gl::CLIENT_ACTIVE_TEXTURE | gl::RENDERBUFFER_BINDING)
        || matches!(state, gl::DRAW_FRAMEBUFFER_BINDING | gl::READ_FRAMEBUFFER_BINDING)
        || objects::is_buffer_binding(state)
}

/// An integer query maps it from [-1, 1] to the whole range.
fn is_normalized(state: u32) -> bool {
    matches!(state, gl::COLOR_CLEAR_VALUE | gl::DEPTH_CLEAR_VALUE | gl::DEPTH_RANGE | gl::BLEND_COLOR)
}

impl Recorder<'_> {
    /// `None` if the active texture unit is unknown.
    pub(super) fn key(&mut self, state: u32) -> Option<(u32, u32)> {
        Some((state, if is_per_unit(state) { self.integer(gl::ACTIVE_TEXTURE)?.wrapping_sub(gl::TEXTURE0) } else { 0 }))
    }

    /// The last command that may have changed state which setters keep in the shadow.
    fn last_hidden_change(&self, state: u32) -> Position {
        let of_units = if is_per_unit(state) { self.state.shadow.last_unit_change } else { 0 };
        self.last(&[if is_of_client(state) { Class::Client } else { Class::Any }]).max(of_units)
    }

    /// A state of one value that setters keep in the shadow. `None` if only a recorded command can tell.
    pub(super) fn integer(&mut self, state: u32) -> Option<u32> {
        if state == gl::ELEMENT_ARRAY_BUFFER_BINDING {
            return self.element_buffer();
        }
        let key = self.key(state)?;
        let position = match self.state.shadow.known.get(&key) {
            Some(Known::Values(values)) => return Some(values[0] as i64 as u32),
            Some(Known::After(position)) => *position,
            None => self.last_hidden_change(state),
        };
        let value = self.ask(position, || {
            let _unit = is_per_unit(state).then(|| active_unit(key.1));
            gl::integer(state) as u32
        })?;
        // Deleting an object unbinds it.
        let value = if self.is_deleted(state, value) { 0 } else { value };
        self.state.shadow.known.insert(key, Known::Values([f64::from(value)].into_iter().collect()));
        Some(value)
    }

    pub(super) fn get_state(&mut self, call: &mut Call) -> Plan {
        let state: u32 = call.get(0);
        if is_limit(state) {
            return Plan::Ahead(0);
        }
        if let Some(values) = self.matrix_state(state) {
            return answer(call, state, &values);
        }
        let Some(key) = self.key(state) else { return Plan::Ahead(self.last(&[Class::Any])) };
        let is_binding = objects::kind_of_binding(state).is_some() || is_per_unit(state);
        let known = match is_binding.then(|| self.integer(state)).flatten() {
            Some(name) => Some(Known::Values([f64::from(name)].into_iter().collect())),
            None => self.state.shadow.known.get(&key).cloned(),
        };
        match known {
            Some(Known::Values(values)) => answer(call, state, &values),
            Some(Known::After(position)) => Plan::Ahead(position),
            None if is_binding => Plan::Hold,
            None if is_of_framebuffer(state) => self.get_of_framebuffer(call),
            None => Plan::Ahead(self.last_change(call, state)),
        }
    }

    /// For state that is not in the shadow.
    fn last_change(&self, call: &Call, state: u32) -> Position {
        let own = match state {
            _ if is_of_vertex_array(state) => return self.last(&[Class::VertexArray, Class::Client]),
            _ if call.canonical() == Command::IsEnabled || setters::is_followed(state) => 0,
            gl::CURRENT_COLOR..=gl::CURRENT_TEXTURE_COORDS | gl::CURRENT_SECONDARY_COLOR | gl::CURRENT_FOG_COORD => {
                self.last(&[Class::Attribute])
            }
            gl::MODELVIEW_STACK_DEPTH..=gl::TEXTURE_MATRIX
            | gl::TRANSPOSE_MODELVIEW_MATRIX..=gl::TRANSPOSE_COLOR_MATRIX => self.last(&[Class::Matrix]),
            gl::TIMESTAMP => return 0,
            _ => self.state.shadow.last_unfollowed,
        };
        own.max(self.last_hidden_change(state))
    }

    fn get_of_framebuffer(&mut self, call: &mut Call) -> Plan {
        let bindings = [gl::DRAW_FRAMEBUFFER_BINDING, gl::READ_FRAMEBUFFER_BINDING].map(|state| self.integer(state));
        let [Some(draw), Some(read)] = bindings else { return Plan::Hold };
        let position = self.last_framebuffer_change(draw).max(self.last_framebuffer_change(read));
        let context = self.context;
        let get = || {
            let _draw = objects::bound(gl::DRAW_FRAMEBUFFER, draw);
            let _read = objects::bound(gl::READ_FRAMEBUFFER, read);
            execute(context, call)
        };
        self.run_ahead_if_ready(position, get).unwrap_or(Plan::Hold)
    }
}

/// Makes a texture unit the active one for a while.
#[must_use]
pub(super) fn active_unit(unit: u32) -> impl Drop {
    let before = gl::integer(gl::ACTIVE_TEXTURE) as u32;
    // SAFETY: it takes no pointer.
    let activate = |unit| unsafe { gl::ActiveTexture(unit) };
    activate(gl::TEXTURE0.wrapping_add(unit));
    gl::Restore(move || activate(before))
}

fn answer(call: &Call, state: u32, values: &[f64]) -> Plan {
    fn write<T>(call: &Call, values: &[f64], convert: impl Fn(f64) -> T) -> Plan {
        let out = call.get::<*mut c_void>(1).cast::<T>();
        for (index, &value) in values.iter().enumerate().filter(|_| !out.is_null()) {
            // SAFETY: the program has room for every value of the state that it asks for.
            unsafe { out.add(index).write_unaligned(convert(value)) };
        }
        Plan::Done(0)
    }
    let integer =
        |value: f64| if is_normalized(state) { value.clamp(-1.0, 1.0) * f64::from(i32::MAX) } else { value.round() };
    match call.canonical() {
        Command::IsEnabled => Plan::Done(u64::from(values[0] != 0.0)),
        Command::GetBooleanv => write(call, values, |value| u8::from(value != 0.0)),
        Command::GetIntegerv => write(call, values, |value| integer(value) as i64 as i32),
        Command::GetInteger64v => write(call, values, |value| integer(value) as i64),
        Command::GetFloatv => write(call, values, |value| value as f32),
        Command::GetDoublev => write(call, values, |value| value),
        _ => write(call, values, |value| (value * 65536.0) as i32),
    }
}
