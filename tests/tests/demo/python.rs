//! The example that uses PyOpenGL's own bindings.

use std::path::PathBuf;

use tandem_tests::{Rig, gl::Setup, paths};

fn with_pyopengl(rig: Rig) -> Rig {
    rig.env("PYTHONPATH", paths::download("pyopengl"))
}

fn script() -> [PathBuf; 2] {
    ["python3".into(), paths::root().join("examples/two_gpus.py")]
}

#[test]
fn moves_a_picture_between_two_gpus() {
    let outcome = with_pyopengl(Setup::ZINK22_GLX.rig()).program(script());
    assert!(outcome.stdout.contains("GPU 2: ") && outcome.stdout.ends_with("from GPU 1 to GPU 2\n"), "{outcome}");
}

#[test]
fn asks_for_tandem_when_run_without() {
    let outcome = with_pyopengl(Setup::ZINK22_GLX.rig().without_tandem()).try_program(script());
    assert!(!outcome.status.success() && outcome.stderr.contains("`tandem run --`"), "{outcome}");
}
