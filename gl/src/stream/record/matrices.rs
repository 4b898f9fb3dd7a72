//! The fixed-function matrices that the context will have at the end of its backlog.

use std::{collections::HashMap, ffi::c_void};

use tandem_core::order::Position;

use super::{Recorder, shadow::active_unit};
use crate::{
    gl::{self, Command},
    stream::{Word, call::Call, registry::Class},
};

/// Column by column, as in GL.
type Matrix = [f32; 16];

/// For each mode, the state of its matrix, of that transposed, of its stack's depth and of the greatest depth.
const MODES: [(u32, [u32; 4]); 3] = {
    use gl::*;
    [
        (MODELVIEW, [MODELVIEW_MATRIX, TRANSPOSE_MODELVIEW_MATRIX, MODELVIEW_STACK_DEPTH, MAX_MODELVIEW_STACK_DEPTH]),
        (
            PROJECTION,
            [PROJECTION_MATRIX, TRANSPOSE_PROJECTION_MATRIX, PROJECTION_STACK_DEPTH, MAX_PROJECTION_STACK_DEPTH],
        ),
        (TEXTURE, [TEXTURE_MATRIX, TRANSPOSE_TEXTURE_MATRIX, TEXTURE_STACK_DEPTH, MAX_TEXTURE_STACK_DEPTH]),
    ]
};

struct Stack {
    top: Matrix,
    below: Vec<Matrix>,
    greatest_depth: usize,
}

#[derive(Default)]
pub(super) struct Matrices {
    /// Those that recorded commands change, by their mode and their texture unit or 0.
    stacks: HashMap<(u32, u32), Stack>,
    /// The last command that has changed a matrix in a way that is not followed.
    last_unfollowed: Position,
}

fn from_rows(rows: [[f64; 4]; 4]) -> Matrix {
    std::array::from_fn(|index| rows[index % 4][index / 4] as f32)
}

fn transposed(matrix: Matrix) -> Matrix {
    std::array::from_fn(|index| matrix[index % 4 * 4 + index / 4])
}

fn product(left: &Matrix, right: &Matrix) -> Matrix {
    std::array::from_fn(|index| (0..4).map(|step| left[step * 4 + index % 4] * right[index / 4 * 4 + step]).sum())
}

fn affine([x, y, z]: [f64; 3], [dx, dy, dz]: [f64; 3]) -> Matrix {
    from_rows([[x, 0.0, 0.0, dx], [0.0, y, 0.0, dy], [0.0, 0.0, z, dz], [0.0, 0.0, 0.0, 1.0]])
}

fn identity() -> Matrix {
    affine([1.0; 3], [0.0; 3])
}

fn rotation([degrees, x, y, z]: [f64; 4]) -> Matrix {
    let length = (x * x + y * y + z * z).sqrt();
    if length == 0.0 {
        return identity();
    }
    let ([x, y, z], (sin, cos)) = ([x, y, z].map(|part| part / length), degrees.to_radians().sin_cos());
    let rest = 1.0 - cos;
    from_rows([
        [x * x * rest + cos, x * y * rest - z * sin, x * z * rest + y * sin, 0.0],
        [y * x * rest + z * sin, y * y * rest + cos, y * z * rest - x * sin, 0.0],
        [z * x * rest - y * sin, z * y * rest + x * sin, z * z * rest + cos, 0.0],
        [0.0, 0.0, 0.0, 1.0],
    ])
}

/// The identity for planes that GL refuses.
fn projection([left, right, bottom, top, near, far]: [f64; 6], has_perspective: bool) -> Matrix {
    let [width, height, depth] = [right - left, top - bottom, far - near];
    let [x, y, z] = [(right + left) / width, (top + bottom) / height, (far + near) / depth];
    if [width, height, depth].contains(&0.0) || has_perspective && (near <= 0.0 || far <= 0.0) {
        identity()
    } else if has_perspective {
        from_rows([
            [2.0 * near / width, 0.0, x, 0.0],
            [0.0, 2.0 * near / height, y, 0.0],
            [0.0, 0.0, -z, -2.0 * far * near / depth],
            [0.0, 0.0, -1.0, 0.0],
        ])
    } else {
        affine([2.0 / width, 2.0 / height, -2.0 / depth], [-x, -y, -z])
    }
}

fn arguments<T: Word + Into<f64>, const N: usize>(call: &Call) -> [f64; N] {
    std::array::from_fn(|index| call.get::<T>(index as u8).into())
}

fn given<T: Into<f64>>(call: &Call) -> Option<Matrix> {
    let values = call.get::<*mut c_void>(0).cast::<[T; 16]>();
    // SAFETY: the program passes a matrix of the function's type, and its call has not returned.
    (!values.is_null()).then(|| unsafe { values.read_unaligned() }.map(|value| value.into() as f32))
}

impl Stack {
    /// That of the stack's current mode. A lower matrix can only be read by popping down to it.
    fn read([matrix, _, depth, greatest_depth]: [u32; 4]) -> Self {
        let top = || {
            let mut top = identity();
            // SAFETY: the state is a matrix.
            unsafe { gl::GetFloatv(matrix, top.as_mut_ptr()) };
            top
        };
        let mut upper = Vec::new();
        for _ in 1..gl::integer(depth) {
            upper.push(top());
            // SAFETY: it takes no argument.
            unsafe { gl::PopMatrix() };
        }
        let mut stack = Self { top: top(), below: Vec::new(), greatest_depth: gl::integer(greatest_depth) as usize };
        for matrix in upper.into_iter().rev() {
            // SAFETY: the pointer is to a matrix.
            unsafe {
                gl::PushMatrix();
                gl::LoadMatrixf(matrix.as_ptr());
            }
            stack.below.push(std::mem::replace(&mut stack.top, matrix));
        }
        stack
    }

    /// `None` for a command that is not followed.
    fn apply(&mut self, call: &Call) -> Option<()> {
        use Command as C;
        let times = |factor| product(&self.top, &factor);
        self.top = match call.canonical() {
            C::PushMatrix => {
                self.below.extend((self.below.len() + 1 < self.greatest_depth).then_some(self.top));
                self.top
            }
            C::PopMatrix => self.below.pop().unwrap_or(self.top),
            C::LoadIdentity => identity(),
            C::LoadMatrixf => given::<f32>(call)?,
            C::LoadMatrixd => given::<f64>(call)?,
            C::LoadTransposeMatrixf => transposed(given::<f32>(call)?),
            C::LoadTransposeMatrixd => transposed(given::<f64>(call)?),
            C::MultMatrixf => times(given::<f32>(call)?),
            C::MultMatrixd => times(given::<f64>(call)?),
            C::MultTransposeMatrixf => times(transposed(given::<f32>(call)?)),
            C::MultTransposeMatrixd => times(transposed(given::<f64>(call)?)),
            C::Translatef => times(affine([1.0; 3], arguments::<f32, 3>(call))),
            C::Translated => times(affine([1.0; 3], arguments::<f64, 3>(call))),
            C::Scalef => times(affine(arguments::<f32, 3>(call), [0.0; 3])),
            C::Scaled => times(affine(arguments::<f64, 3>(call), [0.0; 3])),
            C::Rotatef => times(rotation(arguments::<f32, 4>(call))),
            C::Rotated => times(rotation(arguments::<f64, 4>(call))),
            C::Orthof | C::Frustumf => times(projection(arguments::<f32, 6>(call), call.canonical() == C::Frustumf)),
            C::Ortho | C::Frustum => times(projection(arguments::<f64, 6>(call), call.canonical() == C::Frustum)),
            _ => return None,
        };
        Some(())
    }
}

impl Recorder<'_> {
    fn stack_key(&mut self, mode: u32) -> Option<(u32, u32)> {
        Some((mode, if mode == gl::TEXTURE { self.integer(gl::ACTIVE_TEXTURE)?.wrapping_sub(gl::TEXTURE0) } else { 0 }))
    }

    fn last_unfollowed_matrix(&self) -> Position {
        self.state.matrices.last_unfollowed.max(self.last(&[Class::Any]))
    }

    fn stack(&mut self, mode: u32) -> Option<&mut Stack> {
        let (key, &(_, states)) = (self.stack_key(mode)?, MODES.iter().find(|row| row.0 == mode)?);
        if !self.state.matrices.stacks.contains_key(&key) {
            let stack = self.ask(self.last_unfollowed_matrix(), || {
                // SAFETY: it takes no pointer.
                let set_mode = |mode| unsafe { gl::MatrixMode(mode) };
                let (before, _unit) = (gl::integer(gl::MATRIX_MODE) as u32, active_unit(key.1));
                set_mode(mode);
                let _mode = gl::Restore(|| set_mode(before));
                Stack::read(states)
            })?;
            self.state.matrices.stacks.insert(key, stack);
        }
        self.state.matrices.stacks.get_mut(&key)
    }

    pub(super) fn follow_matrices(&mut self, call: &Call, position: Position) {
        let is_followed = match call.info().class {
            Class::Matrix => self.integer(gl::MATRIX_MODE).and_then(|mode| self.stack(mode)?.apply(call)).is_some(),
            Class::Any => false,
            _ => true,
        };
        if !is_followed {
            self.state.matrices = Matrices { stacks: HashMap::new(), last_unfollowed: position };
        }
    }

    /// The values of a matrix or of a stack's depth. `None` for other state, or if only a recorded command can tell.
    pub(super) fn matrix_state(&mut self, state: u32) -> Option<Vec<f64>> {
        let &(mode, [matrix, _, depth, _]) = MODES.iter().find(|(_, states)| states[..3].contains(&state))?;
        // With no such command recorded the stack answers, and refuses where the context has no matrices.
        (!self.has_run(self.last(&[Class::Matrix, Class::Context]))).then_some(())?;
        let stack = self.stack(mode).filter(|stack| stack.greatest_depth > 0)?;
        if state == depth {
            return Some(vec![stack.below.len() as f64 + 1.0]);
        }
        Some(if state == matrix { stack.top } else { transposed(stack.top) }.map(f64::from).into())
    }
}
