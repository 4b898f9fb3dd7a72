//! `--software-gpus`, and a software GPU beside cards.

use std::{collections::BTreeSet, env, fs};

use tandem_tests::{
    Driver, Loader, Profile, Rig,
    gl::{self, Context, Setup, egl, glx, wgl},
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
    setup.rig().run_options(&["--software-gpus", "2"]).transport("opaque-fd").run(|| {
        let [first, second] = setup.contexts().map(|context| context.with(gl::device_uuid));
        assert_ne!(first, second);
        main_job::run(setup);
    });
}

fn two_cards_and_a_software_gpu(setup: Setup) -> Rig {
    let profiles = [Profile::Discrete, Profile::Discrete, Profile::Plain];
    setup.rig().drivers(&[setup.drivers[0]; 3]).profiles(&profiles).without_validation()
}

#[test]
fn beside_cards_the_lists_have_one_only_if_it_is_named() {
    let cases: [(&[&str], &[u32]); 4] =
        [(&[], &[1, 2]), (&["--gpu", "!1"], &[2]), (&["--gpu", "all"], &[1, 2, 3]), (&["--gpu", "3,1"], &[3, 1])];
    for (options, listed) in cases {
        two_cards_and_a_software_gpu(Setup::ZINK22_GLX).run_options(options).run(|| {
            assert_eq!(glx::gpu_ids(), listed);
            assert_eq!(wgl::gpus().len(), listed.len());
            if options.is_empty() {
                let mut targets = [0u32; 4];
                // SAFETY: the capacity is the array's.
                unsafe {
                    glx::glXGetGPUInfoAMD(1, glx::GPU_FASTEST_TARGET_GPUS, gl::INT, 4, targets.as_mut_ptr().cast())
                };
                assert_eq!(targets, [2, 0, 0, 0]);
                assert_eq!(egl::Device::all().len(), 3);
                assert_eq!(main_job::gpu_of(&Context::associated(3, None, None).unwrap()), 3);
            }
        });
    }
}

/// Zink takes its faster descriptor mode where it finds this extension, which the layer hides among unlike GPUs.
#[test]
fn an_unused_one_leaves_the_cards_their_descriptor_mode() {
    for (options, has_mode) in [(&[][..], true), (&["--gpu", "all"], false)] {
        let rig =
            two_cards_and_a_software_gpu(Setup::ZINK25_EGL).profiles(&[Profile::Anv, Profile::Anv, Profile::Plain]);
        rig.run_options(options).run(|| {
            let application = ash::vk::ApplicationInfo::default().engine_name(c"mesa zink");
            // SAFETY: the create-info is valid, and the device is the instance's.
            let extensions = unsafe {
                let entry = std::mem::ManuallyDrop::new(ash::Entry::load().unwrap());
                let info = ash::vk::InstanceCreateInfo::default().application_info(&application);
                let zink = entry.create_instance(&info, None).unwrap();
                zink.enumerate_device_extension_properties(zink.enumerate_physical_devices().unwrap()[0]).unwrap()
            };
            let name = Ok(ash::ext::descriptor_buffer::NAME);
            assert_eq!(extensions.iter().any(|it| it.extension_name_as_c_str() == name), has_mode);
            let contexts = Setup::ZINK25_EGL.contexts::<3>();
            assert_eq!(contexts.each_ref().map(main_job::gpu_of), [1, 2, 3]);
        });
    }
}

#[test]
fn the_demo_takes_one_beside_a_lone_card() {
    let rig = Rig::new().profiles(&[Profile::IdenticalCards, Profile::Plain]).without_validation();
    let outcome = rig.tandem(&["demo", "--width", "480", "--output", "demo.png"]);
    assert!(!outcome.stderr.contains("instead"), "{outcome}");
}
