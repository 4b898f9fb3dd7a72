//! The `parallel_pipelines` setting. Each test also runs without it, where the driver gets the batch as it is.

use std::ptr;

use ash::vk::{self, PipelineCreateFlags as Flags};
use tandem_tests::{Driver, Rig};

use super::{
    DRIVERS, compile_threads,
    recipe::{Recipe, Scratch},
    rig,
    scene::Scene,
};

/// Lavapipe has no cache, so it fails every pipeline with this flag.
const FAILS: Flags = Flags::FAIL_ON_PIPELINE_COMPILE_REQUIRED;

pub fn spreading(rig: Rig) -> Rig {
    rig.env("VK_TANDEM_AFFINITY_PARALLEL_PIPELINES", "true")
}

fn with_and_without(rig: Rig, body: impl Fn(&Scene)) {
    rig.run(|| {
        body(&Scene::new());
        assert_eq!(compile_threads(), 0);
    });
    spreading(rig).run(|| body(&Scene::new()));
}

fn split(created: Result<Vec<vk::Pipeline>, (Vec<vk::Pipeline>, vk::Result)>) -> (Vec<vk::Pipeline>, vk::Result) {
    created.map_or_else(|failed| failed, |pipelines| (pipelines, vk::Result::SUCCESS))
}

pub fn compute_batch(
    scene: &Scene,
    cache: vk::PipelineCache,
    recipes: &[Recipe],
    allocator: Option<&vk::AllocationCallbacks<'_>>,
) -> (Vec<vk::Pipeline>, vk::Result) {
    let scratch = Scratch::default();
    let infos: Vec<_> = recipes.iter().map(|recipe| recipe.compute(scene, &scratch)).collect();
    // SAFETY: the create-info is valid, and its objects outlive the compile.
    split(unsafe { scene.create_compute_pipelines(cache, &infos, allocator) })
}

/// Creates the batch of both kinds, and checks the result, which pipelines exist, and what those do.
#[track_caller]
fn assert_batch(scene: &Scene, recipes: &[Recipe], result: vk::Result, exists: impl Fn(usize) -> bool) {
    let (scratch, cache) = (Scratch::default(), vk::PipelineCache::null());
    let infos: Vec<_> = recipes.iter().map(|recipe| recipe.graphics(scene, &scratch)).collect();
    // SAFETY: the create-info is valid, and its objects outlive the compile.
    let graphics = split(unsafe { scene.create_graphics_pipelines(cache, &infos, None) });
    let compute = compute_batch(scene, cache, recipes, None);
    assert_eq!([graphics.1, compute.1], [result; 2]);
    for (index, recipe) in recipes.iter().enumerate() {
        let (graphics, compute) = (graphics.0[index], compute.0[index]);
        assert_eq!([graphics, compute].map(|it| it != vk::Pipeline::null()), [exists(index); 2], "pipeline {index}");
        if exists(index) {
            assert_eq!((scene.draw(graphics, true), scene.dispatch(compute)), (recipe.pixels(), recipe.value()));
        }
    }
}

#[test]
fn derivatives_come_out_in_their_places() {
    for driver in DRIVERS {
        with_and_without(rig(driver).validated(), |scene| {
            let recipes = (1..).zip([-1, 0, 1, -1, 0, 3]).map(|(seed, base_index)| {
                let derives = if base_index < 0 { Flags::empty() } else { Flags::DERIVATIVE };
                Recipe { flags: Flags::ALLOW_DERIVATIVES | derives, base_index, ..Recipe::new(seed) }
            });
            assert_batch(scene, &recipes.collect::<Vec<_>>(), vk::Result::SUCCESS, |_| true);
        });
    }
}

#[test]
fn a_failure_spares_the_others_unless_it_asks_for_an_early_return() {
    // That layer loses track of the pipelines of a batch that fails in part.
    with_and_without(rig(Driver::Lavapipe22).without_validation(), |scene| {
        let mut recipes: Vec<_> = (1..7).map(Recipe::new).collect();
        recipes[1].flags = FAILS | Flags::ALLOW_DERIVATIVES;
        (recipes[2].flags, recipes[2].base_index) = (Flags::DERIVATIVE, 1);
        assert_batch(scene, &recipes, vk::Result::PIPELINE_COMPILE_REQUIRED, |index| index != 1);

        recipes[0].flags = Flags::EARLY_RETURN_ON_FAILURE;
        recipes[3].flags = FAILS | Flags::EARLY_RETURN_ON_FAILURE;
        assert_batch(scene, &recipes, vk::Result::PIPELINE_COMPILE_REQUIRED, |index| [0, 2].contains(&index));
    });
}

#[test]
fn each_pipeline_gets_its_feedback() {
    with_and_without(rig(Driver::Lavapipe22).validated(), |scene| {
        let mut feedback = [vk::PipelineCreationFeedback::default(); 4];
        let links = feedback
            .each_mut()
            .map(|slot| vk::PipelineCreationFeedbackCreateInfo::default().pipeline_creation_feedback(slot));
        let recipes = links.each_ref().map(|link| Recipe { next: ptr::from_ref(link).cast(), ..Recipe::new(1) });
        let (pipelines, _) = compute_batch(scene, vk::PipelineCache::null(), &recipes, None);
        assert_eq!(feedback.map(|it| it.flags), [vk::PipelineCreationFeedbackFlags::VALID; 4]);
        pipelines.into_iter().for_each(|pipeline| assert_eq!(scene.dispatch(pipeline), 1.0));
    });
}
