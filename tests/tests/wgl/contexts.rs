//! Creating, sharing and binding contexts.

use std::{sync::Barrier, thread};

use tandem_tests::gl::{
    self, Framebuffer,
    wgl::{self, Context, Dc},
};

use crate::{RED, SIZE, current_on, dc_of, rig};

const MAJOR: i32 = 0x2091;
const MINOR: i32 = 0x2092;
const LAYER_PLANE: i32 = 0x2093;
const FLAGS: i32 = 0x2094;
const PROFILE: i32 = 0x9126;

#[test]
fn attributes_choose_version_profile_and_flags() {
    rig().run(|| {
        let dc = dc_of(&[1]);
        let state = || [gl::CONTEXT_PROFILE_MASK, gl::CONTEXT_FLAGS].map(|name| gl::integer(name) as u32);
        let (core, compatibility) = (gl::CONTEXT_CORE_PROFILE_BIT, gl::CONTEXT_COMPATIBILITY_PROFILE_BIT);
        let cases: [(&[i32], _); 4] = [
            (&[], [compatibility, 0]),
            (&[MAJOR, 3, MINOR, 3, LAYER_PLANE, 0], [core, 0]),
            (&[MAJOR, 4, PROFILE, 2, FLAGS, 1], [compatibility, gl::CONTEXT_FLAG_DEBUG_BIT]),
            (&[MAJOR, 3, MINOR, 2, FLAGS, 2], [core, gl::CONTEXT_FLAG_FORWARD_COMPATIBLE_BIT]),
        ];
        for (attributes, expected) in cases {
            // Sharing makes the context anew, which must keep its attributes.
            let context = wgl::context_with(dc, Context::NULL, attributes).unwrap();
            wgl::share_lists(wgl::context(dc).unwrap(), context).unwrap();
            wgl::make_current(dc, context).unwrap();
            assert_eq!(state(), expected, "{attributes:x?}");
            wgl::make_associated_current(wgl::associated_with(2, Context::NULL, attributes).unwrap()).unwrap();
            assert_eq!(state(), expected, "{attributes:x?}");
        }

        let refusals: [(&[i32], u32); 9] = [
            (&[MAJOR, 9], wgl::INVALID_VERSION),
            (&[MAJOR, 2, MINOR, 2], wgl::INVALID_VERSION),
            (&[MAJOR, -1], wgl::INVALID_VERSION),
            (&[MAJOR, 2, FLAGS, 2], wgl::INVALID_VERSION),
            (&[MAJOR, 4, PROFILE, 3], wgl::INVALID_PROFILE),
            (&[MAJOR, 4, PROFILE, 0], wgl::INVALID_PROFILE),
            (&[FLAGS, 0x100], wgl::INVALID_PARAMETER),
            (&[LAYER_PLANE, 1], wgl::INVALID_PARAMETER),
            (&[0x1234, 1], wgl::INVALID_PARAMETER),
        ];
        for (attributes, error) in refusals {
            let results =
                [wgl::context_with(dc, Context::NULL, attributes), wgl::associated_with(1, Context::NULL, attributes)];
            assert_eq!(results, [Err(error); 2], "{attributes:x?}");
        }
        assert_eq!(wgl::context(Dc(77)), Err(wgl::INVALID_HANDLE));
        assert_eq!(wgl::context_with(Dc(77), Context::NULL, &[]), Err(wgl::DC_NOT_FOUND));
    });
}

#[test]
fn one_thread_wins_a_context_and_gives_it_up_when_it_ends() {
    rig().run(|| {
        let (dc, context) = current_on(1);
        let framebuffer = Framebuffer::solid(SIZE, RED);
        wgl::release();
        for _ in 0..20 {
            let barrier = Barrier::new(4);
            let contend = || {
                barrier.wait();
                let result = wgl::make_current(dc, context).map(|()| framebuffer.color());
                barrier.wait();
                result
            };
            let mut results =
                thread::scope(|scope| [(); 4].map(|()| scope.spawn(contend)).map(|it| it.join().unwrap()));
            results.sort();
            assert_eq!(results, [Ok(RED), Err(wgl::BUSY), Err(wgl::BUSY), Err(wgl::BUSY)]);
        }
        wgl::delete_context(context).unwrap();
    });
}

#[test]
fn of_two_contexts_that_share_lists_one_must_be_new() {
    rig().run(|| {
        let (dc, used) = current_on(1);
        let texture = Framebuffer::solid(SIZE, RED).images[0].name;
        let [before, after] = [(); 2].map(|()| wgl::context(dc).unwrap());
        assert_eq!([wgl::share_lists(before, used), wgl::share_lists(used, after)], [Ok(()); 2]);
        for context in [before, after] {
            wgl::make_current(dc, context).unwrap();
            assert_eq!(gl::is_texture(texture), 1);
        }
        let (_, stranger) = current_on(1);
        assert_eq!(wgl::share_lists(before, after), Ok(()));
        // On Windows the second may have been current, unless it shares with another.
        assert_eq!(wgl::share_lists(stranger, used), Err(wgl::INVALID_OPERATION));
        let expected = if cfg!(windows) { (Ok(()), 1) } else { (Err(wgl::INVALID_OPERATION), 0) };
        assert_eq!((wgl::share_lists(used, stranger), gl::is_texture(texture)), expected);
    });
}

/// The model test takes turns. Here the calls overlap, from the process's first one on.
#[test]
fn threads_create_share_draw_and_delete_at_once() {
    crate::with_and_without_x(|| {
        let work = |gpu: usize| {
            for _ in 0..4 {
                let dc = dc_of(&[gpu]);
                let (pbuffer, contexts) = (
                    wgl::pbuffer(dc, crate::usual_format(dc), SIZE).unwrap(),
                    [(); 2].map(|()| wgl::context(dc).unwrap()),
                );
                wgl::share_lists(contexts[0], contexts[1]).unwrap();
                wgl::make_current(wgl::pbuffer_dc(pbuffer).unwrap(), contexts[1]).unwrap();
                assert_eq!(crate::current_gpu(), gpu);
                crate::paint(RED);
                wgl::destroy_pbuffer(pbuffer).unwrap();
                assert_eq!(contexts.map(wgl::delete_context), [Ok(()); 2]);
            }
        };
        thread::scope(|scope| _ = [0, 1, 0, 1].map(|gpu| scope.spawn(move || work(gpu))));
    });
}

#[test]
fn every_listed_extension_has_its_functions() {
    let mut extensions = vec![
        ("WGL_AMD_gpu_association", "wglBlitContextFramebufferAMD"),
        ("WGL_ARB_create_context", "wglCreateContextAttribsARB"),
        ("WGL_ARB_create_context_profile", "wglCreateContextAttribsARB"),
        ("WGL_ARB_extensions_string", "wglGetExtensionsStringARB"),
        ("WGL_ARB_make_current_read", "wglGetCurrentReadDCARB"),
        ("WGL_ARB_multisample", "wglChoosePixelFormatARB"),
        ("WGL_ARB_pbuffer", "wglQueryPbufferARB"),
        ("WGL_ARB_pixel_format", "wglGetPixelFormatAttribfvARB"),
        ("WGL_EXT_extensions_string", "wglGetExtensionsStringEXT"),
        ("WGL_NV_copy_image", "wglCopyImageSubDataNV"),
        ("WGL_NV_gpu_affinity", "wglEnumGpusNV"),
    ];
    if cfg!(windows) {
        extensions.extend([
            ("WGL_ARB_create_context_robustness", "wglCreateContextAttribsARB"),
            ("WGL_ARB_pixel_format_float", "wglChoosePixelFormatARB"),
            ("WGL_EXT_swap_control", "wglGetSwapIntervalEXT"),
        ]);
        extensions.sort();
    }
    rig().run(|| {
        // SAFETY: the function returns NULL or a C string.
        let listed = unsafe { gl::text(wgl::wglGetExtensionsStringARB(dc_of(&[0]))) };
        // On Windows those for OpenGL ES depend on Mesa's build, and have a test of their own.
        let fixed = listed.split_whitespace().filter(|name| cfg!(unix) || !name.contains("create_context_es"));
        assert!(fixed.eq(extensions.iter().map(|(name, _)| *name)), "{listed}");
        for (_, function) in extensions {
            assert!(!wgl::address(function).is_null() && wgl::address(function) == gl::tandem_address(function));
        }
        assert!(wgl::address("wglSwapIntervalSGI").is_null());
        assert_eq!(wgl::last_error(), wgl::PROC_NOT_FOUND);
        // SAFETY: NULL and bad handles are checked for.
        unsafe {
            assert!(wgl::wglGetProcAddress(std::ptr::null()).is_null());
            assert!(wgl::wglGetExtensionsStringARB(Dc(77)).is_null());
        }
        assert_eq!(wgl::last_error(), wgl::DC_NOT_FOUND);
    });
}
