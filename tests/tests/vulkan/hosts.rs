//! The services in awkward places: a library's constructor, and a sandbox.

use std::{
    process::Command,
    sync::atomic::{AtomicBool, Ordering::SeqCst},
    thread,
};

use ash::vk;
use tandem_tests::{
    Random, Rig,
    paths::{self, check},
    scratch,
    vulkan::{Device, Instance, PATIENCE},
};

use crate::{
    compile::{recipe::Recipe, scene::Scene},
    job::assert_a_frame_crosses,
};

/// Only polls, so the pool's threads do the work. They have slept before the second job.
fn assert_jobs_run_in_the_background() {
    let scene = Scene::new();
    for seed in 0..2 {
        let job = Recipe::new(seed).start_compute(&scene);
        // SAFETY: the device is live.
        while !unsafe { scene.tandem.compile_job_status(job) }.unwrap() {
            thread::yield_now();
        }
        // Running it would hang without Tandem too: lavapipe's queue thread calls `dlopen` for its first shader.
        let pipeline = scene.finish(job).unwrap();
        assert_ne!(pipeline, vk::Pipeline::null());
        // SAFETY: the pipeline was never used.
        unsafe { scene.destroy_pipeline(pipeline, None) };
    }
}

#[test]
fn a_constructor_may_blit_and_compile_while_dlopen_holds_its_lock() {
    static HAS_RUN: AtomicBool = AtomicBool::new(false);
    extern "C" fn construct() {
        let [a, b] = Instance::new().devices();
        assert_a_frame_crosses(&a, &b, &mut Random::new(1));
        assert_jobs_run_in_the_background();
        HAS_RUN.store(true, SeqCst);
    }

    let (source, plugin) = (paths::root().join("tests/tests/gl/plugin.c"), scratch().join("plugin.so"));
    // Only a relay does a staged copy. The simulator's and the validation layer's threads cannot start here.
    Rig::new().profiles(&[]).without_validation().transport("staging").run(|| {
        check(Command::new("cc").args(["-shared", "-fPIC", "-o"]).arg(&plugin).arg(source));
        // SAFETY: no other thread reads the environment yet, and the plugin only calls that function.
        unsafe {
            std::env::set_var("PLUGIN_CALLBACK", (construct as *const ()).expose_provenance().to_string());
            libloading::Library::new(&plugin).unwrap();
        }
        assert!(HAS_RUN.load(SeqCst));
    });
}

/// Makes that system call fatal on this thread and its children, as a service manager's filter does.
fn forbid(call: libc::c_long) {
    let statement = |code: u32, jf, k| libc::sock_filter { code: code as u16, jt: 0, jf, k };
    let mut filter = [
        statement(libc::BPF_LD | libc::BPF_W | libc::BPF_ABS, 0, 0),
        statement(libc::BPF_JMP | libc::BPF_JEQ | libc::BPF_K, 1, call as u32),
        statement(libc::BPF_RET | libc::BPF_K, 0, libc::SECCOMP_RET_KILL_PROCESS),
        statement(libc::BPF_RET | libc::BPF_K, 0, libc::SECCOMP_RET_ALLOW),
    ];
    let program = libc::sock_fprog { len: filter.len() as u16, filter: filter.as_mut_ptr() };
    // SAFETY: the kernel copies the program during the call.
    unsafe {
        assert_eq!(libc::prctl(libc::PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0), 0);
        assert_eq!(libc::prctl(libc::PR_SET_SECCOMP, libc::SECCOMP_MODE_FILTER, &program), 0);
    }
}

#[test]
fn a_sandbox_may_forbid_the_debuggers_system_call() {
    Rig::new().run(|| {
        forbid(libc::SYS_process_vm_readv);
        // The layer copies both chains: one to remove the mask, and one to turn timeline semaphores on.
        let instance = Instance::with_mask(0b1).unwrap();
        let mut features = vk::PhysicalDeviceTimelineSemaphoreFeatures::default();
        let info = vk::DeviceCreateInfo::default().push_next(&mut features);
        let device = Device::create(&instance, instance.physical_devices()[0], info).unwrap();
        let points = [(device.new_fence(), 1)];
        device.gpu_signal(&points).unwrap();
        assert_eq!(device.host_wait(&points, PATIENCE), Ok(()));
    });
}
