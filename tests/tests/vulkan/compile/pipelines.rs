//! What jobs make, on real drivers.

use std::ptr;

use ash::{ext, khr, vk};
use tandem_api::{COMPILER_THREADS_ALL, CompileFlags, CompileJob, CompileResult};
use tandem_tests::{Driver, Loader};

use super::{
    DRIVERS, compile_threads,
    recipe::{Recipe, Scratch},
    rig,
    scene::Scene,
};

const NO_CACHE: vk::PipelineCache = vk::PipelineCache::null();

fn with_libraries() -> Scene {
    let names = [khr::pipeline_library::NAME.as_ptr(), ext::graphics_pipeline_library::NAME.as_ptr()];
    let mut feature = vk::PhysicalDeviceGraphicsPipelineLibraryFeaturesEXT::default().graphics_pipeline_library(true);
    Scene::with_extensions(vk::DeviceCreateInfo::default().enabled_extension_names(&names).push_next(&mut feature))
}

#[test]
fn jobs_draw_the_same_pixels_as_pipelines_built_directly() {
    for (driver, loader) in DRIVERS.into_iter().zip([Loader::Debian, Loader::Recent, Loader::Recent]) {
        // SAFETY: the device and its objects outlive the jobs, and each object is destroyed once.
        rig(driver).profiles(&[]).loader(loader).validated().run(|| unsafe {
            let scene = Scene::new();
            let recipes = (1..5).map(|seed| Recipe { in_render_pass: seed % 2 == 0, ..Recipe::new(seed * 50) });
            let jobs: Vec<_> = recipes.map(|it| (it, it.start_graphics(&scene), it.start_compute(&scene))).collect();
            for (recipe, graphics, compute) in jobs {
                let scratch = Scratch::default();
                let direct = scene.create_graphics_pipelines(NO_CACHE, &[recipe.graphics(&scene, &scratch)], None);
                let pixels = scene.draw(scene.finish(graphics).unwrap(), recipe.in_render_pass);
                assert_eq!(pixels, scene.draw(direct.unwrap()[0], recipe.in_render_pass));
                assert_eq!(pixels, recipe.pixels());
                assert_eq!(scene.dispatch(scene.finish(compute).unwrap()), recipe.value());
            }
        });
    }
}

#[test]
fn a_module_from_a_job_serves_a_pipeline() {
    // SAFETY: the device and its objects outlive the jobs, and each object is destroyed once.
    rig(Driver::Lavapipe22).validated().run(|| unsafe {
        let mut scene = Scene::new();
        let mut code = scene.compute.code.clone();
        let job = scene.start_shader(&code);
        code.fill(0);
        let result = scene.tandem.compile_job_result(job).unwrap();
        assert_eq!(result.pipeline, vk::Pipeline::null());
        assert_eq!(scene.tandem.compile_job_result(job).unwrap().shader_module, result.shader_module);
        assert_eq!(scene.tandem.compile_job_log(job).unwrap(), "");
        scene.tandem.destroy_compile_job(job).unwrap();

        scene.destroy_shader_module(scene.compute.module, None);
        scene.compute.module = result.shader_module;
        assert_eq!(scene.dispatch(scene.finish(Recipe::new(3).start_compute(&scene)).unwrap()), 9.0);
    });
}

#[test]
fn pointers_that_vulkan_ignores_are_not_followed() {
    for driver in DRIVERS {
        rig(driver).profiles(&[]).without_validation().run(|| {
            let scene = Scene::new();
            for in_render_pass in [true, false] {
                let recipe = Recipe { in_render_pass, wild_pointers: true, ..Recipe::new(7) };
                let pipeline = scene.finish(recipe.start_graphics(&scene)).unwrap();
                assert_eq!(scene.draw(pipeline, in_render_pass), recipe.pixels());
            }
        });
    }
}

#[test]
fn libraries_with_inline_code_compile_and_link() {
    // Debian's layer wants multisample state in the test's own fragment library, and the recent one does not.
    let rig = rig(Driver::Lavapipe25).allow_messages(&["VUID-VkGraphicsPipelineCreateInfo-renderpass-06631"]);
    // SAFETY: the device and its objects outlive the jobs, and each object is destroyed once.
    rig.run(|| unsafe {
        let scene = with_libraries();
        let recipe = Recipe { inline_code: true, ..Recipe::new(9) };
        let parts = [1, 2, 4, 8].map(vk::GraphicsPipelineLibraryFlagsEXT::from_raw);
        let jobs = parts.into_iter().zip([0..0, 0..1, 1..2, 0..0]).map(|(part, stages)| {
            let scratch = Scratch::default();
            let mut part = vk::GraphicsPipelineLibraryCreateInfoEXT::default().flags(part);
            let mut info = recipe.graphics(&scene, &scratch).flags(vk::PipelineCreateFlags::LIBRARY_KHR);
            (info.p_stages, info.stage_count) = (info.p_stages.add(stages.start), stages.len() as u32);
            scene.tandem.compile_graphics_pipeline(CompileFlags::default(), NO_CACHE, &info.push_next(&mut part))
        });
        let jobs: Vec<_> = jobs.map(Result::unwrap).collect();
        let libraries: Vec<_> = jobs.into_iter().map(|job| scene.finish(job).unwrap()).collect();

        let mut link = vk::PipelineLibraryCreateInfoKHR::default().libraries(&libraries);
        let info = vk::GraphicsPipelineCreateInfo::default().layout(scene.layout).render_pass(scene.pass);
        let job = scene.tandem.compile_graphics_pipeline(CompileFlags::default(), NO_CACHE, &info.push_next(&mut link));
        assert_eq!(scene.draw(scene.finish(job.unwrap()).unwrap(), true), recipe.pixels());
        libraries.into_iter().for_each(|library| scene.destroy_pipeline(library, None));
    });
}

#[test]
fn invalid_code_in_a_stage_is_refused_with_the_stage_in_the_log() {
    // SAFETY: the device and its objects outlive the jobs, and each object is destroyed once.
    rig(Driver::Lavapipe25).run(|| unsafe {
        let mut scene = with_libraries();
        scene.fragment.code.pop();
        let job = Recipe { inline_code: true, ..Recipe::new(1) }.start_graphics(&scene);
        let log = scene.tandem.compile_job_log(job).unwrap();
        assert!(log.starts_with("FRAGMENT stage: invalid SPIR-V") && log.contains("OpFunctionEnd"), "{log}");
        assert_eq!(scene.finish(job), Err(vk::Result::ERROR_INVALID_SHADER_NV));
    });
}

#[test]
fn feedback_arrives_in_the_result_and_not_in_the_callers_memory() {
    // SAFETY: the device and its objects outlive the jobs, and each object is destroyed once.
    rig(Driver::Lavapipe22).validated().run(|| unsafe {
        let scene = Scene::new();
        let untouched = vk::PipelineCreationFeedback::default().duration(u64::MAX);
        let (mut whole, mut stages) = (untouched, [untouched; 2]);
        let feedback = vk::PipelineCreationFeedbackCreateInfo::default()
            .pipeline_creation_feedback(&mut whole)
            .pipeline_stage_creation_feedbacks(&mut stages);
        let job = Recipe { next: ptr::from_ref(&feedback).cast(), ..Recipe::new(1) }.start_graphics(&scene);
        let result = scene.tandem.compile_job_result(job).unwrap();
        assert!(result.feedback.flags.contains(vk::PipelineCreationFeedbackFlags::VALID));
        assert!(result.feedback.duration > 0 && result.stage_feedback_count == 2);
        assert_eq!([whole, stages[0], stages[1]].map(|it| it.duration), [u64::MAX; 3]);
        scene.destroy_pipeline(scene.finish(job).unwrap(), None);
    });
}

#[test]
fn the_drivers_failure_is_the_jobs_result() {
    // SAFETY: the device and its objects outlive the jobs, and each object is destroyed once.
    rig(Driver::Lavapipe22).profiles(&[]).validated().run(|| unsafe {
        let scene = Scene::new();
        let flags = vk::PipelineCreateFlags::FAIL_ON_PIPELINE_COMPILE_REQUIRED;
        let job = Recipe { flags, ..Recipe::new(1) }.start_compute(&scene);
        assert_eq!(scene.tandem.compile_job_log(job).unwrap(), "the driver returned VK_PIPELINE_COMPILE_REQUIRED");
        assert_eq!(scene.tandem.compile_job_status(job), Ok(true));
        assert_eq!(scene.finish(job), Err(vk::Result::PIPELINE_COMPILE_REQUIRED));
    });
}

#[test]
fn the_limit_reads_back_as_it_was_set_and_threads_start_on_first_use() {
    // SAFETY: the device and its objects outlive the jobs, and each object is destroyed once.
    rig(Driver::Lavapipe22).run(|| unsafe {
        let (scene, other) = (Scene::new(), Scene::new());
        assert_eq!(scene.tandem.max_compiler_threads(), Ok(0xFFFF_FFFF));
        for limit in [1, 1000, 0xFFFF_FFFE, COMPILER_THREADS_ALL, 0] {
            scene.tandem.set_max_compiler_threads(limit).unwrap();
            assert_eq!(scene.tandem.max_compiler_threads(), Ok(limit));
        }
        assert_eq!(other.tandem.max_compiler_threads(), Ok(0xFFFF_FFFF));
        assert_eq!(scene.tandem.compile_job_status(scene.start_shader(&scene.vertex.code)), Ok(true));
        assert_eq!(compile_threads(), 0);

        let job = other.start_shader(&other.vertex.code);
        while !other.tandem.compile_job_status(job).unwrap() {
            std::thread::yield_now();
        }
        assert_eq!(compile_threads(), 1);
    });
    // SAFETY: the device and its objects outlive the jobs, and each object is destroyed once.
    rig(Driver::Lavapipe22).env("VK_TANDEM_AFFINITY_COMPILE_THREADS", "3").run(|| unsafe {
        let scene = Scene::new();
        assert_eq!(scene.tandem.max_compiler_threads(), Ok(3));
    });
}

#[test]
fn bad_arguments_are_refused() {
    // SAFETY: each pointer is valid or NULL, and the commands check the rest.
    rig(Driver::Lavapipe22).validated().run(|| unsafe {
        const INVALID: vk::Result = vk::Result::ERROR_VALIDATION_FAILED_EXT;
        let (scene, other) = (Scene::new(), Scene::new());
        let (tandem, device, flags) = (&scene.tandem, scene.handle(), CompileFlags::default());
        let [live, destroyed] = [(); 2].map(|()| scene.start_shader(&scene.vertex.code));
        tandem.destroy_compile_job(destroyed).unwrap();
        for job in [destroyed, other.start_shader(&other.vertex.code), CompileJob(u64::MAX)] {
            assert_eq!(tandem.compile_job_status(job), Err(INVALID));
            assert_eq!(tandem.wait_compile_jobs(&[live, job], u64::MAX), Err(INVALID));
            assert_eq!(tandem.compile_job_result(job).err(), Some(INVALID));
            assert_eq!(tandem.compile_job_log(job), Err(INVALID));
            assert_eq!(tandem.cancel_compile_job(job), Err(INVALID));
            assert_eq!(tandem.destroy_compile_job(job), Err(INVALID));
        }
        assert_eq!(tandem.destroy_compile_job(CompileJob(0)), Ok(()));
        assert_eq!(tandem.wait_compile_jobs(&[], 0), Ok(()));

        let info = vk::ShaderModuleCreateInfo::default().code(&scene.vertex.code);
        let mislabelled = vk::ShaderModuleCreateInfo { s_type: vk::StructureType::FENCE_CREATE_INFO, ..info };
        assert_eq!(tandem.compile_shader_module(flags, &mislabelled), Err(INVALID));
        assert_eq!(tandem.compile_shader_module(CompileFlags(2), &info), Err(INVALID));
        let by_index = Recipe { flags: vk::PipelineCreateFlags::DERIVATIVE, base_index: 0, ..Recipe::new(1) };
        let scratch = Scratch::default();
        assert_eq!(tandem.compile_compute_pipeline(flags, NO_CACHE, &by_index.compute(&scene, &scratch)), Err(INVALID));

        let fp = tandem.fp();
        let mut mislabelled = CompileResult { s_type: mislabelled.s_type, ..Default::default() };
        let results = [
            (fp.compile_shader_module)(device, flags, ptr::null(), &mut CompileJob(0)),
            (fp.compile_shader_module)(device, flags, &info, ptr::null_mut()),
            (fp.get_max_compiler_threads)(device, ptr::null_mut()),
            (fp.wait_compile_jobs)(device, 1, ptr::null(), 0),
            (fp.get_compile_job_result)(device, live, ptr::null_mut()),
            (fp.get_compile_job_result)(device, live, &mut mislabelled),
            (fp.get_compile_job_log)(device, live, ptr::null_mut(), ptr::null_mut()),
        ];
        assert_eq!(results, [INVALID; 7]);
    });
}

#[test]
fn the_process_may_exit_with_jobs_in_flight() {
    for driver in DRIVERS {
        rig(driver).without_validation().run(|| {
            let scene = Scene::new();
            let start = |recipe: Recipe| {
                [scene.start_shader(&scene.fragment.code), recipe.start_graphics(&scene), recipe.start_compute(&scene)]
            };
            // These let the compilers make the static data that `exit` destroys.
            start(Recipe::new(0)).into_iter().for_each(|job| assert!(scene.finish(job).is_ok()));
            for seed in 1..200 {
                start(Recipe::new(seed));
            }
            std::process::exit(0);
        });
    }
}
