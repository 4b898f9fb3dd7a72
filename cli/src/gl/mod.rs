//! OpenGL as a program sees it, in the subset that OpenGL 3.3 and OpenGL ES 3.0 share.
//!
//! Objects are not deleted one by one: they go with their context.

mod association;
#[cfg(unix)]
pub mod egl;
mod target;
#[cfg(windows)]
pub mod wgl;

use std::{
    ffi::{CStr, c_void},
    ops::Deref,
};

use anyhow::{Error, Result, ensure};
pub use association::{Association, Context, Fence};
#[cfg(unix)]
pub use egl as native;
use glow::HasContext;
pub use target::{Rectangle, Target};
#[cfg(windows)]
pub use wgl as native;

/// One triangle that covers the viewport, for [`Gl::cover`].
pub const COVER_SHADER: &str =
    "void main() { gl_Position = vec4(gl_VertexID == 1 ? 3 : -1, gl_VertexID == 2 ? 3 : -1, 0, 1); }";

/// Goes with [`COVER_SHADER`], for [`Gl::draw_layer`].
pub const MERGE_SHADER: &str = include_str!("merge.frag");

/// The functions of one context. They act on whichever context is current.
pub struct Gl(glow::Context);

impl Deref for Gl {
    type Target = glow::Context;

    fn deref(&self) -> &glow::Context {
        &self.0
    }
}

impl Gl {
    /// # Safety
    /// A context is current, and `find` returns NULL or its function of that name.
    unsafe fn load(find: impl FnMut(&CStr) -> *const c_void) -> Self {
        // SAFETY: a context is current for glow's queries, and each pointer is NULL or that context's function.
        Self(unsafe { glow::Context::from_loader_function_cstr(find) })
    }

    /// Checks the version, and binds the empty vertex array from which everything is drawn.
    pub fn prepare(&self) -> Result<()> {
        let version = self.version();
        let (needed, api) = if version.is_embedded { ((3, 0), "OpenGL ES") } else { ((3, 3), "OpenGL") };
        let (major, minor) = (version.major, version.minor);
        ensure!((major, minor) >= needed, "it has {api} {major}.{minor}, and {}.{} is needed", needed.0, needed.1);
        // SAFETY: this version has vertex arrays.
        unsafe { self.bind_vertex_array(Some(self.create_vertex_array().map_err(Error::msg)?)) };
        Ok(())
    }

    pub fn string(&self, name: u32) -> String {
        // SAFETY: glow copies the string.
        unsafe { self.get_parameter_string(name) }
    }

    pub fn has_progress_fences(&self) -> bool {
        self.supported_extensions().contains("GL_NVX_progress_fence")
    }

    /// Fails if a call has raised an error since the last check.
    pub fn check(&self) -> Result<()> {
        // SAFETY: it takes no arguments.
        let error = unsafe { self.get_error() };
        ensure!(error == glow::NO_ERROR, "GL raised error {error:#06x}");
        Ok(())
    }

    /// The sources have no `#version` line.
    pub fn program(&self, vertex: &str, fragment: &str) -> Result<glow::Program> {
        let header = match self.version().is_embedded {
            true => {
                "#version 300 es\nprecision highp float; precision highp int; precision highp sampler2D;\n\
                     precision highp sampler2DShadow;"
            }
            false => "#version 330 core",
        };
        // SAFETY: glow passes each string with its length.
        unsafe {
            let program = self.create_program().map_err(Error::msg)?;
            for (stage, source) in [(glow::VERTEX_SHADER, vertex), (glow::FRAGMENT_SHADER, fragment)] {
                let shader = self.create_shader(stage).map_err(Error::msg)?;
                self.shader_source(shader, &format!("{header}\n{source}"));
                self.compile_shader(shader);
                ensure!(
                    self.get_shader_compile_status(shader),
                    "a shader failed: {}",
                    self.get_shader_info_log(shader)
                );
                self.attach_shader(program, shader);
            }
            self.link_program(program);
            ensure!(self.get_program_link_status(program), "a program failed: {}", self.get_program_info_log(program));
            Ok(program)
        }
    }

    /// Runs the program in use, whose vertex shader is [`COVER_SHADER`], on every pixel.
    pub fn cover(&self) {
        // SAFETY: no vertex attribute is enabled, so the draw reads no memory of ours.
        unsafe { self.draw_arrays(glow::TRIANGLES, 0, 3) };
    }
}
