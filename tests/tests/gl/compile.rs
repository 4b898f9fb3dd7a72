//! ARB_parallel_shader_compile and its KHR spelling.

use std::{ffi::c_char, ptr::null_mut};

use tandem_tests::{
    Profile, Rig, Stack,
    compile_gate::Gate,
    eventually,
    gl::{self, Context, Framebuffer, Program, Setup, egl},
    on_each_setup,
};

const MAX_SHADER_COMPILER_THREADS: u32 = 0x91B0;
const COMPLETION_STATUS: u32 = 0x91B1;
const ARB: &str = "GL_ARB_parallel_shader_compile";
const KHR: &str = "GL_KHR_parallel_shader_compile";
const VERTEX: &str = "void main() { gl_Position = vec4(gl_VertexID == 1 ? 3 : -1, gl_VertexID == 2 ? 3 : -1, 0, 1); }";

fn set_limit_with(suffix: &str, count: u32) {
    let address = gl::address(&format!("glMaxShaderCompilerThreads{suffix}"));
    assert!(!address.is_null());
    // SAFETY: the type is the registry's.
    unsafe { std::mem::transmute::<gl::Handle, extern "C" fn(u32)>(address)(count) };
}

fn set_limit(count: u32) {
    set_limit_with("KHR", count);
}

/// The one value that a `Get` function writes.
#[track_caller]
fn limit_from<T: Copy + PartialEq + From<u8>>(get: unsafe fn(u32, *mut T)) -> T {
    let mut values = [T::from(77); 2];
    // SAFETY: there is room for the state.
    unsafe { get(MAX_SHADER_COMPILER_THREADS, values.as_mut_ptr()) };
    assert!(values[1] == T::from(77), "a second value was written");
    values[0]
}

#[track_caller]
fn assert_limit(count: u32) {
    assert_eq!(limit_from(gl::GetIntegerv) as u32, count);
    assert_eq!(limit_from(gl::GetInteger64v), i64::from(count));
    assert_eq!(limit_from(gl::GetFloatv), count as f32);
    assert_eq!(limit_from(gl::GetBooleanv), u8::from(count != 0));
    if !gl::is_es() {
        assert_eq!(limit_from(gl::GetDoublev), f64::from(count));
    }
    gl::assert_no_error();
}

fn status(get: unsafe fn(u32, u32, *mut i32), object: u32, name: u32) -> i32 {
    let mut value = -1;
    // SAFETY: there is room for the one value.
    unsafe { get(object, name, &mut value) };
    value
}

fn is_compiled(shader: u32) -> bool {
    status(gl::GetShaderiv, shader, COMPLETION_STATUS) == 1
}

fn is_linked(program: u32) -> bool {
    status(gl::GetProgramiv, program, COMPLETION_STATUS) == 1
}

/// Asks nothing about the shader, and so does not wait.
fn compile(stage: u32, body: &str) -> u32 {
    let source = format!("#version {}\n{body}", if gl::is_es() { "310 es\nprecision highp float;" } else { "430" });
    // SAFETY: the source is given with its length.
    unsafe {
        let shader = gl::CreateShader(stage);
        gl::ShaderSource(shader, 1, &source.as_ptr().cast(), &(source.len() as i32));
        gl::CompileShader(shader);
        shader
    }
}

fn link(shaders: &[u32]) -> u32 {
    // SAFETY: no call takes a pointer.
    unsafe {
        let program = gl::CreateProgram();
        shaders.iter().for_each(|&shader| gl::AttachShader(program, shader));
        gl::LinkProgram(program);
        program
    }
}

fn red_shader(red: u8) -> u32 {
    compile(gl::FRAGMENT_SHADER, &format!("out vec4 color; void main() {{ color = vec4({red}, 0, 0, 255) / 255.0; }}"))
}

fn link_red(red: u8) -> u32 {
    link(&[compile(gl::VERTEX_SHADER, VERTEX), red_shader(red)])
}

fn link_compute() -> u32 {
    let body = "layout(local_size_x = 1) in; layout(std430) buffer B { int b; }; void main() { b += 1; }";
    link(&[compile(gl::COMPUTE_SHADER, body)])
}

#[track_caller]
fn assert_draws_red(program: u32, red: u8) {
    let target = Framebuffer::solid([4, 4], [0; 4]);
    Program(program).draw([4, 4]);
    assert_eq!(target.color(), [red, 0, 0, 255]);
    gl::assert_no_error();
}

/// The gate needs the simulator, and sees neither cached programs nor Zink 25's shader objects. On a software GPU Zink
/// inlines uniforms by default, and so builds a graphics pipeline only at its first draw.
fn gated(setup: Setup) -> Rig {
    let rig = setup.rig().profile(Profile::Plain).env("MESA_SHADER_CACHE_DISABLE", "true");
    rig.env("ZINK_DEBUG", "noshobj").env("ZINK_INLINE_UNIFORMS", "false")
}

fn both_lists_have_the_extension_once(setup: Setup) {
    setup.rig().run(|| {
        for context in [setup.context(1), setup.ordinary_context()] {
            context.make_current();
            for list in [gl::extensions().join(" "), gl::string(gl::EXTENSIONS)] {
                // The ARB spelling is for desktop GL alone.
                assert_eq!([KHR, ARB].map(|name| list.matches(name).count()), [1, usize::from(!setup.is_es())]);
            }
        }
    });
}

fn the_limit_reads_back_in_every_form(setup: Setup) {
    setup.rig().run(|| {
        let context = setup.context(0);
        context.make_current();
        assert_limit(u32::MAX);
        for suffix in ["ARB", "KHR"] {
            for count in [0, 1, 7, 0x7FFF_FFFF, 0x8000_0000, 0xFFFF_FFFE, u32::MAX] {
                set_limit_with(suffix, count);
                assert_limit(count);
            }
        }
    });
}

fn each_context_has_its_limit_which_starts_as_the_setting(setup: Setup) {
    setup.rig().env("VK_TANDEM_AFFINITY_COMPILE_THREADS", "3").run(|| {
        let first = setup.context(0);
        let contexts = [setup.context_sharing(0, Some(&first)), first, setup.context(1), setup.ordinary_context()];
        for (context, count) in contexts.iter().zip(0..) {
            context.make_current();
            assert_limit(3);
            set_limit(2 * count);
        }
        contexts.iter().zip(0..).for_each(|(context, count)| context.with(|| assert_limit(2 * count)));
    });
}

fn new_and_failed_objects_are_complete(setup: Setup) {
    setup.rig().run(|| {
        let context = setup.context(0);
        context.make_current();
        // SAFETY: neither call takes a pointer.
        let (shader, program) = unsafe { (gl::CreateShader(gl::VERTEX_SHADER), gl::CreateProgram()) };
        assert!(is_compiled(shader) && is_linked(program));

        let broken = compile(gl::FRAGMENT_SHADER, "void main() { nonsense }");
        let unlinked = link(&[compile(gl::VERTEX_SHADER, VERTEX), broken]);
        eventually("the failures complete", || is_compiled(broken) && is_linked(unlinked));
        assert_eq!(status(gl::GetShaderiv, broken, gl::COMPILE_STATUS), 0);
        assert!(status(gl::GetShaderiv, broken, gl::INFO_LOG_LENGTH) > 1);
        assert_eq!(status(gl::GetProgramiv, unlinked, gl::LINK_STATUS), 0);
        gl::assert_no_error();

        for (get, other_kind) in [(gl::GetShaderiv as unsafe fn(_, _, _), program), (gl::GetProgramiv, shader)] {
            for (name, error) in [(other_kind, gl::INVALID_OPERATION), (9999, gl::INVALID_VALUE)] {
                assert_eq!(status(get, name, COMPLETION_STATUS), -1);
                gl::assert_error(error);
            }
        }
    });
}

fn programs_draw_right_under_any_limit(setup: Setup) {
    setup.rig().run(|| {
        let context = setup.context(1);
        context.make_current();
        let start = |(count, red)| {
            set_limit(count);
            (link_red(red), red)
        };
        let programs: Vec<_> = [u32::MAX, 0, 1, 2].into_iter().cycle().zip(1..=8).map(start).collect();
        eventually("the last program is complete", || is_linked(programs[7].0));
        programs.into_iter().for_each(|(program, red)| assert_draws_red(program, red));
    });
}

on_each_setup!(
    [zink22_glx, zink22_egl, zink22_gles, zink26_glx, zink25_egl, angle]
    both_lists_have_the_extension_once,
    the_limit_reads_back_in_every_form,
);
on_each_setup!(
    each_context_has_its_limit_which_starts_as_the_setting,
    new_and_failed_objects_are_complete,
    programs_draw_right_under_any_limit,
);

fn assert_links_on_another_thread(link: impl FnOnce() -> u32) -> u32 {
    let gate = Gate::close();
    let program = link();
    gate.expect_some_held();
    assert!(!is_linked(program));
    assert!(gate.calls()[0].is_empty(), "the driver compiled on the caller");
    gate.open();
    eventually("the program is complete", || is_linked(program));
    assert_eq!(status(gl::GetProgramiv, program, gl::LINK_STATUS), 1);
    program
}

fn a_link_is_pending_on_another_thread_and_then_complete(setup: Setup) {
    gated(setup).run(|| {
        let context = setup.context(0);
        context.make_current();
        assert_links_on_another_thread(link_compute);
        // Zink 22.3 finds too few features in its lavapipe to build a graphics pipeline before the first draw.
        if setup.stack != Stack::Zink22 {
            assert_draws_red(assert_links_on_another_thread(|| link_red(9)), 9);
        }
    });
}
on_each_setup!(a_link_is_pending_on_another_thread_and_then_complete);

#[test]
fn on_angle_a_compile_waits_for_a_thread_unless_the_limit_is_0() {
    gated(Setup::ANGLE).run(|| {
        let context = Setup::ANGLE.context(0);
        context.make_current();
        let shaders = [compile(gl::VERTEX_SHADER, VERTEX), red_shader(1)];
        eventually("the shaders are complete", || shaders.into_iter().all(is_compiled));
        let gate = Gate::close();
        // ANGLE has a thread for each CPU of the machine, and these links keep them all.
        #[cfg(unix)]
        // SAFETY: the call has no preconditions.
        let cpus = unsafe { libc::sysconf(libc::_SC_NPROCESSORS_CONF) };
        #[cfg(windows)]
        let cpus = std::thread::available_parallelism().unwrap().get();
        for _ in 0..cpus {
            link(&shaders);
        }
        gate.expect_some_held();
        let queued = red_shader(2);

        set_limit(0);
        let direct = link_red(3);
        assert!(is_linked(direct) && !is_compiled(queued));
        assert!(!gate.calls()[0].is_empty(), "the driver never compiled on the caller");

        gate.open();
        eventually("the shader is complete", || is_compiled(queued));
        assert_draws_red(link(&[shaders[0], queued]), 2);
        assert_draws_red(direct, 3);
    });
}

#[test]
fn plain_angle_lacks_the_extension() {
    Setup::ANGLE.rig().without_tandem().run(|| {
        let context = Setup::ANGLE.ordinary_context();
        assert!(!context.with(|| gl::string(gl::EXTENSIONS)).contains(KHR));
    });
}

#[test]
fn a_programs_own_overrides_of_angles_features_hold() {
    const PLATFORM_ANGLE: u32 = 0x3202;
    const ENABLED: isize = 0x3466;
    const DISABLED: isize = 0x3467;
    let context_with = |kind, feature: &std::ffi::CStr| {
        let features: &[*const c_char] = vec![feature.as_ptr(), std::ptr::null()].leak();
        let attributes = [kind, features.as_ptr() as isize, egl::NONE as isize];
        // SAFETY: both lists have their ends.
        let display = unsafe {
            let display = egl::eglGetPlatformDisplay(PLATFORM_ANGLE, null_mut(), attributes.as_ptr());
            assert_eq!(egl::eglInitialize(display, null_mut(), null_mut()), 1);
            display
        };
        Context::egl(egl::Display(display), true, None).unwrap()
    };
    // The simulated cards lack features that ES 3.2 needs.
    Setup::ANGLE.rig().profiles(&[]).run(|| {
        let version = |context: Context| context.with(|| gl::string(gl::VERSION));
        assert!(version(Setup::ANGLE.ordinary_context()).starts_with("OpenGL ES 3.1"));
        let context = context_with(ENABLED, c"exposeNonConformantExtensionsAndVersions");
        assert!(context.with(|| gl::string(gl::EXTENSIONS)).contains(KHR));
        assert!(version(context).starts_with("OpenGL ES 3.2"));

        let context = context_with(DISABLED, c"enableParallelCompileAndLink");
        assert!(!context.with(|| gl::string(gl::EXTENSIONS)).contains(KHR));
        assert_eq!(limit_from(gl::GetInteger64v), 77);
        gl::assert_error(gl::INVALID_ENUM);
    });
}
