//! GL reads a command's memory during the call. Each test overwrites that memory before the wait ends.

use std::{ffi::c_void, hint::black_box, ptr::null};

use tandem_tests::{
    gl::{self, Format, Framebuffer, Image, ImageSpec, Program, Setup},
    on_each_setup,
};

use super::{answers::location, scene::Scene};
use crate::blit::{BLUE, GREEN, RED, SIZE};

const WHITE: [u8; 4] = [255; 4];

/// Lends a copy of `values` to `call`, and then wipes it. It stays allocated, so a late read finds zeros.
fn lend<T: Copy + Default>(values: &[T], call: impl FnOnce(*const c_void)) {
    let copy = values.to_vec().leak();
    call(copy.as_ptr().cast());
    copy.fill(T::default());
    black_box(copy);
}

fn uniform_arrays_and_clear_values(setup: Setup) {
    Scene::each(setup, |scene| {
        let uniforms = "uniform vec4 tints[3]; uniform mat3x4 columns[2]; uniform ivec2 choices[2];";
        let program = Program::with_declarations(uniforms, "color = tints[choices[1].y] + columns[1][2];");
        let [tints, columns, choices] = [c"tints", c"columns", c"choices"].map(|name| location(&program, name));
        // SAFETY: each array is as long as its count and its function say.
        scene.behind_a_wait(|| unsafe {
            lend(&[1.0_f32; 4], |white| gl::ClearBufferfv(gl::COLOR, 0, white.cast()));
            gl::use_program(program.0);
            let values = [[0.5_f32; 4], [1.0, 0.0, 0.0, 0.0], [0.0, 1.0, 0.0, 0.0]];
            lend(&values, |values| gl::Uniform4fv(tints, 3, values.cast()));
            let mut matrices = [0.0_f32; 24];
            matrices[23] = 1.0;
            lend(&matrices, |matrices| gl::UniformMatrix3x4fv(columns, 2, gl::FALSE, matrices.cast()));
            for (width, choice) in [(2, 1), (1, 2)] {
                lend(&[0, 0, 0, choice], |values| gl::ProgramUniform2iv(program.0, choices, 2, values.cast()));
                program.draw([width, 1]);
            }
        });
        assert_eq!(gl::read_rgba8([3, 1]), [GREEN, RED, WHITE]);
    });
}

fn read_buffer<const N: usize>(target: u32) -> [u8; N] {
    // SAFETY: each caller's buffer has that many bytes.
    unsafe {
        let bytes = *gl::MapBufferRange(target, 0, N as isize, gl::MAP_READ_BIT).cast::<[u8; N]>().as_ref().unwrap();
        gl::UnmapBuffer(target);
        bytes
    }
}

fn buffer_uploads_and_reads_into_a_buffer(setup: Setup) {
    Scene::each(setup, |scene| {
        let target = gl::PIXEL_PACK_BUFFER;
        // SAFETY: each size is that of its data, and the pixel fits at its offset in the buffer.
        scene.behind_a_wait(|| unsafe {
            gl::bind_buffer(target, gl::generate(gl::GenBuffers));
            lend(&[1_u8; 12], |data| gl::BufferData(target, 12, data, gl::STREAM_READ));
            lend(&[2_u8, 3, 4], |data| gl::BufferSubData(target, 1, 3, data));
            gl::clear_to(GREEN);
            gl::ReadPixels(0, 0, 1, 1, gl::RGBA, gl::UNSIGNED_BYTE, std::ptr::without_provenance_mut(8));
            gl::clear_to(RED);
        });
        assert_eq!(read_buffer::<12>(target)[..], [[1, 2, 3, 4], [1; 4], GREEN].concat());
    });
}

fn texture_uploads_under_the_unpack_state(setup: Setup) {
    // Rows of 5 texels take 24 bytes at an alignment of 8, and an image has 4 rows.
    const STATE: [(u32, i32); 6] = [
        (gl::UNPACK_ALIGNMENT, 8),
        (gl::UNPACK_ROW_LENGTH, 5),
        (gl::UNPACK_SKIP_PIXELS, 1),
        (gl::UNPACK_SKIP_ROWS, 1),
        (gl::UNPACK_IMAGE_HEIGHT, 4),
        (gl::UNPACK_SKIP_IMAGES, 1),
    ];
    let bytes: Vec<u8> = (0..3 * 96).map(|index| (index % 251 + 1) as u8).collect();
    let texels = |start: usize| [28, 32, 52, 56].map(|offset| *bytes[start + offset..].first_chunk::<4>().unwrap());
    Scene::each(setup, |scene| {
        let spec = ImageSpec::texture(Format::RGBA8, [2, 2]);
        let layers = Image::new(ImageSpec { target: gl::TEXTURE_2D_ARRAY, layer: 1, ..spec });
        let [flat, buffered] = [spec; 2].map(Image::new);
        let defined = Image { name: gl::generate(gl::GenTextures), spec };
        let (target, layout, kind) = (gl::TEXTURE_2D, gl::RGBA, gl::UNSIGNED_BYTE);
        gl::pixel_store(STATE[0].0, STATE[0].1);
        // SAFETY: the bytes hold three images of the unpack state, and no call reads more.
        scene.behind_a_wait(|| unsafe {
            for (name, value) in &STATE[1..] {
                gl::pixel_store(*name, *value);
            }
            lend(&bytes, |data| gl::TexSubImage3D(gl::TEXTURE_2D_ARRAY, 0, 0, 0, 0, 2, 2, 2, layout, kind, data));
            flat.bind();
            lend(&bytes, |data| gl::TexSubImage2D(target, 0, 0, 0, 2, 2, layout, kind, data));
            defined.bind();
            lend(&bytes[4..], |data| gl::TexImage2D(target, 0, gl::RGBA8 as i32, 2, 2, 0, layout, kind, data));

            let buffer = gl::generate(gl::GenBuffers);
            gl::bind_buffer(gl::PIXEL_UNPACK_BUFFER, buffer);
            lend(&bytes, |data| gl::BufferData(gl::PIXEL_UNPACK_BUFFER, bytes.len() as isize, data, gl::STREAM_DRAW));
            buffered.bind();
            gl::TexSubImage2D(target, 0, 0, 0, 2, 2, layout, kind, std::ptr::without_provenance(8));
            // That unbinds it, so the next pointer is one again.
            lend(&[buffer], |names| gl::DeleteBuffers(1, names.cast()));
            scene.target.images[0].bind();
            lend(&bytes[12..], |data| gl::TexSubImage2D(target, 0, 0, 0, 2, 2, layout, kind, data));
        });
        assert_eq!(gl::read_rgba8([2, 2]), texels(12));
        for (image, start) in [(layers, 2 * 96), (flat, 0), (defined, 4), (buffered, 8)] {
            assert_eq!(Framebuffer::of(&[image]).pixels(), texels(start), "{image:?} from byte {start}");
        }
    });
}

/// It has a stride that is more than its attributes.
#[derive(Clone, Copy, Default)]
#[repr(C)]
struct Vertex {
    position: [f32; 2],
    color: [u8; 4],
    _padding: u32,
}

/// Two vertices that are not to be drawn, and a triangle that covers the viewport.
fn vertices(color: [u8; 4]) -> [Vertex; 5] {
    [[0.0; 2], [0.0; 2], [-1.0, -1.0], [3.0, -1.0], [-1.0, 3.0]].map(|position| Vertex { position, color, _padding: 0 })
}

const STRIDE: i32 = size_of::<Vertex>() as i32;

/// Has each of `draws` fill a column from client arrays, in a colour of its own.
fn check_draws(scene: &Scene, point_at: impl Fn(*const c_void), draws: &[&dyn Fn()]) {
    let color = |column: usize| [10 + column as u8, 20, 30, 255];
    scene.behind_a_wait(|| {
        // Programs set the pointers once and rewrite the memory.
        let memory = vertices(BLUE).to_vec().leak().as_mut_ptr();
        point_at(memory.cast());
        for (column, draw) in draws.iter().enumerate() {
            gl::viewport(column as i32, 0, 1, SIZE[1]);
            // SAFETY: the memory has as many vertices, and is never freed.
            unsafe {
                memory.cast::<[Vertex; 5]>().write_volatile(vertices(color(column)));
                draw();
                memory.cast::<[Vertex; 5]>().write_volatile(Default::default());
            }
        }
    });
    assert_eq!(gl::read_rgba8([draws.len() as i32, 1]), (0..draws.len()).map(color).collect::<Vec<_>>());
}

fn use_vertex_colors() {
    let inputs = "layout(location = 0) in vec2 position; layout(location = 1) in vec4 tint; flat out vec4 passed;";
    let vertex = format!("{inputs} void main() {{ gl_Position = vec4(position, 0, 1); passed = tint; }}");
    gl::use_program(Program::link(&vertex, "flat in vec4 passed; out vec4 color; void main() { color = passed; }").0);
}

fn point_attributes_at(vertices: *const c_void) {
    // SAFETY: GL only keeps the pointers, and each caller's vertices outlive its draws.
    unsafe {
        gl::VertexAttribPointer(0, 2, gl::FLOAT, gl::FALSE, STRIDE, vertices);
        gl::VertexAttribPointer(1, 4, gl::UNSIGNED_BYTE, gl::TRUE, STRIDE, vertices.wrapping_byte_add(8));
        gl::EnableVertexAttribArray(0);
        gl::EnableVertexAttribArray(1);
    }
}

fn client_arrays_and_indices(setup: Setup) {
    Scene::each(setup, |scene| {
        use_vertex_colors();
        let (mode, short) = (gl::TRIANGLES, gl::UNSIGNED_SHORT);
        // SAFETY: each draw reads the five vertices at most, and the indices that it is given.
        let draws: [&dyn Fn(); 6] = unsafe {
            [
                &|| gl::DrawArrays(mode, 2, 3),
                &|| lend(&[2_u8, 3, 4], |indices| gl::DrawElements(mode, 3, gl::UNSIGNED_BYTE, indices)),
                &|| lend(&[4_u32, 2, 3], |indices| gl::DrawElementsInstanced(mode, 3, gl::UNSIGNED_INT, indices, 2)),
                &|| lend(&[2_u16, 3, 4], |indices| gl::DrawRangeElements(mode, 2, 4, 3, short, indices)),
                &|| {
                    gl::enable(gl::PRIMITIVE_RESTART_FIXED_INDEX);
                    lend(&[0, u16::MAX, 2, 3, 4], |indices| gl::DrawElements(gl::TRIANGLE_STRIP, 5, short, indices));
                    gl::disable(gl::PRIMITIVE_RESTART_FIXED_INDEX);
                },
                &|| {
                    gl::VertexAttribDivisor(1, 1);
                    gl::DrawArraysInstanced(mode, 2, 3, 5);
                    gl::VertexAttribDivisor(1, 0);
                },
            ]
        };
        check_draws(scene, point_attributes_at, &draws);
    });
}

fn client_arrays_with_indices_in_a_buffer(setup: Setup) {
    Scene::each(setup, |scene| {
        use_vertex_colors();
        let target = gl::ELEMENT_ARRAY_BUFFER;
        gl::bind_buffer(target, gl::generate(gl::GenBuffers));
        // SAFETY: the size is that of the indices, which name three of the five vertices.
        unsafe {
            gl::BufferData(target, 3, [2_u8, 3, 4].as_ptr().cast(), gl::STATIC_DRAW);
            check_draws(
                scene,
                point_attributes_at,
                &[&|| gl::DrawElements(gl::TRIANGLES, 3, gl::UNSIGNED_BYTE, null())],
            );
        }
    });
}

fn client_indices_with_vertices_in_a_buffer(setup: Setup) {
    Scene::each(setup, |scene| {
        use_vertex_colors();
        // SAFETY: the size is that of the vertices, three of which the indices name.
        scene.behind_a_wait(|| unsafe {
            gl::bind_buffer(gl::ARRAY_BUFFER, gl::generate(gl::GenBuffers));
            lend(&vertices(GREEN), |data| gl::BufferData(gl::ARRAY_BUFFER, 5 * STRIDE as isize, data, gl::STATIC_DRAW));
            point_attributes_at(null());
            gl::viewport(0, 0, SIZE[0], SIZE[1]);
            lend(&[2_u16, 3, 4], |indices| gl::DrawElements(gl::TRIANGLES, 3, gl::UNSIGNED_SHORT, indices));
        });
        assert_eq!(scene.target.color(), GREEN);
    });
}

on_each_setup!([zink22_glx, zink25_egl, angle]
    uniform_arrays_and_clear_values,
    buffer_uploads_and_reads_into_a_buffer,
    texture_uploads_under_the_unpack_state,
    client_arrays_and_indices,
    client_arrays_with_indices_in_a_buffer,
    client_indices_with_vertices_in_a_buffer,
);

fn fixed_function_arrays_lists_and_multiple_draws(setup: Setup) {
    use gl::legacy::*;
    Scene::each(setup, |scene| {
        let (mode, byte) = (gl::TRIANGLES, gl::UNSIGNED_BYTE);
        // SAFETY: each draw reads the five vertices at most, and the arrays that it is given.
        unsafe {
            let point_at = |vertices: *const c_void| {
                glVertexPointer(2, gl::FLOAT, STRIDE, vertices);
                glColorPointer(4, byte, STRIDE, vertices.wrapping_byte_add(8));
                glEnableClientState(gl::VERTEX_ARRAY);
                glEnableClientState(COLOR_ARRAY);
            };
            let draws: [&dyn Fn(); 6] = [
                &|| gl::DrawArrays(mode, 2, 3),
                &|| lend(&[0_u8, 1, 2], |indices| gl::DrawElementsBaseVertex(mode, 3, byte, indices, 2)),
                &|| lend(&[0, 2, 3, 3], |both| gl::MultiDrawArrays(mode, both.cast(), both.cast::<i32>().add(2), 2)),
                &|| {
                    lend(&[2_u8, 3, 4], |indices| {
                        lend(&[indices.expose_provenance()], |lists| {
                            gl::MultiDrawElements(mode, &3, byte, lists.cast(), 1)
                        });
                    });
                },
                &|| {
                    gl::glBegin(mode);
                    (2..5).for_each(|index| glArrayElement(index));
                    gl::glEnd();
                },
                &|| {
                    let list = glGenLists(1);
                    glNewList(list, COMPILE);
                    gl::DrawArrays(mode, 2, 3);
                    glEndList();
                    lend(&[list], |lists| glCallLists(1, gl::UNSIGNED_INT, lists));
                },
            ];
            check_draws(scene, point_at, &draws);
        }
    });
}
on_each_setup!([zink22_glx, zink25_egl] fixed_function_arrays_lists_and_multiple_draws);
