//! Spreads a program's `vkCreate*Pipelines` call over the pool. The caller waits, so nothing needs copying.

use std::{
    collections::HashSet,
    ptr, slice,
    sync::{
        Arc, OnceLock,
        atomic::{AtomicUsize, Ordering},
    },
};

use ash::vk::{self, PipelineCreateFlags2KHR as Flags};
use tandem_core::compile::waves;

use super::info::{self, Object, PipelineInfo};
use crate::{Device, chain::ChainCopy};

type Feedback = vk::PipelineCreationFeedbackCreateInfo<'static>;

struct Batch<T> {
    device: Arc<Device>,
    cache: vk::PipelineCache,
    infos: Vec<T>,
    results: Vec<OnceLock<Result<vk::Pipeline, vk::Result>>>,
    /// The first pipeline that failed and asked for an early return. Those after it are not wanted.
    last_wanted: AtomicUsize,
}

// SAFETY: the create-infos are only read, each has feedback of its own, and they outlive the work on them.
unsafe impl<T> Send for Batch<T> {}
// SAFETY: threads share only reads of the create-infos, and each result is set once through a `OnceLock`.
unsafe impl<T> Sync for Batch<T> {}

/// # Safety
/// The arguments are valid for `vkCreate*Pipelines`.
pub(crate) unsafe fn create_pipelines<T: PipelineInfo>(
    device: &Arc<Device>,
    cache: vk::PipelineCache,
    infos: &[T],
    allocator: *const vk::AllocationCallbacks<'_>,
    out: *mut vk::Pipeline,
) -> vk::Result {
    let compiler = device.compiler();
    // SAFETY: these are the program's own arguments, and all work on them ends before this returns.
    unsafe {
        let may_spread = infos.len() > 1
            && allocator.is_null()
            && !compiler.has_allocator
            && !compiler.confined_caches.lock().contains(&cache)
            && device.compile_pool().limit() != 0
            && !share_feedback(infos);
        let Some(waves) = may_spread.then(|| waves(infos.iter().map(|info| info.base_index()))).flatten() else {
            let count = infos.len() as u32;
            return T::command(&device.next)(device.next.handle(), cache, count, infos.as_ptr(), allocator, out);
        };

        let batch = Arc::new(Batch {
            device: device.clone(),
            cache,
            infos: infos.to_vec(),
            results: vec![OnceLock::new(); infos.len()],
            last_wanted: AtomicUsize::new(usize::MAX),
        });
        let pool = device.compile_pool();
        for wave in waves {
            let submit = |index| {
                let batch = batch.clone();
                pool.submit(Box::new(move || batch.create(index)))
            };
            pool.wait(&wave.into_iter().map(submit).collect::<Vec<_>>(), None);
        }
        batch.finish(out)
    }
}

/// Whether two pipelines would write their feedback to one place, where the last must win.
///
/// # Safety
/// The create-infos are valid.
unsafe fn share_feedback(infos: &[impl PipelineInfo]) -> bool {
    let mut seen = HashSet::new();
    // SAFETY: the chain of a valid create-info is valid.
    let feedbacks = infos.iter().filter_map(|info| unsafe { info::extension::<Feedback>(info.chain()) });
    !feedbacks.flat_map(slots).all(|slot| seen.insert(slot))
}

fn slots(feedback: Feedback) -> impl Iterator<Item = *mut vk::PipelineCreationFeedback> {
    let stages = 0..feedback.pipeline_stage_creation_feedback_count as usize;
    let stages = stages.map(move |stage| feedback.p_pipeline_stage_creation_feedbacks.wrapping_add(stage));
    stages.chain([feedback.p_pipeline_creation_feedback])
}

impl<T: PipelineInfo> Batch<T> {
    /// # Safety
    /// The create-infos are valid, and the pipeline's base has had its turn.
    unsafe fn create(&self, index: usize) {
        if index > self.last_wanted.load(Ordering::Relaxed) {
            return;
        }
        let info = self.infos[index];
        // SAFETY: the create-info is valid, and its base has a result by now.
        unsafe {
            let result = match info.base_index().map(|base| self.result(base)) {
                None => self.call(&info),
                Some(Ok(base)) => self.call(&info.rebased(base, info.chain())),
                Some(Err(code)) => self.call_without_base(&info).unwrap_or(Err(code)),
            };
            if result.is_err() && info.flags().contains(Flags::EARLY_RETURN_ON_FAILURE) {
                self.last_wanted.fetch_min(index, Ordering::Relaxed);
            }
            super::threads::note_compiled();
            self.results[index].get_or_init(|| result);
        }
    }

    /// # Safety
    /// `info` is valid.
    unsafe fn call(&self, info: &T) -> Result<vk::Pipeline, vk::Result> {
        // SAFETY: `info` is valid, and the cache is the one that the program passed with it.
        match unsafe { info.create(&self.device.next, self.cache) }? {
            Object::Pipeline(pipeline) => Ok(pipeline),
            _ => Err(vk::Result::ERROR_UNKNOWN),
        }
    }

    /// Deriving is only a hint, so a pipeline whose base failed stands alone.
    ///
    /// # Safety
    /// `info` is valid.
    unsafe fn call_without_base(&self, info: &T) -> Option<Result<vk::Pipeline, vk::Result>> {
        type WideFlags = vk::PipelineCreateFlags2CreateInfoKHR<'static>;
        // SAFETY: `info` and its chain are valid, and the copy is made through the structure that is changed.
        unsafe {
            if info::extension::<WideFlags>(info.chain()).is_none() {
                return Some(self.call(&info.rebased(vk::Pipeline::null(), info.chain())));
            }
            let mut chain =
                ChainCopy::through(info.chain(), vk::StructureType::PIPELINE_CREATE_FLAGS_2_CREATE_INFO_KHR)?;
            chain.last::<WideFlags>().flags &= !Flags::DERIVATIVE;
            Some(self.call(&info.rebased(vk::Pipeline::null(), chain.head())))
        }
    }

    fn result(&self, index: usize) -> Result<vk::Pipeline, vk::Result> {
        self.results[index].get().copied().unwrap_or(Err(vk::Result::ERROR_UNKNOWN))
    }

    /// Hands out the pipelines, and returns the first error, or else the first other failure.
    ///
    /// # Safety
    /// The create-infos are valid, all work has ended, and `out` has room for every pipeline.
    unsafe fn finish(&self, out: *mut vk::Pipeline) -> vk::Result {
        let wanted = self.infos.len().min(self.last_wanted.load(Ordering::Relaxed).saturating_add(1));
        // SAFETY: `out` has a slot for each create-info. The program has not seen the pipelines past an early return.
        unsafe {
            ptr::write_bytes(out, 0, self.infos.len());
            for (index, out) in slice::from_raw_parts_mut(out, wanted).iter_mut().enumerate() {
                *out = self.result(index).unwrap_or_default();
            }
            for index in wanted..self.infos.len() {
                let Ok(surplus) = self.result(index) else { continue };
                self.device.next.destroy_pipeline(surplus, None);
                let feedback = info::extension::<Feedback>(self.infos[index].chain());
                for slot in feedback.into_iter().flat_map(slots) {
                    slot.write(Default::default());
                }
            }
        }
        let failures = (0..wanted).filter_map(|index| self.result(index).err());
        failures.min_by_key(|code| code.as_raw() >= 0).unwrap_or(vk::Result::SUCCESS)
    }
}
