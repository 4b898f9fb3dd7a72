//! A blit neither minds nor changes any other state of the two contexts.

use std::{
    ffi::{c_char, c_void},
    mem::transmute,
    sync::atomic::{AtomicU32, Ordering},
};

use tandem_tests::{
    gl::{self, Blit, Context, Fence, Format, Framebuffer, Handle, Image, ImageSpec, Program, Setup, native},
    on_each_setup,
};

use super::{BLUE, Pair, RED, SIZE};

const CAPABILITIES: [u32; 6] =
    [gl::BLEND, gl::CULL_FACE, gl::DEPTH_TEST, gl::STENCIL_TEST, gl::SCISSOR_TEST, gl::DITHER];
#[rustfmt::skip]
const STATE: [u32; 25] = [
    gl::READ_FRAMEBUFFER_BINDING, gl::DRAW_FRAMEBUFFER_BINDING, gl::RENDERBUFFER_BINDING, gl::READ_BUFFER,
    gl::DRAW_BUFFER0, gl::DRAW_BUFFER1, gl::ACTIVE_TEXTURE, gl::TEXTURE_BINDING_2D, gl::TEXTURE_BINDING_2D_ARRAY,
    gl::SAMPLER_BINDING, gl::CURRENT_PROGRAM, gl::VERTEX_ARRAY_BINDING, gl::ARRAY_BUFFER_BINDING,
    gl::PIXEL_PACK_BUFFER_BINDING, gl::PIXEL_UNPACK_BUFFER_BINDING, gl::PACK_ROW_LENGTH, gl::UNPACK_ROW_LENGTH,
    gl::PACK_ALIGNMENT, gl::UNPACK_ALIGNMENT, gl::VIEWPORT, gl::SCISSOR_BOX, gl::COLOR_WRITEMASK, gl::DEPTH_WRITEMASK,
    gl::STENCIL_WRITEMASK, gl::BLEND_DST_RGB,
];

fn snapshot() -> Vec<(u32, [i32; 4])> {
    let srgb = (!gl::is_es()).then_some(gl::FRAMEBUFFER_SRGB);
    STATE.into_iter().chain(CAPABILITIES).chain(srgb).map(|name| (name, gl::integers(name))).collect()
}

/// Sets everything that a blit ignores to something that would ruin a draw or an upload.
fn make_hostile() {
    for capability in CAPABILITIES.into_iter().filter(|&capability| capability != gl::DITHER) {
        gl::enable(capability);
    }
    gl::scissor(-1, -1, 100, 100);
    gl::viewport(1, 2, 3, 4);
    gl::blend_func(gl::ZERO, gl::ONE);
    gl::depth_func(gl::NEVER);
    gl::color_mask(0, 0, 0, 0);
    gl::depth_mask(0);
    gl::stencil_mask(0);
    gl::use_program(Program::noise().0);
    gl::bind_vertex_array(gl::generate(gl::GenVertexArrays));
    gl::active_texture(gl::TEXTURE3);
    gl::bind_sampler(3, gl::generate(gl::GenSamplers));
    Image::new(ImageSpec::texture(Format::R8, [1, 1]));
    Image::new(ImageSpec::renderbuffer(Format::R8, [1, 1], 0));
    for target in [gl::ARRAY_BUFFER, gl::PIXEL_PACK_BUFFER, gl::PIXEL_UNPACK_BUFFER] {
        gl::bind_buffer(target, gl::generate(gl::GenBuffers));
    }
    gl::pixel_store(gl::PACK_ROW_LENGTH, 77);
    gl::pixel_store(gl::UNPACK_ROW_LENGTH, 77);
}

fn read_all(framebuffer: &Framebuffer) -> Vec<Vec<gl::Texel>> {
    gl::bind_buffer(gl::PIXEL_PACK_BUFFER, 0);
    gl::pixel_store(gl::PACK_ROW_LENGTH, 0);
    framebuffer.images.iter().map(|image| image.read()).collect()
}

fn state_is_neither_minded_nor_changed(setup: Setup) {
    setup.rig().run(|| {
        let contexts = setup.contexts::<2>();
        let specs = [Format::SRGB8_ALPHA8, Format::DEPTH32F_STENCIL8].map(|format| ImageSpec::texture(format, SIZE));
        let bindings = [gl::READ_FRAMEBUFFER, gl::DRAW_FRAMEBUFFER];
        let [(origin, _), (target, _spare)] = [0, 1].map(|side| {
            let framebuffer = contexts[side].with(|| Framebuffer::random(&specs, 10 * side as u64));
            let spare = Framebuffer::new(&specs[..1]);
            gl::bind_framebuffer(bindings[side], framebuffer.name);
            make_hostile();
            if !setup.is_es() {
                gl::enable(gl::FRAMEBUFFER_SRGB);
            }
            (framebuffer, spare)
        });
        let before = contexts.each_ref().map(|context| {
            let state = context.with(snapshot);
            let query = gl::generate(gl::GenQueries);
            gl::begin_query(gl::ANY_SAMPLES_PASSED, query);
            // An error that the program has not fetched yet is state too.
            gl::enable(0x7777);
            (state, query)
        });

        contexts[0].with(|| Blit::whole(SIZE).mask(gl::ALL_BUFFERS).to(&contexts[1]));
        gl::finish();

        for (context, (state, query)) in contexts.iter().zip(before) {
            context.with(gl::finish);
            gl::assert_error(gl::INVALID_ENUM);
            assert_eq!(snapshot(), state);
            let mut passed = 1;
            gl::end_query(gl::ANY_SAMPLES_PASSED);
            // SAFETY: the result is one value.
            unsafe { gl::GetQueryObjectuiv(query, gl::QUERY_RESULT, &mut passed) };
            assert_eq!(passed, 0, "the program's query counted the blit");
        }
        let sent = contexts[0].with(|| read_all(&origin));
        assert!(contexts[1].with(|| read_all(&target)) == sent);
    });
}

fn a_debug_callback_hears_of_no_error(setup: Setup) {
    static ERRORS: AtomicU32 = AtomicU32::new(0);
    extern "system" fn count(_: u32, kind: u32, _: u32, _: u32, _: i32, _: *const c_char, _: *mut c_void) {
        ERRORS.fetch_add(u32::from(kind == gl::DEBUG_TYPE_ERROR), Ordering::Relaxed);
    }
    setup.rig().run(|| {
        let debug_core = [native::MAJOR_VERSION, 4, native::FLAGS, native::DEBUG_BIT];
        let [source, destination] = [1, 2].map(|id| {
            let context = Context::associated(id, None, Some(&debug_core)).unwrap();
            // SAFETY: the callback has GL's type.
            context.with(|| unsafe { gl::DebugMessageCallback(Some(count), std::ptr::null()) });
            gl::enable(gl::DEBUG_OUTPUT_SYNCHRONOUS);
            context
        });
        let pair = Pair::of(source, destination);
        pair.send();
        assert_eq!((pair.target.color(), ERRORS.load(Ordering::Relaxed)), (RED, 0));
        Blit::whole(SIZE).to(&pair.destination);
        assert_eq!(ERRORS.load(Ordering::Relaxed), 1);
    });
}

/// A display list would swallow commands that Tandem makes for the program.
fn modes_of_the_destination_swallow_no_blit(setup: Setup) {
    const COMPILE: u32 = 0x1300;
    setup.rig().run(|| {
        let pair = Pair::new(setup);
        // SAFETY: the functions have these types.
        let (new_list, end_list, call_list) = unsafe {
            (
                transmute::<Handle, extern "C" fn(u32, u32)>(gl::address("glNewList")),
                transmute::<Handle, extern "C" fn()>(gl::address("glEndList")),
                transmute::<Handle, extern "C" fn(u32)>(gl::address("glCallList")),
            )
        };
        pair.destination.with(|| new_list(1, COMPILE));
        pair.send();
        gl::flush();
        end_list();
        assert_eq!(pair.target.color(), RED);
        gl::clear_to(BLUE);
        let before = snapshot();
        call_list(1);
        assert_eq!((pair.target.color(), snapshot()), (BLUE, before));

        gl::enable(gl::RASTERIZER_DISCARD);
        pair.send();
        assert_eq!(pair.target.color(), RED);
        gl::assert_no_error();
    });
}

on_each_setup!(state_is_neither_minded_nor_changed);
on_each_setup!([zink22_glx, zink26_glx] a_debug_callback_hears_of_no_error, modes_of_the_destination_swallow_no_blit);

fn conditional_rendering_stops_no_blit_or_copy(setup: Setup) {
    setup.rig().run(|| {
        let pair = Pair::new(setup);
        let [from, to] = pair.ends();
        let transfers: [&dyn Fn(); 2] =
            [&|| Blit::whole(SIZE).to(&pair.destination), &|| from.copy_to(to, [SIZE[0], SIZE[1], 1])];
        let mut color = [0; 4];
        for context in [&pair.source, &pair.destination] {
            for transfer in transfers {
                color[0] += 1;
                pair.source.with(|| gl::clear_to(color));
                let query = context.with(|| gl::generate(gl::GenQueries));
                gl::begin_query(gl::SAMPLES_PASSED, query);
                gl::end_query(gl::SAMPLES_PASSED);
                // SAFETY: the call takes no pointer.
                unsafe { gl::BeginConditionalRender(query, gl::QUERY_WAIT) };
                pair.source.with(transfer);
                gl::finish();
                // The condition is still in force.
                context.with(|| Program::noise().draw(SIZE));
                // SAFETY: the call takes no argument.
                unsafe { gl::EndConditionalRender() };
                gl::assert_no_error();
                assert_eq!([&pair.source, &pair.destination].map(|it| it.with(|| pair.target.color())), [color; 2]);
            }
        }
    });
}
on_each_setup!([zink22_glx, zink25_egl, zink26_egl] conditional_rendering_stops_no_blit_or_copy);

fn each_viewport_keeps_its_scissor(setup: Setup) {
    // SAFETY: a box has four values.
    let scissor = |index| unsafe {
        let mut corner_and_size = [0; 4];
        gl::GetIntegeri_v(gl::SCISSOR_BOX, index, corner_and_size.as_mut_ptr());
        (gl::IsEnabledi(gl::SCISSOR_TEST, index), corner_and_size)
    };
    setup.rig().run(|| {
        let pair = Pair::new(setup);
        let contexts = [&pair.source, &pair.destination];
        let before = contexts.map(|context| {
            // SAFETY: the calls take no pointer.
            context.with(|| unsafe {
                gl::Enablei(gl::SCISSOR_TEST, 0);
                gl::ScissorIndexed(0, 0, 0, SIZE[0], SIZE[1]);
                gl::ScissorIndexed(1, 1, 2, 3, 4);
            });
            [0, 1].map(scissor)
        });
        // The blit is held back, and lands under the scissor that the destination had.
        let fence = Fence::create();
        pair.source.with(|| fence.server_wait(1));
        Blit::whole(SIZE).to(&pair.destination);
        fence.signal(2);
        pair.destination.with(|| fence.signal(1));
        fence.client_wait(2);
        assert_eq!(pair.target.color(), RED);
        let [from, to] = pair.ends();
        from.copy_to(to, [1, 1, 1]);
        assert_eq!(contexts.map(|context| context.with(|| [0, 1].map(scissor))), before);
    });
}
on_each_setup!([zink22_glx, zink25_egl, zink26_egl] each_viewport_keeps_its_scissor);
