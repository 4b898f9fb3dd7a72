//! The same random blits between other kinds of context, and in programs with other habits.

use tandem_tests::{
    gl::{self, Flavor, Setup},
    on_each_setup,
};

#[cfg(unix)]
use super::{case::Case, compare_cases};
use super::{compare, conclude, rig};

/// Each kind of context sends to the next.
fn no_error_debug_and_robust_contexts(setup: Setup) {
    rig(setup).run(|| {
        let pairs = Flavor::ALL.into_iter().zip(Flavor::ALL.into_iter().cycle().skip(1));
        for ((from, to), start) in pairs.zip((6000..).step_by(100)) {
            println!("{from:?} to {to:?}");
            let contexts = [from.context(setup, 0), to.context(setup, 1)];
            for context in &contexts {
                // The core profile draws nothing without one.
                context.with(|| gl::bind_vertex_array(gl::generate(gl::GenVertexArrays)));
            }
            conclude(compare(setup, contexts.each_ref(), start..start + 20));
        }
    });
}
on_each_setup!([zink22_glx, zink22_gles, zink25_egl, zink26_egl, angle] no_error_debug_and_robust_contexts);

/// Mesa also prints the errors that Tandem would keep from the program.
fn names_of_the_programs_choice(setup: Setup) {
    let outcome = rig(setup).env("MESA_DEBUG", "1").run(|| {
        gl::choose_own_names();
        let [source, destination] = setup.contexts();
        conclude(compare(setup, [&source, &destination], 7000..7030));
    });
    assert!(!outcome.stderr.contains("User error"), "{outcome}");
}
on_each_setup!([zink22_glx, zink22_gles, zink25_egl, zink26_egl, angle] names_of_the_programs_choice);

/// EXT_sRGB_write_control gives OpenGL ES the switch that desktop GL has.
// Zink has no EGL on Windows.
#[cfg(unix)]
fn opengl_es_with_srgb_write_control(setup: Setup) {
    let setup = Setup { api: gl::Api::Gles, ..setup };
    rig(setup).run(|| {
        let [source, destination] = setup.contexts();
        assert!(source.with(gl::extensions).iter().any(|name| name == "GL_EXT_sRGB_write_control"));
        let reads_srgb =
            |case: &Case| case.read_buffer.is_some_and(|at| case.source[at].format.class == gl::Class::Srgb);
        let cases = (7100..).map(|seed| Case { srgb: Some(seed % 3 == 0), ..Case::new(seed, setup) });
        conclude(compare_cases([&source, &destination], cases.filter(reads_srgb).take(24)));
    });
}
#[cfg(unix)]
on_each_setup!([zink22_egl, zink25_egl] opengl_es_with_srgb_write_control);
