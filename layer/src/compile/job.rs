//! One job, from its create-info to its outcome.

use std::{slice, sync::OnceLock};

use ash::vk;
use tandem_api::CompileResult;

use super::{
    environment::Environment,
    info::{self, CreateInfo, Object},
};
use crate::{Device, ffi};

#[derive(Default)]
pub(crate) struct Outcome {
    pub code: vk::Result,
    pub log: String,
    object: Object,
    feedback: vk::PipelineCreationFeedback,
    stage_feedbacks: Vec<vk::PipelineCreationFeedback>,
}

impl Outcome {
    pub(super) fn failed(code: vk::Result, log: impl Into<String>) -> Self {
        Self { code, log: log.into(), ..Self::default() }
    }

    pub(super) fn cancelled() -> Self {
        Self::failed(vk::Result::INCOMPLETE, "the job was cancelled")
    }

    pub(super) fn lost() -> Self {
        Self::failed(vk::Result::ERROR_DEVICE_LOST, "the device was lost")
    }

    /// Checks the SPIR-V if there is an environment, and calls the driver.
    ///
    /// # Safety
    /// `info` and `cache` are valid.
    pub(super) unsafe fn of(
        info: &impl CreateInfo,
        cache: vk::PipelineCache,
        device: &Device,
        environment: Option<&Environment>,
    ) -> Self {
        // SAFETY: the create-info and the cache are valid for as long as the check and the driver read them.
        unsafe {
            if let Some(Err(log)) = environment.map(|environment| check(info, device, environment)) {
                return Self::failed(vk::Result::ERROR_INVALID_SHADER_NV, log);
            }
            let mut outcome = match info.create(&device.next, cache) {
                Ok(object) => Self { object, ..Self::default() },
                Err(code) => return Self::failed(code, format!("the driver returned VK_{code:?}")),
            };
            if let Some(given) = info::extension::<vk::PipelineCreationFeedbackCreateInfo<'_>>(info.chain()) {
                let count = given.pipeline_stage_creation_feedback_count;
                outcome.feedback = given.p_pipeline_creation_feedback.as_ref().copied().unwrap_or_default();
                outcome.stage_feedbacks =
                    ffi::array(count, given.p_pipeline_stage_creation_feedbacks).unwrap_or_default().into();
            }
            outcome
        }
    }

    /// # Safety
    /// The program has not been given the object, and this is called once.
    unsafe fn destroy_object(&self, next: &ash::Device) {
        // SAFETY: nobody else has the handle, so nothing uses the object or destroys it again.
        unsafe {
            match self.object {
                Object::None => {}
                Object::Shader(module) => next.destroy_shader_module(module, None),
                Object::Pipeline(pipeline) => next.destroy_pipeline(pipeline, None),
            }
        }
    }
}

/// # Safety
/// `info` is valid.
unsafe fn check(info: &impl CreateInfo, device: &Device, environment: &Environment) -> Result<(), String> {
    // SAFETY: the stages of a valid create-info are valid.
    unsafe { info.code() }.into_iter().try_for_each(|(stage, module)| {
        let code = match module.p_code.is_null() {
            true => &[],
            // SAFETY: a valid module's code is `code_size` bytes long.
            false => unsafe { slice::from_raw_parts(module.p_code.cast(), module.code_size) },
        };
        environment.check(device, code).map_err(|log| match stage {
            Some(stage) => format!("{stage:?} stage: {log}"),
            None => log,
        })
    })
}

/// The first outcome stands, be it the driver's or a cancellation, and reading it takes no lock.
#[derive(Default)]
pub(crate) struct Job {
    outcome: OnceLock<Outcome>,
    fate: OnceLock<Fate>,
}

/// What became of a job's object.
#[derive(PartialEq)]
enum Fate {
    Fetched,
    Destroyed,
}

impl Job {
    pub(super) fn is_complete(&self) -> bool {
        self.outcome.get().is_some()
    }

    pub(super) fn complete(&self, outcome: Outcome, next: &ash::Device) {
        if let Err(late) = self.outcome.set(outcome) {
            // SAFETY: nobody else has seen this outcome.
            unsafe { late.destroy_object(next) };
        }
    }

    /// Call this once the job's work has ended.
    pub fn outcome(&self) -> &Outcome {
        self.outcome.get_or_init(|| Outcome::failed(vk::Result::ERROR_UNKNOWN, "the job ended without a result"))
    }

    /// Gives the object to the program.
    pub fn fetch(&self, out: &mut CompileResult) -> vk::Result {
        let is_destroyed = *self.fate.get_or_init(|| Fate::Fetched) == Fate::Destroyed;
        let cancelled = is_destroyed.then(Outcome::cancelled);
        let outcome = cancelled.as_ref().unwrap_or_else(|| self.outcome());
        *out = CompileResult {
            s_type: out.s_type,
            p_next: out.p_next,
            feedback: outcome.feedback,
            stage_feedback_count: outcome.stage_feedbacks.len() as u32,
            p_stage_feedbacks: outcome.stage_feedbacks.as_ptr(),
            ..CompileResult::default()
        };
        match outcome.object {
            Object::None => {}
            Object::Shader(module) => out.shader_module = module,
            Object::Pipeline(pipeline) => out.pipeline = pipeline,
        }
        outcome.code
    }

    pub(super) fn destroy_unfetched(&self, next: &ash::Device) {
        if self.fate.set(Fate::Destroyed).is_ok() {
            // SAFETY: nobody has fetched the object, and nobody can now.
            unsafe { self.outcome().destroy_object(next) };
        }
    }
}
