//! Draws the scene on one GPU.

use anyhow::{Context as _, Result};
use glow::HasContext;

use super::{
    Frame,
    scene::{self, Object},
};
use crate::gl::{Association, Context, Gl, Rectangle, Target};

pub const COLOR_AND_DEPTH: u32 = glow::COLOR_BUFFER_BIT | glow::DEPTH_BUFFER_BIT;

const VERTEX_SHADER: &str = concat!(include_str!("scene.glsl"), include_str!("scene.vert"));
const FRAGMENT_SHADER: &str = concat!(include_str!("scene.glsl"), include_str!("scene.frag"));
const SHADOW_MAP_SIZE: [u32; 2] = [2048; 2];

pub struct Renderer<'a> {
    association: &'a Association,
    pub context: &'a Context<'a>,
    /// GPUs with the same draw the same bits.
    pub driver: [String; 2],
    pub size: [u32; 2],
    pub target: Target,
    shadow_map: Target,
    program: glow::Program,
}

impl<'a> Renderer<'a> {
    pub fn new(association: &'a Association, context: &'a Context<'a>, size: [u32; 2]) -> Result<Self> {
        let gl = context.make_current()?;
        let create = || {
            let renderer = Self {
                association,
                context,
                driver: [glow::RENDERER, glow::VERSION].map(|name| gl.string(name)),
                size,
                shadow_map: draw_shadow_map(gl)?,
                program: gl.program(VERTEX_SHADER, FRAGMENT_SHADER)?,
                target: gl.target(size, COLOR_AND_DEPTH)?,
            };
            gl.check().map(|()| renderer)
        };
        create().with_context(|| format!("GPU {}", context.gpu))
    }

    /// Clears the target and draws `objects` within `area` of it. The context stays current, with the target bound.
    pub fn draw(&self, objects: &[Object], area: Rectangle) -> Result<&'a Gl> {
        let gl = self.context.make_current()?;
        gl.bind(&self.target);
        // SAFETY: no call is given a pointer but to a name.
        unsafe {
            gl.clear(COLOR_AND_DEPTH);
            gl.use_program(Some(self.program));
            let gpu = self.association.current_gpu();
            gl.uniform_1_f32(gl.get_uniform_location(self.program, "gpu").as_ref(), gpu as f32);
            gl.bind_texture(glow::TEXTURE_2D, self.shadow_map.depth);
            gl.scissor(area.x, area.y, area.width, area.height);
            gl.enable(glow::SCISSOR_TEST);
            draw_objects(gl, self.program, objects);
            // It would clip what other GPUs blit here.
            gl.disable(glow::SCISSOR_TEST);
        }
        Ok(gl)
    }

    pub fn draw_alone(&self) -> Result<Frame> {
        self.draw(&scene::objects(), self.target.area)?;
        self.read()
    }

    pub fn read(&self) -> Result<Frame> {
        let gl = self.context.make_current()?;
        gl.bind(&self.target);
        let bytes = gl.read(self.target.area);
        gl.check()?;
        Ok(Frame { size: self.size, bytes })
    }
}

/// Every GPU makes its own, of all the objects, since any of them can shade the ones that it draws.
fn draw_shadow_map(gl: &Gl) -> Result<Target> {
    let program = gl.program(&format!("#define SEEN_FROM_SUN\n{VERTEX_SHADER}"), "void main() {}")?;
    let map = gl.target(SHADOW_MAP_SIZE, glow::DEPTH_BUFFER_BIT)?;
    let casters: Vec<_> = scene::objects().into_iter().filter(Object::casts_shadow).collect();
    // SAFETY: no call is given a pointer.
    unsafe {
        gl.enable(glow::DEPTH_TEST);
        gl.enable(glow::CULL_FACE);
        gl.clear(glow::DEPTH_BUFFER_BIT);
        gl.use_program(Some(program));
        draw_objects(gl, program, &casters);
        gl.bind_texture(glow::TEXTURE_2D, map.depth);
        for (name, value) in [
            (glow::TEXTURE_COMPARE_MODE, glow::COMPARE_REF_TO_TEXTURE),
            (glow::TEXTURE_MIN_FILTER, glow::LINEAR),
            (glow::TEXTURE_MAG_FILTER, glow::LINEAR),
            (glow::TEXTURE_WRAP_S, glow::CLAMP_TO_EDGE),
            (glow::TEXTURE_WRAP_T, glow::CLAMP_TO_EDGE),
        ] {
            gl.tex_parameter_i32(glow::TEXTURE_2D, name, value as i32);
        }
    }
    Ok(map)
}

fn draw_objects(gl: &Gl, program: glow::Program, objects: &[Object]) {
    // SAFETY: the slices have the uniforms' lengths, and the draws use no vertex attribute.
    unsafe {
        let [shape, grid, center, size, color, finish] =
            ["shape", "grid", "center", "size", "color", "finish"].map(|name| gl.get_uniform_location(program, name));
        for object in objects {
            let [columns, rows] = object.shape.grid();
            gl.uniform_1_i32(shape.as_ref(), object.shape as i32);
            gl.uniform_2_i32(grid.as_ref(), columns, rows);
            gl.uniform_3_f32_slice(center.as_ref(), &object.center);
            gl.uniform_3_f32_slice(size.as_ref(), &object.size);
            gl.uniform_3_f32_slice(color.as_ref(), &object.material.color);
            gl.uniform_2_f32(finish.as_ref(), object.material.metal, object.material.roughness);
            gl.draw_arrays(glow::TRIANGLES, 0, 6 * columns * rows);
        }
    }
}
