//! Which thread compiles, and when.

use std::{
    ffi::c_void,
    fs, process, ptr,
    sync::atomic::{AtomicU32, Ordering::SeqCst},
    thread,
    time::Duration,
};

use ash::vk;
use tandem_api::{CompileFlags, CompileJob};
use tandem_tests::{
    Driver, Rig,
    compile_gate::Gate,
    simulator::{self, Profile},
    vulkan::Instance,
};

use super::{
    batches::{compute_batch, spreading},
    compile_threads,
    recipe::Recipe,
    rig,
    scene::Scene,
};

const NO_CACHE: vk::PipelineCache = vk::PipelineCache::null();

/// The validation layer reports each object that is left when the device goes.
fn simulated() -> Rig {
    rig(Driver::Lavapipe22).profile(Profile::Plain).validated()
}

fn limited(limit: u32) -> Scene {
    let scene = Scene::new();
    // SAFETY: the device is live.
    unsafe { scene.tandem.set_max_compiler_threads(limit) }.unwrap();
    scene
}

fn start<const N: usize>(scene: &Scene) -> [CompileJob; N] {
    std::array::from_fn(|seed| Recipe::new(seed as u8).start_compute(scene))
}

fn complete<const N: usize>(scene: &Scene, jobs: [CompileJob; N]) -> [bool; N] {
    // SAFETY: the device is live.
    jobs.map(|job| unsafe { scene.tandem.compile_job_status(job) }.unwrap())
}

/// Polling alone, which does none of the work.
fn poll_until_complete(scene: &Scene, job: CompileJob) {
    while complete(scene, [job]) == [false] {
        thread::yield_now();
    }
}

fn finish_all(scene: &Scene, jobs: &[CompileJob]) {
    for (seed, &job) in (0..).zip(jobs) {
        assert_eq!(scene.dispatch(scene.finish(job).unwrap()), Recipe::new(seed).value());
    }
}

#[test]
fn a_job_is_pending_and_then_complete() {
    // SAFETY: the device and its objects outlive the jobs, and each object is destroyed once.
    simulated().without_validation().run(|| unsafe {
        let (scene, gate) = (limited(1), Gate::close());
        // The later ones are read only after their create-infos have turned to garbage.
        let recipes =
            [true, false].map(|in_render_pass| Recipe { in_render_pass, wild_pointers: true, ..Recipe::new(5) });
        let [shader, compute] = [scene.start_shader(&scene.vertex.code), Recipe::new(4).start_compute(&scene)];
        let graphics = recipes.map(|recipe| recipe.start_graphics(&scene));
        let jobs = [shader, compute, graphics[0], graphics[1]];
        gate.expect_held(1);
        assert_eq!(complete(&scene, jobs), [false; 4]);
        assert_eq!(scene.tandem.wait_compile_jobs(&jobs, 0), Err(vk::Result::TIMEOUT));
        assert_eq!(scene.tandem.wait_compile_jobs(&[shader], 1_000_000), Err(vk::Result::TIMEOUT));

        gate.admit(1);
        gate.expect_held(1);
        assert_eq!(complete(&scene, jobs), [true, false, false, false]);
        gate.open();
        poll_until_complete(&scene, graphics[1]);
        assert_eq!(gate.calls(), [vec![], vec![1; 4]]);
        assert_eq!(scene.dispatch(scene.finish(compute).unwrap()), 16.0);
        for (recipe, job) in recipes.into_iter().zip(graphics) {
            assert_eq!(scene.draw(scene.finish(job).unwrap(), recipe.in_render_pass), recipe.pixels());
        }
    });
}

#[test]
fn the_limit_is_kept_and_takes_effect_at_once() {
    // SAFETY: the device and its objects outlive the jobs, and each object is destroyed once.
    simulated().run(|| unsafe {
        let (scene, gate) = (limited(1), Gate::close());
        let jobs = start::<8>(&scene);
        gate.expect_held(1);
        scene.tandem.set_max_compiler_threads(3).unwrap();
        gate.expect_held(3);
        scene.tandem.set_max_compiler_threads(2).unwrap();
        gate.admit(3);
        gate.expect_held(2);
        scene.tandem.set_max_compiler_threads(0).unwrap();
        assert_eq!(complete(&scene, jobs), [true, true, true, false, false, true, true, true]);
        assert_eq!(gate.calls(), [vec![1; 3], vec![1; 5]]);
        gate.open();
        finish_all(&scene, &jobs);
    });
}

#[cfg(unix)]
#[test]
fn the_default_limit_is_the_cores_that_the_process_may_use() {
    for is_pinned in [false, true] {
        // SAFETY: zeros are an empty CPU set, and the scene outlives its jobs.
        simulated().run(|| unsafe {
            if is_pinned {
                let mut set = std::mem::zeroed();
                libc::CPU_SET(libc::sched_getcpu() as usize, &mut set);
                assert_eq!(libc::sched_setaffinity(0, size_of_val(&set), &set), 0);
            }
            let cores = if is_pinned { 1 } else { thread::available_parallelism().unwrap().get() };
            let (scene, gate) = (Scene::new(), Gate::close());
            let jobs: Vec<_> = (0..cores + 2).map(|_| scene.start_shader(&scene.vertex.code)).collect();
            gate.expect_held(cores);
            gate.open();
            scene.tandem.wait_compile_jobs(&jobs, u64::MAX).unwrap();
        });
    }
}

#[test]
fn waiting_runs_a_job_that_has_not_started() {
    // SAFETY: the device and its objects outlive the jobs, and each object is destroyed once.
    simulated().run(|| unsafe {
        let (scene, gate) = (limited(1), Gate::close());
        let jobs = start::<4>(&scene);
        gate.expect_held(1);
        scene.tandem.wait_compile_jobs(&jobs[2..3], u64::MAX).unwrap();
        scene.tandem.compile_job_result(jobs[3]).unwrap();
        assert_eq!(complete(&scene, jobs), [false, false, true, true]);
        assert_eq!(gate.calls(), [vec![1; 2], vec![1]]);
        gate.open();
        finish_all(&scene, &jobs);
    });
}

#[test]
fn a_structure_that_cannot_be_copied_makes_the_job_run_on_the_caller() {
    simulated().without_validation().run(|| {
        let (scene, gate) = (limited(1), Gate::close());
        let future = vk::BaseInStructure { s_type: vk::StructureType::from_raw(1_000_999_000), ..Default::default() };
        let recipe = Recipe { next: ptr::from_ref(&future).cast(), ..Recipe::new(6) };
        let jobs = [recipe.start_graphics(&scene), recipe.start_compute(&scene)];
        assert_eq!((complete(&scene, jobs), gate.calls()), ([true; 2], [vec![1; 2], vec![]]));
        assert_eq!(scene.draw(scene.finish(jobs[0]).unwrap(), true), recipe.pixels());
        assert_eq!(scene.dispatch(scene.finish(jobs[1]).unwrap()), recipe.value());
    });
}

#[test]
fn a_cancelled_job_is_complete_at_once_and_leaves_nothing() {
    // SAFETY: the device and its objects outlive the jobs, and each object is destroyed once.
    simulated().run(|| unsafe {
        let (scene, gate) = (limited(1), Gate::close());
        let [running, queued, kept] = start(&scene);
        gate.expect_held(1);
        for job in [running, queued] {
            scene.tandem.cancel_compile_job(job).unwrap();
            assert_eq!(complete(&scene, [job]), [true]);
            assert_eq!(scene.tandem.compile_job_result(job).err(), Some(vk::Result::INCOMPLETE));
            assert_eq!(scene.tandem.compile_job_log(job).unwrap(), "the job was cancelled");
        }
        gate.open();
        poll_until_complete(&scene, kept);
        scene.tandem.cancel_compile_job(kept).unwrap();
        assert_eq!(scene.dispatch(scene.finish(kept).unwrap()), 4.0);
        assert_eq!(gate.calls(), [vec![], vec![1; 2]]);
    });
}

#[test]
fn the_jobs_of_a_lost_device_are_complete() {
    // SAFETY: the device and its objects outlive the jobs, and each object is destroyed once.
    simulated().run(|| unsafe {
        let (scene, gate) = (limited(1), Gate::close());
        let [running, queued] = start(&scene);
        gate.expect_held(1);
        simulator::lose(0);
        let jobs = [running, queued, scene.start_shader(&scene.vertex.code)];
        assert_eq!(complete(&scene, jobs), [true; 3]);
        assert_eq!(scene.tandem.wait_compile_jobs(&jobs, u64::MAX), Ok(()));
        gate.open();
        assert_eq!(jobs.map(|job| scene.finish(job)), [Err(vk::Result::ERROR_DEVICE_LOST); 3]);
    });
}

#[test]
fn running_out_of_memory_fails_one_pipeline() {
    spreading(simulated()).run(|| {
        const FAILURE: vk::Result = vk::Result::ERROR_OUT_OF_DEVICE_MEMORY;
        let (scene, gate) = (limited(1), Gate::close());
        gate.fail_next(FAILURE);
        let [failed, spared] = start(&scene);
        gate.open();
        poll_until_complete(&scene, spared);
        assert_eq!((scene.finish(failed), scene.dispatch(scene.finish(spared).unwrap())), (Err(FAILURE), 1.0));

        gate.fail_next(FAILURE);
        let (pipelines, result) = compute_batch(&scene, NO_CACHE, &[Recipe::new(3); 4], None);
        let made = pipelines.into_iter().filter(|&pipeline| pipeline != vk::Pipeline::null());
        assert_eq!((result, made.map(|pipeline| scene.dispatch(pipeline)).collect()), (FAILURE, vec![9.0; 3]));
    });
}

#[test]
fn destroying_a_device_ends_its_jobs_and_its_threads() {
    // SAFETY: the device and its objects outlive the jobs, and each object is destroyed once.
    simulated().run(|| unsafe {
        let code = super::assemble(super::VERTEX);
        let [device] = Instance::new().devices();
        let (tandem, info) = (device.tandem(), vk::ShaderModuleCreateInfo::default().code(&code));
        let start = || tandem.compile_shader_module(CompileFlags::default(), &info).unwrap();
        tandem.set_max_compiler_threads(1).unwrap();
        tandem.wait_compile_jobs(&[start()], u64::MAX).unwrap();

        let gate = Gate::close();
        let _running_and_queued = [start(), start(), start()];
        gate.expect_held(1);
        thread::scope(|scope| {
            let destroyer = scope.spawn(|| drop(device));
            gate.expect_held(1);
            assert!(!destroyer.is_finished());
            gate.open();
        });
        assert_eq!(simulator::census(), Default::default());
        // A joined thread takes a moment to leave the list.
        while compile_threads() > 0 {
            thread::yield_now();
        }
    });
}

#[test]
fn many_threads_may_use_the_commands_at_once() {
    // SAFETY: the device and its objects outlive the jobs, and each object is destroyed once.
    simulated().run(|| unsafe {
        let scene = Scene::new();
        let work = |turn: u32| {
            let job = Recipe::new(turn as u8).start_compute(&scene);
            match turn % 5 {
                0 => scene.tandem.set_max_compiler_threads(turn % 4).unwrap(),
                1 => scene.tandem.cancel_compile_job(job).unwrap(),
                2 => poll_until_complete(&scene, job),
                3 => return scene.tandem.destroy_compile_job(job).unwrap(),
                _ => {}
            }
            match scene.finish(job) {
                Ok(pipeline) => scene.destroy_pipeline(pipeline, None),
                Err(code) => assert_eq!((code, turn % 5), (vk::Result::INCOMPLETE, 1)),
            }
        };
        thread::scope(|scope| (0..4).for_each(|first| drop(scope.spawn(move || (first..200).for_each(work)))));
    });
}

#[cfg(unix)]
#[test]
fn compile_threads_take_only_the_signals_of_their_own_faults() {
    simulated().run(|| {
        let (scene, gate) = (limited(1), Gate::close());
        let jobs = start::<1>(&scene);
        gate.expect_held(1);
        let tasks = fs::read_dir("/proc/self/task").unwrap();
        let mut statuses = tasks.filter_map(|task| fs::read_to_string(task.unwrap().path().join("status")).ok());
        let status = statuses.find(|status| status.contains("tandem-compile")).unwrap();
        let mask = status.lines().find_map(|line| line.strip_prefix("SigBlk:\t")).unwrap();
        let is_blocked = |signal| u64::from_str_radix(mask, 16).unwrap() >> (signal - 1) & 1 == 1;
        assert_eq!(
            [libc::SIGINT, libc::SIGALRM, libc::SIGSEGV, libc::SIGSYS].map(is_blocked),
            [true, true, false, false]
        );
        gate.open();
        finish_all(&scene, &jobs);
    });
}

fn allocator() -> vk::AllocationCallbacks<'static> {
    type Scope = vk::SystemAllocationScope;
    unsafe extern "system" fn allocate(_: *mut c_void, size: usize, alignment: usize, _: Scope) -> *mut c_void {
        // SAFETY: the driver passes what the C library's allocator needs.
        #[cfg(unix)]
        let memory = unsafe { libc::memalign(alignment, size) };
        // SAFETY: any size will do. Only the loader allocates here, since Wine passes no allocator on.
        #[cfg(windows)]
        let memory = unsafe { libc::malloc(size) };
        assert!(memory.addr().is_multiple_of(alignment));
        memory
    }
    unsafe extern "system" fn reallocate(
        _: *mut c_void,
        old: *mut c_void,
        size: usize,
        _: usize,
        _: Scope,
    ) -> *mut c_void {
        // SAFETY: the driver passes what the C library's allocator needs.
        unsafe { libc::realloc(old, size) }
    }
    unsafe extern "system" fn free(_: *mut c_void, memory: *mut c_void) {
        // SAFETY: the driver passes what the C library's allocator needs.
        unsafe { libc::free(memory) }
    }
    vk::AllocationCallbacks::default()
        .pfn_allocation(Some(allocate))
        .pfn_reallocation(Some(reallocate))
        .pfn_free(Some(free))
}

#[test]
fn the_jobs_of_a_device_with_an_allocator_run_on_the_caller() {
    // SAFETY: the device and its objects outlive the jobs, and each object is destroyed once.
    simulated().run(|| unsafe {
        let (instance, allocator, code) = (Instance::new(), allocator(), super::assemble(super::VERTEX));
        let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
        let info = vk::DeviceCreateInfo::default().queue_create_infos(&queues);
        let device = instance.create_device(instance.physical_devices()[0], &info, Some(&allocator)).unwrap();
        let (tandem, gate) = (tandem_api::Device::load(&instance, &device).unwrap(), Gate::close());
        let job =
            tandem.compile_shader_module(CompileFlags::default(), &vk::ShaderModuleCreateInfo::default().code(&code));
        assert_eq!((tandem.compile_job_status(job.unwrap()), gate.calls()), (Ok(true), [vec![1], vec![]]));
        device.destroy_device(Some(&allocator));
    });
}

#[test]
fn a_batch_spreads_over_the_threads() {
    spreading(simulated()).run(|| {
        let (scene, gate) = (limited(2), Gate::close());
        let recipes = [1, 2, 3, 4, 5].map(Recipe::new);
        let (pipelines, result) = thread::scope(|scope| {
            let caller = scope.spawn(|| compute_batch(&scene, NO_CACHE, &[1, 2, 3, 4, 5].map(Recipe::new), None));
            // The caller works too.
            gate.expect_held(3);
            gate.open();
            caller.join().unwrap()
        });
        assert_eq!((result, gate.calls()), (vk::Result::SUCCESS, [vec![], vec![1; 5]]));
        assert!(pipelines.into_iter().map(|it| scene.dispatch(it)).eq(recipes.iter().map(Recipe::value)));
    });
}

#[test]
fn a_batch_that_is_bound_to_its_thread_reaches_the_driver_whole() {
    // SAFETY: the device and its objects outlive the jobs, and each object is destroyed once.
    spreading(simulated()).run(|| unsafe {
        let (scene, allocator, recipes) = (limited(2), allocator(), [1, 2, 3].map(Recipe::new));
        let stays_whole = |cache, recipes: &[Recipe], allocator| {
            let gate = Gate::close();
            gate.open();
            let (pipelines, result) = compute_batch(&scene, cache, recipes, allocator);
            assert_eq!(result, vk::Result::SUCCESS);
            pipelines.into_iter().for_each(|pipeline| scene.destroy_pipeline(pipeline, allocator));
            gate.calls() == [vec![3], vec![]]
        };
        assert!(stays_whole(NO_CACHE, &recipes, Some(&allocator)));

        let (shared, external) = (Default::default(), vk::PipelineCacheCreateFlags::EXTERNALLY_SYNCHRONIZED);
        for (flags, allocator, is_bound) in
            [(external, None, true), (shared, Some(&allocator), true), (shared, None, false)]
        {
            let cache = scene.create_pipeline_cache(&vk::PipelineCacheCreateInfo::default().flags(flags), allocator);
            assert_eq!(stays_whole(cache.unwrap(), &recipes, None), is_bound);
            scene.destroy_pipeline_cache(cache.unwrap(), allocator);
        }

        let mut slot = vk::PipelineCreationFeedback::default();
        let feedback = vk::PipelineCreationFeedbackCreateInfo::default().pipeline_creation_feedback(&mut slot);
        assert!(stays_whole(NO_CACHE, &recipes.map(|it| Recipe { next: ptr::from_ref(&feedback).cast(), ..it }), None));

        scene.tandem.set_max_compiler_threads(0).unwrap();
        assert!(stays_whole(NO_CACHE, &recipes, None));
    });
}

#[cfg(unix)]
#[test]
fn exit_waits_for_a_compile_before_it_destroys_what_an_earlier_one_made() {
    static STARTED: AtomicU32 = AtomicU32::new(0);
    static ENDED: AtomicU32 = AtomicU32::new(0);
    extern "C" fn destroy_static() {
        assert_eq!(STARTED.load(SeqCst), ENDED.load(SeqCst));
    }
    extern "C" fn compile(_: u32) -> vk::Result {
        match STARTED.fetch_add(1, SeqCst) {
            // SAFETY: the handler is the program's own code.
            0 => assert_eq!(unsafe { libc::atexit(destroy_static) }, 0),
            _ => thread::sleep(Duration::from_millis(200)),
        }
        ENDED.fetch_add(1, SeqCst);
        vk::Result::SUCCESS
    }
    simulated().without_validation().run(|| {
        let scene = limited(1);
        simulator::watch_compiles(compile);
        finish_all(&scene, &start::<1>(&scene));
        start::<1>(&scene);
        while STARTED.load(SeqCst) < 2 {
            thread::yield_now();
        }
        process::exit(0);
    });
}
