//! `--software-gpus`.

use std::{collections::BTreeSet, env, fs};

use tandem_tests::{
    Driver, Loader, Rig,
    gl::{self, Setup},
    vulkan::Instance,
};

use crate::main_job;

#[test]
fn each_is_the_callers_lavapipe_with_a_uuid_of_its_own() {
    for loader in [Loader::Debian, Loader::Recent, Loader::Newest] {
        Rig::new().drivers(&[Driver::Lavapipe25]).loader(loader).run_options(&["--software-gpus", "5"]).run(|| {
            let instance = Instance::new();
            let gpus: Vec<_> = instance.physical_devices().into_iter().map(|it| instance.gpu(it)).collect();
            assert!(gpus.iter().all(|gpu| gpu.device_uuid.starts_with(b"mesa25")));
            assert_eq!(gpus.iter().map(|gpu| gpu.device_uuid).collect::<BTreeSet<_>>().len(), 5);
        });
    }
}

/// Loader 1.4.357, which Debian does not have, keeps one driver for each handle of the dynamic linker's.
#[test]
fn each_has_a_library_of_its_own() {
    Rig::new().drivers(&[]).run_options(&["--software-gpus", "64"]).run(|| {
        let open = |manifest: std::path::PathBuf| {
            let json: serde_json::Value = serde_json::from_slice(&fs::read(&manifest).unwrap()).unwrap();
            let name = json["ICD"]["library_path"].as_str().unwrap();
            let path = if name.contains('/') { manifest.with_file_name(name) } else { name.into() };
            // SAFETY: it is lavapipe, or a library with no code.
            unsafe { libloading::os::unix::Library::new(path) }.unwrap().into_raw()
        };
        let handles: BTreeSet<_> = env::split_paths(&env::var_os("VK_DRIVER_FILES").unwrap()).map(open).collect();
        assert_eq!(handles.len(), 64);
    });
}

#[test]
fn opaque_descriptors_pass_between_them() {
    let setup = Setup::ZINK22_EGL;
    setup.rig().run_options(&["--software-gpus", "2"]).env("VK_TANDEM_AFFINITY_TRANSPORT", "opaque-fd").run(|| {
        let [first, second] = setup.contexts().map(|context| context.with(gl::device_uuid));
        assert_ne!(first, second);
        main_job::run(setup);
    });
}
