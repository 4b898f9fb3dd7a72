//! What a program sees of the GL stack behind Tandem, and of a stack that is broken.

use tandem_tests::{
    Stack,
    gl::{self, Api, Context, Handle, Setup, egl, glx, x11},
    on_each_setup, scratch,
};

#[track_caller]
fn assert_once(names: &[impl AsRef<str>], wanted: &str) {
    assert_eq!(names.iter().filter(|name| name.as_ref() == wanted).count(), 1, "{wanted}");
}

fn extensions_are_in_every_string_and_indexed_query(setup: Setup) {
    setup.rig().run(|| {
        for context in [setup.context(0), setup.context(1), setup.ordinary_context()] {
            let indexed = context.with(gl::extensions);
            assert_once(&indexed, "GL_NVX_progress_fence");
            assert_once(&indexed, "GL_EXT_semaphore");
            let mut names =
                [indexed.clone(), gl::string(gl::EXTENSIONS).split_whitespace().map(String::from).collect()];
            names.iter_mut().for_each(|names| names.sort());
            assert_eq!(names[0], names[1]);

            let (name, mut long, mut float) = (gl::NUM_EXTENSIONS, 0, 0.0);
            // SAFETY: the count is one value, and an index past the end is an error.
            unsafe {
                gl::GetInteger64v(name, &mut long);
                gl::GetFloatv(name, &mut float);
                gl::assert_no_error();
                assert!(gl::GetStringi(gl::EXTENSIONS, indexed.len() as u32).is_null());
            }
            gl::assert_error(gl::INVALID_VALUE);
            assert_eq!([long as usize, float as usize], [indexed.len(); 2]);
        }
        if setup.api == Api::Glx {
            let display = x11::display();
            // SAFETY: the display is open, and 3 is GLX_EXTENSIONS.
            let strings = unsafe {
                [glx::glXGetClientString(display, 3), glx::glXQueryExtensionsString(display, 0)]
                    .map(|string| gl::text(string))
            };
            for names in strings.iter().map(|string| string.split(' ').collect::<Vec<_>>()) {
                ["GLX_AMD_gpu_association", "GLX_ARB_create_context"].iter().for_each(|name| assert_once(&names, name));
            }

            let core = Context::associated(1, None, Some(&[glx::GLX_CONTEXT_MAJOR_VERSION_ARB, 4])).unwrap();
            assert_once(&core.with(gl::extensions), "GL_NVX_progress_fence");
            // SAFETY: a core context makes this an error.
            assert!(unsafe { gl::GetString(gl::EXTENSIONS) }.is_null());
            gl::assert_error(gl::INVALID_ENUM);
        }
    });
}
on_each_setup!(extensions_are_in_every_string_and_indexed_query);

fn no_extension_of_the_stack_is_lost(setup: Setup) {
    let list = || println!("\n{}", setup.ordinary_context().with(gl::extensions).join("\n"));
    let rig = setup.rig().drivers(&setup.drivers[..1]);
    let (with, without) = (rig.run(list).stdout, rig.without_tandem().run(list).stdout);
    let lost: Vec<&str> = without.lines().filter(|name| !with.lines().any(|other| other == *name)).collect();
    assert!(without.lines().count() > 50 && lost.is_empty(), "{lost:?}");
}
on_each_setup!([zink22_glx, zink25_egl, zink26_egl, angle] no_extension_of_the_stack_is_lost);

fn glewinfo_finds_the_extensions(setup: Setup) {
    let report = setup.rig().program(["glewinfo"]).stdout;
    for name in ["GLX_AMD_gpu_association:", "GL_NVX_progress_fence:", "GL_EXT_semaphore:"] {
        let section = report.lines().skip_while(|line| !line.starts_with(name)).take_while(|line| !line.is_empty());
        let entries: Vec<&str> = section.filter(|line| !line.starts_with('-')).collect();
        assert!(
            entries.len() > 1 && entries.iter().all(|line| line.trim_end().ends_with(" OK")),
            "{name} {entries:#?}"
        );
    }
}
on_each_setup!([zink22_glx, zink26_glx] glewinfo_finds_the_extensions);

fn eglinfo_lists_the_gpus(setup: Setup) {
    // Its status counts the platforms that it could not open.
    let outcome = setup.rig().try_program(["eglinfo"]);
    let devices: Vec<&str> = outcome.stdout.split("Device #").skip(1).collect();
    assert!(outcome.status.code().is_some() && devices.len() == 2, "{outcome}");
    let works = |text: &&str| text.contains("EGL_EXT_device_query_name") && text.contains("EGL API version: 1.5");
    assert!(devices.iter().all(works), "{outcome}");
}
on_each_setup!([zink22_egl, zink25_egl, zink26_egl, angle] eglinfo_lists_the_gpus);

#[track_caller]
fn assert_logged(stderr: &str, words: &[&str]) {
    let says_so = |line: &str| line.starts_with("tandem: error") && words.iter().all(|word| line.contains(word));
    assert!(stderr.lines().any(says_so), "no message with {words:?} in:\n{stderr}");
}

fn no_driver_is_explained(setup: Setup) {
    let outcome = setup.rig().drivers(&[]).run(|| {
        if setup.api == Api::Glx {
            assert!(glx::gpu_ids().is_empty());
            assert!(Context::associated(1, None, None).is_none());
        } else {
            assert_eq!(egl::Device::all(), []);
        }
    });
    assert_logged(&outcome.stderr, &["Vulkan", "driver"]);
}
on_each_setup!([zink22_glx, zink22_egl, angle] no_driver_is_explained);

fn no_zink_is_explained(setup: Setup) {
    assert_eq!(setup.stack, Stack::Zink22, "later Mesa has Zink built in");
    let outcome = setup.rig().env("LIBGL_DRIVERS_PATH", scratch()).run(|| {
        if setup.api == Api::Glx {
            assert!(Context::associated(1, None, None).is_none());
        } else {
            assert!(egl::Device::all()[0].display().is_err());
        }
    });
    assert_logged(&outcome.stderr, &["Zink", "libgl1-mesa-dri"]);
}
on_each_setup!([zink22_glx, zink22_egl] no_zink_is_explained);

#[test]
fn a_display_that_does_not_answer_is_not_needed() {
    Setup::ZINK22_GLX.headless_rig().env("DISPLAY", "not a display").run(|| {
        assert!(Setup::ZINK22_GLX.context(1).with(|| gl::string(gl::RENDERER)).starts_with("zink"));
    });
}

/// A copy of `values` that the process cannot read past.
fn at_the_end_of_memory<T: Copy>(values: [T; 2]) -> *const T {
    const PAGES: usize = 1 << 16;
    let (access, kind) = (libc::PROT_READ | libc::PROT_WRITE, libc::MAP_PRIVATE | libc::MAP_ANONYMOUS);
    // SAFETY: the mapping is new, and the copy lies in its first half.
    unsafe {
        let end = libc::mmap(std::ptr::null_mut(), 2 * PAGES, access, kind, -1, 0).byte_add(PAGES);
        assert_eq!(libc::mprotect(end, PAGES, libc::PROT_NONE), 0);
        let copy = end.cast::<[T; 2]>().sub(1);
        copy.write(values);
        copy.cast()
    }
}

/// piglit passes such a list, in which the end stands where a value should.
#[test]
fn an_egl_list_is_not_read_past_a_refused_attribute() {
    Setup::ZINK22_EGL.rig().run(|| {
        let (device, list) = (egl::Device::all()[0], [0xFFFF, egl::NONE]);
        let display = device.display().unwrap();
        let config = display.config(true, egl::PBUFFER_BIT);
        // SAFETY: each list is valid up to its first attribute.
        unsafe {
            assert!(egl::eglCreateContext(display.0, config, Handle::default(), at_the_end_of_memory(list)).is_null());
            assert_eq!(egl::error(), egl::BAD_ATTRIBUTE);
            let list = at_the_end_of_memory(list.map(|word| word as isize));
            assert!(egl::eglGetPlatformDisplay(egl::PLATFORM_DEVICE, device.0, list).is_null());
            assert_eq!(egl::error(), egl::BAD_ATTRIBUTE);
        }
    });
}
