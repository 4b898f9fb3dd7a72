//! `tandem run` is the program, as far as its caller can tell.

use std::{
    ffi::OsStr,
    fs,
    os::unix::{ffi::OsStrExt, process::ExitStatusExt},
};

use tandem_tests::{Rig, Stack, paths, scratch, vulkan::Instance};

use crate::{assert_fails, assert_mentions};

/// Runs a shell script in which `$0` is the command.
fn script(rig: Rig, text: &str) -> String {
    rig.without_tandem().program([OsStr::new("sh"), "-c".as_ref(), text.as_ref(), paths::tandem().as_ref()]).stdout
}

#[test]
fn arguments_arrive_untouched() {
    let arguments: [&[u8]; 7] = [b"--gpu", b"--", b"", b"a b", b"$HOME '\"*", b"--help", b"\xff\n"];
    let shell = ["sh", "-c", "printf '%s|' \"$@\" >arguments", "sh"].map(OsStr::new);
    Rig::new().program(shell.into_iter().chain(arguments.map(OsStr::from_bytes)));
    assert_eq!(fs::read(scratch().join("arguments")).unwrap(), [&arguments.join(&b'|')[..], b"|"].concat());
    assert_eq!(Rig::new().tandem(&["run", "echo", "--no-gl", "-h"]).stdout, "--no-gl -h\n");
}

#[test]
fn the_status_is_the_programs_or_a_shells() {
    let rig = Rig::new();
    assert_eq!(rig.try_program(["sh", "-c", "exit 42"]).status.code(), Some(42));
    assert_eq!(rig.try_program(["sh", "-c", "kill -USR1 $$"]).status.signal(), Some(libc::SIGUSR1));
    assert_fails(&rig.try_program(["no-such-program"]), 127, &["no-such-program"]);
    assert_fails(&rig.try_program(["/etc/passwd"]), 126, &["/etc/passwd"]);
}

#[test]
fn the_program_has_the_process_id_input_descriptors_and_signal_settings() {
    let ids = script(Rig::new(), r#"echo typed | "$0" run -- cat; echo $$; exec "$0" run -- sh -c 'echo $$'"#);
    assert!(matches!(ids.lines().collect::<Vec<_>>()[..], ["typed", outer, inner] if outer == inner), "{ids}");

    for caller in ["env", "env --ignore-signal=PIPE,INT,CHLD --block-signal=USR1"] {
        for look in ["grep -E Sig(Blk|Ign) /proc/self/status", "ls /proc/self/fd"] {
            let [direct, launched] = ["", "\"$0\" run --"]
                .map(|launcher| script(Rig::new(), &format!("look='{look}'; {caller} {launcher} $look 7</dev/null")));
            assert_eq!(launched, direct, "under {caller}");
        }
    }
}

#[test]
fn it_leaves_no_files() {
    let places = ["HOME", "TMPDIR", "XDG_RUNTIME_DIR", "XDG_CACHE_HOME", "XDG_CONFIG_HOME", "XDG_DATA_HOME"];
    let rig = places.into_iter().fold(Rig::new().without_validation(), |rig, name| rig.env(name, scratch()));
    rig.gl(Stack::Zink22).run_options(&["--software-gpus", "2", "--gpu", "2"]).program(["true"]);
    let left: Vec<_> = fs::read_dir(scratch()).unwrap().collect();
    assert!(left.is_empty(), "{left:?}");
}

#[test]
fn only_software_gpus_replaces_the_callers_drivers() {
    let drivers = "VK_ICD_FILENAMES=own.json \"$0\" run -- sh -c 'echo $VK_ICD_FILENAMES ${VK_DRIVER_FILES-unset}'";
    assert_eq!(script(Rig::new(), drivers), "own.json unset\n");
    Rig::new().drivers(&[]).run_options(&["--software-gpus", "3", "--gpu", "all"]).run(|| {
        assert_eq!(Instance::new().gpu_ids(), [1, 2, 3]);
    });
}

#[test]
fn no_gl_leaves_gl_alone() {
    let variables = Rig::new().program(["env"]).stdout;
    assert_mentions(&variables, &["TANDEM_ENABLE=1\n"]);
    assert!(
        ["__GLX_", "__EGL_", "GALLIUM_", "MESA_", "LIBGL_"].iter().all(|it| !variables.contains(it)),
        "{variables}"
    );
}

#[test]
fn a_broken_set_up_stops_the_program_only_if_gpus_were_chosen() {
    let cases =
        [(Rig::new().drivers(&[]), "no Vulkan driver"), (Rig::new().env("TANDEM_DISABLE", "1"), "TANDEM_DISABLE")];
    for (rig, cause) in cases {
        assert_mentions(&rig.program(["true"]).stderr, &["warning", cause]);
        assert_fails(&rig.run_options(&["--gpu", "1"]).try_program(["true"]), 1, &[cause]);
    }
}

#[test]
fn turning_tandem_off_leaves_the_same_stack() {
    let rig = Rig::new().gl(tandem_tests::Stack::Zink22).x11().without_validation().env("TANDEM_DISABLE", "1");
    let info = rig.program(["glxinfo"]).stdout;
    assert!(info.contains("renderer string: zink") && !info.contains("GL_NVX_progress_fence"), "{info}");
}
