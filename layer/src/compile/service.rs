//! A device's jobs.

use std::{
    collections::HashMap,
    mem,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    time::{Duration, Instant},
};

use ash::vk;
use parking_lot::RwLock;
use tandem_api::{CompileFlags, CompileJob};
use tandem_core::compile::{Pool, Ticket};

use super::{
    copy::{DeepCopy, Deepen},
    environment::Environment,
    info::CreateInfo,
    job::{Job, Outcome},
    threads,
};
use crate::{Device, Error, Result, ffi::guard, process::PROCESS};

#[derive(Clone)]
struct Entry {
    job: Arc<Job>,
    /// `None` if the job ran inside the command that started it.
    ticket: Option<Ticket>,
}

pub(crate) struct Service {
    device: Arc<Device>,
    pool: Arc<Pool>,
    environment: Environment,
    entries: RwLock<HashMap<CompileJob, Entry>>,
    /// Never submitted. Asking for its status shows whether the device is lost, with no hook on the program's queues.
    sentinel: Option<vk::Fence>,
    lost: AtomicBool,
}

impl Service {
    pub(super) fn new(device: &Arc<Device>) -> Self {
        Self {
            device: device.clone(),
            pool: device.compile_pool().clone(),
            environment: Environment::new(device, &device.compiler().features),
            entries: RwLock::default(),
            // SAFETY: the device is live, and the create-info valid.
            sentinel: unsafe { device.next.create_fence(&vk::FenceCreateInfo::default(), None) }.ok(),
            lost: AtomicBool::new(false),
        }
    }

    /// # Safety
    /// `info` is valid for this call, and `cache` and the objects that it names for as long as the job runs.
    pub unsafe fn start<T: Deepen>(
        self: &Arc<Self>,
        flags: CompileFlags,
        cache: vk::PipelineCache,
        info: &T,
    ) -> Result<CompileJob> {
        if info.s_type() != T::STRUCTURE_TYPE {
            return Err(Error::Invalid("the create-info has the wrong sType"));
        }
        if flags.0 & !CompileFlags::SKIP_VALIDATION_BIT.0 != 0 {
            return Err(Error::Invalid("the flags hold an unknown bit"));
        }
        // SAFETY: `info` is valid, and its `sType` has been checked.
        if unsafe { info.base_index() }.is_some() {
            return Err(Error::Invalid("a derivative must name its base by handle"));
        }

        let job = Arc::<Job>::default();
        // SAFETY: all that `info` points to is valid until this call returns.
        let copy = (!self.device.compiler().has_allocator).then(|| unsafe { DeepCopy::of(*info) });
        let copy =
            copy.and_then(|copy| copy.inspect_err(|why| log::info!("compiling on the caller's thread: {why}")).ok());
        let ticket = match copy {
            Some(copy) => {
                let (service, job) = (self.clone(), job.clone());
                // SAFETY: the copy is as valid as the original, and the caller keeps the objects.
                Some(self.pool.submit(Box::new(move || unsafe { service.run(&job, flags, cache, copy.info()) })))
            }
            None => {
                // SAFETY: the job runs within the program's call, during which `info` and `cache` are valid.
                unsafe { self.run(&job, flags, cache, info) };
                None
            }
        };
        let handle = CompileJob(PROCESS.last_compile_job.fetch_add(1, Ordering::Relaxed) + 1);
        self.entries.write().insert(handle, Entry { job, ticket });
        Ok(handle)
    }

    /// # Safety
    /// `info` and `cache` are valid.
    unsafe fn run(&self, job: &Job, flags: CompileFlags, cache: vk::PipelineCache, info: &impl CreateInfo) {
        let environment = (flags.0 & CompileFlags::SKIP_VALIDATION_BIT.0 == 0).then_some(&self.environment);
        let outcome = guard(None, || match self.is_lost() {
            true => Some(Outcome::lost()),
            // SAFETY: `info` and `cache` stay valid until this returns.
            false => Some(unsafe { Outcome::of(info, cache, &self.device, environment) }),
        });
        let outcome = outcome.unwrap_or_else(|| Outcome::failed(vk::Result::ERROR_UNKNOWN, "the layer failed"));
        self.lost.fetch_or(outcome.code == vk::Result::ERROR_DEVICE_LOST, Ordering::Relaxed);
        threads::note_compiled();
        job.complete(outcome, &self.device.next);
    }

    fn is_lost(&self) -> bool {
        // SAFETY: the fence lives as long as the service is in use.
        let status = |fence| unsafe { self.device.next.get_fence_status(fence) };
        self.lost.load(Ordering::Relaxed) || self.sentinel.map(status) == Some(Err(vk::Result::ERROR_DEVICE_LOST))
    }

    fn entry(&self, handle: CompileJob) -> Result<Entry> {
        self.entries.read().get(&handle).cloned().ok_or(UNKNOWN_JOB)
    }

    fn abandon(&self, entry: &Entry, outcome: Outcome) {
        entry.job.complete(outcome, &self.device.next);
        if let Some(ticket) = entry.ticket {
            self.pool.withdraw(ticket);
        }
    }

    fn poll(&self, entry: &Entry) -> bool {
        if !entry.job.is_complete() && self.is_lost() {
            self.abandon(entry, Outcome::lost());
        }
        entry.job.is_complete()
    }

    pub fn status(&self, handle: CompileJob) -> Result<()> {
        if self.poll(&self.entry(handle)?) { Ok(()) } else { Err(vk::Result::NOT_READY.into()) }
    }

    pub fn wait(&self, handles: &[CompileJob], timeout_ns: u64) -> Result<()> {
        let deadline = Instant::now().checked_add(Duration::from_nanos(timeout_ns)).filter(|_| timeout_ns != u64::MAX);
        let entries = handles.iter().map(|&handle| self.entry(handle)).collect::<Result<Vec<_>>>()?;
        if self.await_all(&entries, deadline) { Ok(()) } else { Err(vk::Result::TIMEOUT.into()) }
    }

    fn await_all(&self, entries: &[Entry], deadline: Option<Instant>) -> bool {
        let pending: Vec<_> =
            entries.iter().filter(|entry| !self.poll(entry)).filter_map(|entry| entry.ticket).collect();
        self.pool.wait(&pending, deadline) || entries.iter().all(|entry| self.poll(entry))
    }

    /// Waits for a job.
    pub fn completed(&self, handle: CompileJob) -> Result<Arc<Job>> {
        let entry = self.entry(handle)?;
        self.await_all(std::slice::from_ref(&entry), None);
        Ok(entry.job)
    }

    pub fn cancel(&self, handle: CompileJob) -> Result<()> {
        self.abandon(&self.entry(handle)?, Outcome::cancelled());
        Ok(())
    }

    pub fn destroy(&self, handle: CompileJob) -> Result<()> {
        if handle != CompileJob::default() {
            let entry = self.entries.write().remove(&handle).ok_or(UNKNOWN_JOB)?;
            self.dispose(&[entry]);
        }
        Ok(())
    }

    fn dispose(&self, entries: &[Entry]) {
        for entry in entries {
            self.abandon(entry, Outcome::cancelled());
        }
        for entry in entries {
            self.pool.wait(entry.ticket.as_slice(), None);
            entry.job.destroy_unfetched(&self.device.next);
        }
    }

    pub(super) fn shut_down(&self) {
        let entries: Vec<_> = mem::take(&mut *self.entries.write()).into_values().collect();
        self.dispose(&entries);
        // SAFETY: no job runs, and the program may start no more on a device that it is destroying.
        unsafe { self.device.next.destroy_fence(self.sentinel.unwrap_or_default(), None) };
    }
}

const UNKNOWN_JOB: Error = Error::Invalid("the job is not one of this device");
