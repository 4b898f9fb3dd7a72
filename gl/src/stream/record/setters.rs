//! What the common setters of state do to the shadow. They are taken to succeed.

use tandem_core::order::Position;

use super::{
    Recorder, objects,
    shadow::{Known, is_of_client},
};
use crate::{
    gl::{self, Command},
    stream::{
        call::Call,
        commands,
        registry::{Class, Index},
    },
};

/// How a setter's arguments become values.
#[derive(Clone, Copy)]
enum Value {
    Unsigned,
    Signed,
    Float,
    /// Clamped to [0, 1].
    UnitFloat,
    UnitDouble,
    Boolean,
}

/// A state, and the arguments that become its values.
type Effect = (u32, Value, &'static [Index]);

const BLEND_FACTORS: [u32; 6] =
    [gl::BLEND_SRC, gl::BLEND_DST, gl::BLEND_SRC_RGB, gl::BLEND_DST_RGB, gl::BLEND_SRC_ALPHA, gl::BLEND_DST_ALPHA];
const BLEND_EQUATIONS: [u32; 2] = [gl::BLEND_EQUATION_RGB, gl::BLEND_EQUATION_ALPHA];

static SETTERS: &[(Command, &[Effect])] = {
    use Value::*;
    const fn factors(alpha: [&'static [Index]; 2]) -> [Effect; 6] {
        let [source, destination, source_rgb, destination_rgb, source_alpha, destination_alpha] = BLEND_FACTORS;
        [
            (source, Unsigned, &[0]),
            (destination, Unsigned, &[1]),
            (source_rgb, Unsigned, &[0]),
            (destination_rgb, Unsigned, &[1]),
            (source_alpha, Unsigned, alpha[0]),
            (destination_alpha, Unsigned, alpha[1]),
        ]
    }
    const fn equations(alpha: &'static [Index]) -> [Effect; 2] {
        [(BLEND_EQUATIONS[0], Unsigned, &[0]), (BLEND_EQUATIONS[1], Unsigned, alpha)]
    }
    &[
        (Command::ActiveTexture, &[(gl::ACTIVE_TEXTURE, Unsigned, &[0])]),
        (Command::BindProgramPipeline, &[(gl::PROGRAM_PIPELINE_BINDING, Unsigned, &[0])]),
        (Command::BindVertexArray, &[(gl::VERTEX_ARRAY_BINDING, Unsigned, &[0])]),
        (Command::BlendColor, &[(gl::BLEND_COLOR, Float, &[0, 1, 2, 3])]),
        (Command::BlendEquation, &equations(&[0])),
        (Command::BlendEquationSeparate, &equations(&[1])),
        (Command::BlendFunc, &factors([&[0], &[1]])),
        (Command::BlendFuncSeparate, &factors([&[2], &[3]])),
        (Command::ClearColor, &[(gl::COLOR_CLEAR_VALUE, Float, &[0, 1, 2, 3])]),
        (Command::ClearDepth, &[(gl::DEPTH_CLEAR_VALUE, UnitDouble, &[0])]),
        (Command::ClearDepthf, &[(gl::DEPTH_CLEAR_VALUE, UnitFloat, &[0])]),
        (Command::ClearStencil, &[(gl::STENCIL_CLEAR_VALUE, Signed, &[0])]),
        (Command::ClientActiveTexture, &[(gl::CLIENT_ACTIVE_TEXTURE, Unsigned, &[0])]),
        (Command::ColorMask, &[(gl::COLOR_WRITEMASK, Boolean, &[0, 1, 2, 3])]),
        (Command::CullFace, &[(gl::CULL_FACE_MODE, Unsigned, &[0])]),
        (Command::DepthFunc, &[(gl::DEPTH_FUNC, Unsigned, &[0])]),
        (Command::DepthMask, &[(gl::DEPTH_WRITEMASK, Boolean, &[0])]),
        (Command::DepthRange, &[(gl::DEPTH_RANGE, UnitDouble, &[0, 1])]),
        (Command::DepthRangef, &[(gl::DEPTH_RANGE, UnitFloat, &[0, 1])]),
        (Command::FrontFace, &[(gl::FRONT_FACE, Unsigned, &[0])]),
        (Command::LineWidth, &[(gl::LINE_WIDTH, Float, &[0])]),
        (Command::LogicOp, &[(gl::LOGIC_OP_MODE, Unsigned, &[0])]),
        (Command::MatrixMode, &[(gl::MATRIX_MODE, Unsigned, &[0])]),
        (Command::PointSize, &[(gl::POINT_SIZE, Float, &[0])]),
        (Command::PolygonOffset, &[(gl::POLYGON_OFFSET_FACTOR, Float, &[0]), (gl::POLYGON_OFFSET_UNITS, Float, &[1])]),
        (Command::PrimitiveRestartIndex, &[(gl::PRIMITIVE_RESTART_INDEX, Unsigned, &[0])]),
        (Command::Scissor, &[(gl::SCISSOR_BOX, Signed, &[0, 1, 2, 3])]),
        (Command::ShadeModel, &[(gl::SHADE_MODEL, Unsigned, &[0])]),
        (Command::UseProgram, &[(gl::CURRENT_PROGRAM, Unsigned, &[0])]),
        (Command::Viewport, &[(gl::VIEWPORT, Signed, &[0, 1, 2, 3])]),
    ]
};

/// Whether every setter of this state puts it into the shadow, or marks it as unknown there.
pub(super) fn is_followed(state: u32) -> bool {
    is_of_client(state) || SETTERS.iter().flat_map(|(_, effects)| *effects).any(|effect| effect.0 == state)
}

/// The followed state that a command changes in a way that is not followed.
fn blurred(command: Command) -> &'static [u32] {
    use Command as C;
    match command {
        C::BlendFunci | C::BlendFuncSeparatei => &BLEND_FACTORS,
        C::BlendEquationi | C::BlendEquationSeparatei => &BLEND_EQUATIONS,
        C::ClearColorx | C::ClearColorIiEXT | C::ClearColorIuiEXT => &[gl::COLOR_CLEAR_VALUE],
        C::ClearDepthx => &[gl::DEPTH_CLEAR_VALUE],
        C::ColorMaski | C::ColorMaskIndexedEXT => &[gl::COLOR_WRITEMASK],
        C::DepthRangex | C::DepthRangeIndexed | C::DepthRangeArrayv => &[gl::DEPTH_RANGE],
        C::DepthRangeIndexedfOES | C::DepthRangeArrayfvOES => &[gl::DEPTH_RANGE],
        C::LineWidthx => &[gl::LINE_WIDTH],
        C::PointSizex => &[gl::POINT_SIZE],
        C::PolygonOffsetx | C::PolygonOffsetClamp => &[gl::POLYGON_OFFSET_FACTOR, gl::POLYGON_OFFSET_UNITS],
        C::ScissorArrayv | C::ScissorIndexed | C::ScissorIndexedv => &[gl::SCISSOR_BOX],
        C::ViewportArrayv | C::ViewportIndexedf | C::ViewportIndexedfv => &[gl::VIEWPORT],
        _ => &[],
    }
}

/// Whether GL runs the call at once while it compiles a display list.
pub(super) fn is_never_compiled(call: &Call) -> bool {
    use Command as C;
    matches!(
        call.info().class,
        Class::VertexArray | Class::Client | Class::Buffer | Class::Renderbuffer | Class::Program
    ) || matches!(call.canonical(), C::PixelStorei | C::BindBuffer | C::BindBufferBase | C::BindBufferRange)
        || matches!(call.canonical(), C::BindFramebuffer | C::BindRenderbuffer | C::DeleteTextures)
        || call.info().class == Class::Framebuffer
            && !matches!(call.canonical(), C::DrawBuffer | C::DrawBuffers | C::ReadBuffer)
}

fn value(call: &Call, kind: Value, index: Index) -> f64 {
    match kind {
        Value::Unsigned => call.get::<u32>(index).into(),
        Value::Signed => call.get::<i32>(index).into(),
        Value::Float => call.get::<f32>(index).into(),
        Value::UnitFloat => f64::from(call.get::<f32>(index)).clamp(0.0, 1.0),
        Value::UnitDouble => call.get::<f64>(index).clamp(0.0, 1.0),
        Value::Boolean => u8::from(call.get::<u8>(index) != 0).into(),
    }
}

impl Recorder<'_> {
    pub(super) fn set(&mut self, state: u32, value: u32) {
        if let Some(key) = self.key(state) {
            self.state.shadow.known.insert(key, Known::Values([f64::from(value)].into_iter().collect()));
        }
    }

    pub(super) fn follow_state(&mut self, call: &Call, position: Position) {
        match call.info().class {
            Class::Context | Class::Binding | Class::VertexArray => self.follow_setter(call, position),
            Class::Any => self.state.shadow.known.retain(|&(state, _), _| is_of_client(state)),
            Class::Client => self.state.shadow.known.retain(|&(state, _), _| !is_of_client(state)),
            Class::Framebuffer => self.follow_edit(call, position),
            _ => return,
        }
        if call.info().clips || call.info().retargets || call.info().class.retargets() {
            self.publish_retargeting();
        }
    }

    fn follow_setter(&mut self, call: &Call, position: Position) {
        use Command as C;
        let command = call.canonical();
        match command {
            C::Enable | C::Disable => self.set(call.get(0), (command == C::Enable).into()),
            // An ordinary query reads the first of an indexed state.
            C::Enablei | C::EnableIndexedEXT if call.get::<u32>(1) == 0 => self.set(call.get(0), 1),
            C::Disablei | C::DisableIndexedEXT if call.get::<u32>(1) == 0 => self.set(call.get(0), 0),
            C::PixelStorei => {
                let (state, value): (u32, i32) = (call.get(0), call.get(1));
                // The recorder sizes its copies by these, so it must not take a value that GL refuses.
                let is_alignment = matches!(state, gl::UNPACK_ALIGNMENT | gl::PACK_ALIGNMENT);
                if if is_alignment { matches!(value, 1 | 2 | 4 | 8) } else { value >= 0 } {
                    self.set(state, value as u32);
                }
            }
            C::BindFramebuffer if call.get::<u32>(0) == gl::FRAMEBUFFER => {
                self.set(gl::DRAW_FRAMEBUFFER_BINDING, call.get(1));
                self.set(gl::READ_FRAMEBUFFER_BINDING, call.get(1));
            }
            C::BindSampler => {
                let sampler = Known::Values([f64::from(call.get::<u32>(1))].into_iter().collect());
                self.state.shadow.known.insert((gl::SAMPLER_BINDING, call.get(0)), sampler);
            }
            C::BindTextures | C::BindTextureUnit | C::BindSamplers | C::DeleteSamplers => {
                let is_of_unit = |state| state == gl::SAMPLER_BINDING || objects::is_texture_binding(state);
                self.state.shadow.known.retain(|&(state, _), _| !is_of_unit(state));
                self.state.shadow.last_unit_change = position;
            }
            _ => match objects::binding_made(call) {
                Some((target, name)) => self.set(target.binding, name),
                None => self.follow_plain_setter(call, position),
            },
        }
    }

    fn follow_plain_setter(&mut self, call: &Call, position: Position) {
        let shadow = &mut self.state.shadow;
        let Some((_, effects)) = SETTERS.iter().find(|(command, _)| *command == call.canonical()) else {
            shadow.known.extend(blurred(call.canonical()).iter().map(|&state| ((state, 0), Known::After(position))));
            if call.info().class != Class::VertexArray {
                shadow.last_unfollowed = position;
            }
            return;
        };
        let has_negative_size = || call.get::<i32>(2) < 0 || call.get::<i32>(3) < 0;
        if matches!(call.canonical(), Command::Scissor | Command::Viewport) && has_negative_size() {
            return;
        }
        for &(state, kind, arguments) in *effects {
            let values = arguments.iter().map(|&index| value(call, kind, index)).collect();
            shadow.known.insert((state, 0), Known::Values(values));
        }
    }

    /// Tells the threads that blit into this context.
    fn publish_retargeting(&self) {
        let values = |state| match self.state.shadow.known.get(&(state, 0)) {
            Some(Known::Values(values)) => Some(values),
            _ => None,
        };
        let retargeting = &mut commands(self.context).targets.lock().last;
        retargeting.framebuffer = values(gl::DRAW_FRAMEBUFFER_BINDING).map(|values| values[0] as u32);
        retargeting.scissor_test = values(gl::SCISSOR_TEST).map(|values| values[0] != 0.0);
        retargeting.scissor_box = values(gl::SCISSOR_BOX).map(|values| [0, 1, 2, 3].map(|index| values[index] as i32));
        retargeting.srgb = values(gl::FRAMEBUFFER_SRGB).map(|values| values[0] != 0.0);
    }
}
