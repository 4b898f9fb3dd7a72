//! The contexts of GLX_AMD_gpu_association.

use std::{
    collections::BTreeMap,
    ptr::{null, null_mut},
    thread,
};

use tandem_tests::{
    gl::{
        self, Blit, Context, Framebuffer, Handle, Setup,
        glx::*,
        x11::{self, BadAccess, BadMatch, BadValue, errors_of},
    },
    on_each_setup,
    vulkan::Instance,
};

use crate::blit::{BLUE, RED, SIZE};

fn gpu_of(context: Handle) -> u32 {
    // SAFETY: the spec allows any handle.
    unsafe { glXGetContextGPUIDAMD(context) }
}

fn current_associated() -> Handle {
    // SAFETY: the call has no preconditions.
    unsafe { glXGetCurrentAssociatedContextAMD() }
}

/// A deleted context, and two handles that never were one.
fn bad_handles() -> [Handle; 3] {
    let deleted = Context::associated(1, None, None).unwrap().handle();
    [deleted, 0x1234 as Handle, Box::into_raw(Box::new([0_u64; 64])).cast()]
}

fn contexts_are_on_the_device_that_was_asked_for(setup: Setup) {
    setup.on_both_lavapipes().rig().run(|| {
        let instance = Instance::new();
        let gpus = instance.physical_devices().into_iter().map(|physical| instance.gpu(physical));
        let uuids = gpus.map(|gpu| {
            let context = Context::associated(gpu.gpu_id, None, None).unwrap();
            assert_eq!(gpu_of(context.handle()), gpu.gpu_id);
            assert_eq!(context.with(gl::device_uuid), gpu.device_uuid);
            assert!(gl::string(gl::RENDERER).starts_with("zink"));
            (gpu.gpu_id, gpu.device_uuid)
        });
        let uuids: BTreeMap<_, _> = uuids.collect();
        assert_ne!(uuids[&1], uuids[&2]);

        let ordinary = setup.ordinary_context();
        assert_eq!(ordinary.with(gl::device_uuid), uuids[&gpu_of(ordinary.handle())]);
    });
}

fn share_lists_join_contexts_of_one_gpu(setup: Setup) {
    setup.rig().run(|| {
        let first = setup.context(1);
        let texture = first.with(|| Framebuffer::solid(SIZE, RED).images[0]);
        // Even without Tandem, Zink 22.3 reads freed memory for the last image that a destroyed context drew to.
        Framebuffer::solid(SIZE, RED).color();
        gl::finish();
        assert_eq!(setup.context(1).with(|| gl::is_texture(texture.name)), 0);
        for attributes in [None, Some(&[][..])] {
            let second = Context::associated(2, Some(&first), attributes).unwrap();
            assert_eq!(second.with(|| Framebuffer::of(&[texture]).color()), RED);

            for (id, share) in [(1, &first), (1, &setup.ordinary_context())] {
                let (context, errors) = errors_of(|| Context::associated(id, Some(share), attributes));
                assert!(context.is_none());
                assert_eq!(errors, [BadMatch]);
            }
        }
        let heir = setup.context_sharing(1, Some(&first));
        drop(first);
        assert_eq!(heir.with(|| Framebuffer::of(&[texture]).color()), RED);
    });
}

fn attributes_choose_version_profile_and_flags(setup: Setup) {
    const MAJOR: i32 = GLX_CONTEXT_MAJOR_VERSION_ARB;
    const MINOR: i32 = GLX_CONTEXT_MINOR_VERSION_ARB;
    const PROFILE: i32 = GLX_CONTEXT_PROFILE_MASK_ARB;
    const ES_PROFILE: i32 = 4;
    setup.rig().run(|| {
        let create = |attributes: &[i32]| Context::associated(2, None, Some(attributes));
        for profile in [GLX_CONTEXT_CORE_PROFILE_BIT_ARB, GLX_CONTEXT_COMPATIBILITY_PROFILE_BIT_ARB] {
            for flags in [0, GLX_CONTEXT_DEBUG_BIT_ARB] {
                let context = create(&[MAJOR, 3, MINOR, 3, PROFILE, profile, GLX_CONTEXT_FLAGS_ARB, flags]).unwrap();
                assert_eq!(context.with(|| gl::integer(gl::CONTEXT_PROFILE_MASK)), profile);
                assert_eq!(gl::integer(gl::CONTEXT_FLAGS) as u32 & gl::CONTEXT_FLAG_DEBUG_BIT != 0, flags != 0);
                assert_eq!(gpu_of(context.handle()), 2);
            }
        }
        assert!(create(&[MAJOR, 3, PROFILE, ES_PROFILE]).unwrap().with(gl::is_es));
        // SAFETY: the spec allows a NULL list.
        assert_eq!(gpu_of(unsafe { glXCreateAssociatedContextAttribsAMD(2, null_mut(), null()) }), 2);

        let (context, errors) = errors_of(|| create(&[0x7777, 1]));
        assert_eq!((context.is_none(), errors), (true, vec![BadValue]));
        for impossible in [&[MAJOR, 9, MINOR, 9][..], &[MAJOR, 3, MINOR, 7], &[MAJOR, 3, MINOR, 3, PROFILE, 0x40]] {
            let (context, errors) = errors_of(|| create(impossible));
            assert_eq!((context.is_none(), errors.len()), (true, 1), "{impossible:?}");
        }
        assert_eq!(setup.context(1).with(|| Framebuffer::solid(SIZE, RED).color()), RED);
    });
}

fn there_is_no_default_framebuffer(setup: Setup) {
    setup.rig().run(|| {
        let (context, ordinary) = (setup.context(0), setup.ordinary_context());
        context.make_current();
        assert_ne!(gl::framebuffer_status(gl::FRAMEBUFFER), gl::FRAMEBUFFER_COMPLETE);
        gl::clear(gl::COLOR_BUFFER_BIT);
        gl::assert_error(gl::INVALID_FRAMEBUFFER_OPERATION);
        assert!(gl::extensions().iter().any(|name| name == "GL_EXT_framebuffer_object"));

        let window = ordinary.window().unwrap();
        ordinary.make_current();
        for color in [RED, BLUE] {
            ordinary.swap_buffers();
            gl::clear_to(color);
        }
        gl::finish();
        let framebuffer = context.with(|| Framebuffer::solid(SIZE, BLUE));
        // SAFETY: the display and the window are live.
        assert_eq!(errors_of(|| unsafe { glXSwapBuffers(x11::display(), window) }).1.len(), 0);
        assert_eq!(x11::shown(window, [1, 1]), RED[..3], "the swap had an effect");
        assert_eq!(framebuffer.color(), BLUE);
    });
}

fn a_thread_has_one_context_of_either_kind(setup: Setup) {
    setup.rig().run(|| {
        let (associated, ordinary) = (setup.context(1), setup.ordinary_context());
        let is_free = |context: &Context| {
            let borrow = || context.try_make_current().then(|| context.release()).is_some();
            thread::scope(|scope| scope.spawn(borrow).join().unwrap())
        };
        assert!(current_associated().is_null());
        ordinary.with(|| gl::viewport(0, 0, 1, 1));
        assert!(current_associated().is_null());

        associated.with(|| gl::viewport(0, 0, 2, 2));
        assert!(associated.is_current() && !ordinary.is_current() && is_free(&ordinary));
        assert_eq!(errors_of(|| is_free(&associated)), (false, vec![BadAccess]));
        associated.make_current();

        assert_eq!(ordinary.with(|| gl::integers(gl::VIEWPORT)), [0, 0, 1, 1]);
        assert!(current_associated().is_null() && is_free(&associated));
        assert_eq!(associated.with(|| gl::integers(gl::VIEWPORT)), [0, 0, 2, 2]);

        // Real programs release an associated context with either call.
        for releaser in [&associated, &ordinary] {
            associated.make_current();
            releaser.release();
            assert!(current_associated().is_null() && is_free(&associated));
        }
    });
}

fn bad_ids_and_handles_fail_with_the_specs_errors(setup: Setup) {
    setup.rig().run(|| {
        let (context, ordinary) = (setup.context(0), setup.ordinary_context());
        let framebuffer = context.with(|| Framebuffer::solid(SIZE, RED));
        for (id, attributes) in [0, 3, 65, u32::MAX].into_iter().flat_map(|id| [(id, None), (id, Some(&[][..]))]) {
            assert!(errors_of(|| Context::associated(id, None, attributes)).0.is_none());
        }
        // SAFETY: bad handles are what is tested, and must not crash.
        unsafe {
            for handle in bad_handles() {
                let no_context = (null_mut(), vec![bad_context()]);
                assert_eq!(errors_of(|| glXMakeAssociatedContextCurrentAMD(handle)), (0, vec![bad_context()]));
                assert_eq!(errors_of(|| glXCreateAssociatedContextAMD(1, handle)), no_context);
                assert_eq!(errors_of(|| glXCreateAssociatedContextAttribsAMD(1, handle, &0)), no_context);
                assert_eq!(errors_of(|| glXDeleteAssociatedContextAMD(handle)).0, 0);
                assert_eq!(errors_of(|| gpu_of(handle)).0, 0);
            }
            assert_eq!(errors_of(|| (gpu_of(null_mut()), glXDeleteAssociatedContextAMD(null_mut()))).0, (0, 0));
            assert_eq!(errors_of(|| glXMakeAssociatedContextCurrentAMD(ordinary.handle())), (0, vec![BadAccess]));
            assert_eq!(errors_of(|| glXDeleteAssociatedContextAMD(ordinary.handle())).0, 0);
        }
        assert!(context.is_current());
        assert_eq!(framebuffer.color(), RED);
        ordinary.make_current();
        let deleted = ordinary.handle();
        drop(ordinary);
        assert_eq!(errors_of(|| gpu_of(deleted)).0, 0);
    });
}

fn ordinary_calls_know_associated_contexts(setup: Setup) {
    setup.rig().run(|| {
        let (associated, ordinary) = (setup.context(0), setup.ordinary_context());
        let (display, window) = (x11::display(), ordinary.window().unwrap());
        // SAFETY: the display, the window and both contexts are live.
        unsafe {
            assert_eq!(errors_of(|| glXIsDirect(display, associated.handle())), (1, vec![]));
            for [from, to] in [[&associated, &ordinary], [&ordinary, &associated]] {
                assert_eq!(errors_of(|| glXCopyContext(display, from.handle(), to.handle(), 1)).1, [bad_context()]);
            }
            let made_current = errors_of(|| glXMakeCurrentReadSGI(display, window, window, associated.handle()));
            assert_eq!(made_current, (0, vec![bad_context()]));
            // GLEW gives up without a current display.
            assert!(!associated.with(|| glXGetCurrentDisplay()).is_null());
        }
    });
}

fn a_current_context_outlives_its_deletion(setup: Setup) {
    setup.rig().run(|| {
        let context = std::mem::ManuallyDrop::new(setup.context(0));
        let framebuffer = context.with(|| Framebuffer::solid(SIZE, RED));
        // SAFETY: as with `glXDestroyContext`, the context goes when it is released.
        assert_eq!(unsafe { glXDeleteAssociatedContextAMD(context.handle()) }, 1);
        assert_eq!(framebuffer.color(), RED);
        context.release();
        assert_eq!(errors_of(|| context.try_make_current()), (false, vec![bad_context()]));
    });
}

fn no_display_is_needed(setup: Setup) {
    setup.headless_rig().run(|| {
        let [source, destination] = setup.contexts();
        let target = destination.with(|| Framebuffer::solid(SIZE, BLUE));
        source.with(|| Framebuffer::solid(SIZE, RED));
        Blit::whole(SIZE).to(&destination);
        gl::finish();
        assert_eq!(destination.with(|| target.color()), RED);
        assert_eq!([&source, &destination].map(|context| gpu_of(context.handle())), [1, 2]);
        assert_eq!(crate::gpu_info::string(2, GPU_OPENGL_VERSION_STRING), gl::string(gl::VERSION));

        // SAFETY: the function has this type.
        let current: extern "C" fn() -> Handle =
            unsafe { std::mem::transmute(gl::tandem_address("glXGetCurrentAssociatedContextAMD")) };
        assert_eq!(current(), destination.handle());
        assert!(gl::tandem_address("glXNoSuchFunctionAMD").is_null());
    });
}

on_each_setup!([zink22_glx, zink26_glx]
    contexts_are_on_the_device_that_was_asked_for,
    share_lists_join_contexts_of_one_gpu,
    attributes_choose_version_profile_and_flags,
    there_is_no_default_framebuffer,
    a_thread_has_one_context_of_either_kind,
    bad_ids_and_handles_fail_with_the_specs_errors,
    ordinary_calls_know_associated_contexts,
    a_current_context_outlives_its_deletion,
    no_display_is_needed,
);

/// Xlib's default handler would end the process.
#[test]
fn errors_go_to_the_log_unless_the_program_has_a_handler() {
    for rig in [Setup::ZINK22_GLX.rig(), Setup::ZINK22_GLX.headless_rig()] {
        let outcome = rig.run(|| {
            // SAFETY: a bad handle must not crash.
            assert_eq!(unsafe { glXMakeAssociatedContextCurrentAMD(0x1234 as Handle) }, 0);
            assert!(Context::associated(1, None, Some(&[GLX_CONTEXT_MAJOR_VERSION_ARB, 9])).is_none());
        });
        assert!(outcome.stderr.contains("glXMakeAssociatedContextCurrentAMD"), "{outcome}");
    }
}

#[test]
fn contexts_outlive_the_programs_display() {
    Setup::ZINK22_GLX.rig().run(|| {
        let xlib = x11_dl::xlib::Xlib::open().unwrap();
        // SAFETY: the display is used between its opening and its closing.
        let context = unsafe {
            let display = (xlib.XOpenDisplay)(null());
            assert!(gl::text(glXQueryExtensionsString(display.cast(), 0)).contains("GLX_AMD_gpu_association"));
            let context = Setup::ZINK22_GLX.context(0);
            (xlib.XCloseDisplay)(display);
            context
        };
        assert_eq!(context.with(|| Framebuffer::solid(SIZE, RED).color()), RED);
    });
}
