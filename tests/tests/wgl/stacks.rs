//! WGL on ANGLE and on simulated cards, beside GLX and EGL, and where there is no GL.

use tandem_tests::{
    Profile, Rig,
    gl::{
        self, Blit, Framebuffer, Setup,
        wgl::{self, Current},
    },
};

use crate::{GREEN, RED, SIZE, current_on, dc_of, paint, pbuffer_dc};

#[test]
fn on_angle_contexts_are_gles_and_blit_between_vendors() {
    let is_swiftshader = || gl::string(gl::RENDERER).contains("SwiftShader");
    for rig in [Setup::ANGLE.rig(), Setup::ANGLE.rig().x11()] {
        rig.run(|| {
            let (affinity, destination) = current_on(1);
            let dc = pbuffer_dc(affinity);
            wgl::make_current(dc, destination).unwrap();
            assert!(gl::string(gl::VERSION).starts_with("OpenGL ES"));
            let first = is_swiftshader();
            paint(GREEN);
            wgl::make_associated_current(wgl::associated(wgl::gpu_ids()[0]).unwrap()).unwrap();
            assert_ne!(is_swiftshader(), first);
            Framebuffer::solid(SIZE, RED);
            wgl::blit(Blit::whole(SIZE), destination);
            gl::finish();
            wgl::make_current(dc, destination).unwrap();
            assert_eq!(gl::read_rgba8(SIZE), [RED; 64]);
        });
    }
}

#[test]
fn on_discrete_cards_an_affinity_context_blits_into_another_cards_window() {
    for profile in [Profile::Discrete, Profile::IdenticalCards] {
        Setup::ZINK25_GLX.rig().profile(profile).run(|| {
            let window = gl::x11::plain_window(SIZE);
            let dc = wgl::window_dc(window).unwrap();
            let on_screen = wgl::context(dc).unwrap();
            wgl::make_current(dc, on_screen).unwrap();
            paint(GREEN);
            let first = gl::device_uuid();
            current_on(1);
            assert_ne!(gl::device_uuid(), first);
            Framebuffer::solid(SIZE, RED);
            wgl::blit(Blit::whole(SIZE), on_screen);
            gl::finish();
            wgl::make_current(dc, on_screen).unwrap();
            wgl::swap(dc).unwrap();
            crate::await_shown(window, [255, 0, 0]);
        });
    }
}

#[test]
fn a_wgl_context_replaces_one_of_glx_or_egl() {
    for setup in [Setup::ZINK22_GLX, Setup::ZINK22_EGL] {
        setup.rig().run(|| {
            let other = setup.ordinary_context();
            other.make_current();
            let theirs = Framebuffer::solid(SIZE, GREEN);
            // WGL releases only its own.
            wgl::release();
            assert_eq!((wgl::current(), theirs.color()), (Current::default(), GREEN));

            let (dc, context) = current_on(1);
            let ours = Framebuffer::solid(SIZE, RED);
            if setup == Setup::ZINK22_GLX {
                wgl::release();
            }
            other.make_current();
            assert_eq!((wgl::current(), theirs.color()), (Current::default(), GREEN));
            wgl::make_current(dc, context).unwrap();
            assert_eq!(ours.color(), RED);
        });
    }
}

#[test]
fn without_the_gl_front_gpus_are_listed_and_a_context_fails_with_the_remedy() {
    for rig in [Rig::new(), Rig::new().x11()] {
        let outcome = rig.run(|| {
            assert_eq!(wgl::gpus().len(), 2);
            assert_eq!([wgl::context(dc_of(&[1])), wgl::associated(1)], [Err(wgl::NO_SYSTEM_RESOURCES); 2]);
        });
        assert!(outcome.stderr.contains("start the program with `tandem run`"), "{outcome}");
    }
}
