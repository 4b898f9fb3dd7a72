//! Draws and reads that extensions bring. Like those of the core, they come after a blit that is done.

use std::ptr::null;

use tandem_tests::{
    gl::{self, Framebuffer, Program, Setup},
    on_each_setup,
};

use super::{BLUE, GREEN, Pair, RED, SIZE, delivery::blit_from_another_thread};

/// Calls a function by its name. Each argument has the registry's type.
macro_rules! call {
    ($name:expr $(, $argument:expr)*) => {{
        let address = gl::address($name);
        // SAFETY: the context has the function's extension, and each pointer covers what the call reads or writes.
        unsafe {
            let function: unsafe extern "system" fn($(call!(@any $argument)),*) = std::mem::transmute(address);
            function($($argument),*)
        }
    }};
    (@any $argument:expr) => { _ };
}

/// What the commands work on.
struct Scene {
    /// The blit's.
    target: Framebuffer,
    spare: Framebuffer,
}

/// An extension, one of its functions, and a call of it that returns the colour which it saw, if it reads.
type Command = (&'static str, &'static str, fn(&str, &Scene) -> Option<[u8; 4]>);

const TRIANGLES: u32 = gl::TRIANGLES;
const RGBA: u32 = gl::RGBA;
const BYTES: u32 = gl::UNSIGNED_BYTE;
const LENGTH: i32 = SIZE[0] * SIZE[1] * 4;
static INDICES: [u8; 3] = [0, 1, 2];

fn read(call: impl FnOnce(*mut u8)) -> Option<[u8; 4]> {
    let mut bytes = [0; LENGTH as usize];
    call(bytes.as_mut_ptr());
    bytes.first_chunk().copied()
}

fn draw(call: impl FnOnce()) -> Option<[u8; 4]> {
    call();
    None
}

/// For a command that copies the target to the spare image.
fn copied(scene: &Scene, call: impl FnOnce(u32, u32)) -> Option<[u8; 4]> {
    call(scene.target.images[0].name, scene.spare.images[0].name);
    scene.spare.bind();
    gl::read_rgba8([1, 1]).pop()
}

fn multi_draw_arrays(name: &str, _: &Scene) -> Option<[u8; 4]> {
    draw(|| call!(name, TRIANGLES, [0].as_ptr(), [3].as_ptr(), 1))
}

fn draw_instanced(name: &str, _: &Scene) -> Option<[u8; 4]> {
    draw(|| call!(name, TRIANGLES, 0, 3, 1))
}

fn draw_from_base_instance(name: &str, _: &Scene) -> Option<[u8; 4]> {
    draw(|| call!(name, TRIANGLES, 0, 3, 1, 0))
}

fn draw_from_base_vertex(name: &str, _: &Scene) -> Option<[u8; 4]> {
    draw(|| call!(name, TRIANGLES, 3, BYTES, INDICES.as_ptr(), 0))
}

fn read_at_most(name: &str, _: &Scene) -> Option<[u8; 4]> {
    read(|out| call!(name, 0, 0, 1, 1, RGBA, BYTES, LENGTH, out))
}

fn blit_to_spare(name: &str, scene: &Scene) -> Option<[u8; 4]> {
    gl::bind_framebuffer(gl::DRAW_FRAMEBUFFER, scene.spare.name);
    copied(scene, |_, _| call!(name, 0, 0, 1, 1, 0, 0, 1, 1, gl::COLOR_BUFFER_BIT, gl::NEAREST))
}

fn copy_image(name: &str, scene: &Scene) -> Option<[u8; 4]> {
    copied(scene, |from, to| call!(name, from, gl::TEXTURE_2D, 0, 0, 0, 0, to, gl::TEXTURE_2D, 0, 0, 0, 0, 1, 1, 1))
}

fn clear_texture(name: &str, scene: &Scene) -> Option<[u8; 4]> {
    draw(|| call!(name, scene.target.images[0].name, 0, RGBA, BYTES, GREEN.as_ptr()))
}

#[rustfmt::skip]
const COMMANDS: &[Command] = &[
    ("GL_EXT_multi_draw_arrays", "glMultiDrawArraysEXT", multi_draw_arrays),
    ("GL_ANGLE_multi_draw", "glMultiDrawArraysANGLE", multi_draw_arrays),
    ("GL_ARB_draw_instanced", "glDrawArraysInstancedARB", draw_instanced),
    ("GL_EXT_instanced_arrays", "glDrawArraysInstancedEXT", draw_instanced),
    ("GL_EXT_base_instance", "glDrawArraysInstancedBaseInstanceEXT", draw_from_base_instance),
    ("GL_ANGLE_base_vertex_base_instance", "glDrawArraysInstancedBaseInstanceANGLE", draw_from_base_instance),
    ("GL_OES_draw_elements_base_vertex", "glDrawElementsBaseVertexOES", draw_from_base_vertex),
    ("GL_IBM_multimode_draw_arrays", "glMultiModeDrawArraysIBM", |name, _| {
        draw(|| call!(name, [TRIANGLES].as_ptr(), [0].as_ptr(), [3].as_ptr(), 1, 4))
    }),
    ("GL_IBM_multimode_draw_arrays", "glMultiModeDrawElementsIBM", |name, _| {
        draw(|| call!(name, [TRIANGLES].as_ptr(), [3].as_ptr(), BYTES, [INDICES.as_ptr()].as_ptr(), 1, 4))
    }),
    ("GL_ARB_clear_texture", "glClearTexImage", clear_texture),
    ("GL_EXT_clear_texture", "glClearTexImageEXT", clear_texture),
    ("GL_EXT_direct_state_access", "glMultiTexSubImage2DEXT", |name, _| {
        draw(|| call!(name, gl::TEXTURE0, gl::TEXTURE_2D, 0, 0, 0, 1, 1, RGBA, BYTES, GREEN.as_ptr()))
    }),
    ("GL_ANGLE_robust_client_memory", "glTexSubImage2DRobustANGLE", |name, _| {
        draw(|| call!(name, gl::TEXTURE_2D, 0, 0, 0, 1, 1, RGBA, BYTES, 4, GREEN.as_ptr()))
    }),
    ("GL_ARB_robustness", "glReadnPixelsARB", read_at_most),
    ("GL_EXT_robustness", "glReadnPixelsEXT", read_at_most),
    ("GL_ARB_robustness", "glGetnTexImageARB", |name, _| {
        read(|out| call!(name, gl::TEXTURE_2D, 0, RGBA, BYTES, LENGTH, out))
    }),
    ("GL_EXT_direct_state_access", "glGetMultiTexImageEXT", |name, _| {
        read(|out| call!(name, gl::TEXTURE0, gl::TEXTURE_2D, 0, RGBA, BYTES, out))
    }),
    ("GL_ANGLE_get_image", "glGetTexImageANGLE", |name, _| {
        read(|out| call!(name, gl::TEXTURE_2D, 0, RGBA, BYTES, out))
    }),
    ("GL_ANGLE_robust_client_memory", "glReadPixelsRobustANGLE", |name, _| {
        let unwanted = null::<i32>();
        read(|out| call!(name, 0, 0, 1, 1, RGBA, BYTES, LENGTH, unwanted, unwanted, unwanted, out))
    }),
    ("GL_EXT_framebuffer_blit", "glBlitFramebufferEXT", blit_to_spare),
    ("GL_NV_framebuffer_blit", "glBlitFramebufferNV", blit_to_spare),
    ("GL_NV_copy_image", "glCopyImageSubDataNV", copy_image),
    ("GL_OES_copy_image", "glCopyImageSubDataOES", copy_image),
    ("GL_EXT_direct_state_access", "glCopyTextureSubImage2DEXT", |name, scene| {
        copied(scene, |_, to| call!(name, to, gl::TEXTURE_2D, 0, 0, 0, 0, 0, 1, 1))
    }),
    ("GL_CHROMIUM_copy_texture", "glCopySubTextureCHROMIUM", |name, scene| {
        copied(scene, |from, to| call!(name, from, 0, gl::TEXTURE_2D, to, 0, 0, 0, 0, 0, 1, 1, 0_u8, 0_u8, 0_u8))
    }),
];

/// Each command is the destination's first after the blit.
fn no_command_of_an_extension_overtakes_a_blit(setup: Setup) {
    setup.rig().run(|| {
        let Pair { source, destination, target, .. } = Pair::new(setup);
        let scene = Scene { target, spare: destination.with(|| Framebuffer::solid(SIZE, BLUE)) };
        gl::use_program(Program::new("color = vec4(0, 1, 0, 1);").0);
        gl::viewport(0, 0, SIZE[0], SIZE[1]);
        let extensions = gl::extensions();
        let offered: Vec<_> = COMMANDS.iter().filter(|(wanted, ..)| extensions.iter().any(|it| it == wanted)).collect();
        assert!(offered.len() >= 6, "{extensions:?}");
        let is_overtaken = |(_, name, command): &&Command| {
            for framebuffer in [&scene.spare, &scene.target] {
                framebuffer.bind();
                gl::clear_to(BLUE);
            }
            scene.target.images[0].bind();
            gl::finish();
            blit_from_another_thread(&source, &destination);
            let seen = command(name, &scene);
            assert_eq!(gl::error(), gl::NO_ERROR, "{name}");
            scene.target.bind();
            seen.map_or_else(|| gl::read_rgba8([1, 1]) != [GREEN], |color| color != RED)
        };
        let wrong: Vec<_> = offered.into_iter().filter(is_overtaken).map(|(_, name, _)| name).collect();
        assert!(wrong.is_empty(), "{wrong:?} came before the blit");
    });
}
on_each_setup!([zink22_glx, zink22_gles, zink26_glx, zink25_egl, angle] no_command_of_an_extension_overtakes_a_blit);
