//! Compiling shaders and pipelines in the background.
//!
//! Each device has threads of its own, which end with it: a thread that outlived a driver would run that driver's
//! thread-local destructors after the loader had unloaded them.

mod arena;
pub(crate) mod batch;
mod copy;
mod environment;
mod info;
mod job;
mod requirements;
mod service;
mod threads;
mod validator;

use std::sync::{Arc, OnceLock};

use ash::vk;
use parking_lot::Mutex;
use tandem_core::compile::Pool;

use self::environment::EnabledFeatures;
pub(crate) use self::{copy::Deepen, service::Service};
use crate::Device;

/// What every device carries. It allocates nothing until it is used.
#[derive(Default)]
pub(crate) struct Compiler {
    features: EnabledFeatures,
    /// The driver may call the allocator of the device or its instance from any command, and only on its thread.
    has_allocator: bool,
    /// The caches that must stay on one thread. Only the hooks for batches need to know them.
    confined_caches: Mutex<Vec<vk::PipelineCache>>,
    pool: OnceLock<Arc<Pool>>,
    /// Holds the device, until `shut_down` breaks the cycle.
    service: Mutex<Option<Arc<Service>>>,
}

impl Compiler {
    /// # Safety
    /// `info` is valid.
    pub unsafe fn new(info: &vk::DeviceCreateInfo<'_>, has_allocator: bool) -> Self {
        Self {
            // SAFETY: the features and the chain of a valid create-info are valid.
            features: unsafe { EnabledFeatures::of(info) },
            has_allocator,
            confined_caches: Mutex::default(),
            pool: OnceLock::new(),
            service: Mutex::default(),
        }
    }

    pub fn cache_created(&self, cache: vk::PipelineCache, flags: vk::PipelineCacheCreateFlags, has_allocator: bool) {
        if has_allocator || flags.contains(vk::PipelineCacheCreateFlags::EXTERNALLY_SYNCHRONIZED) {
            self.confined_caches.lock().push(cache);
        }
    }

    pub fn forget_cache(&self, cache: vk::PipelineCache) {
        let mut caches = self.confined_caches.lock();
        // A driver may give equal handles to several caches.
        if let Some(index) = caches.iter().position(|&other| other == cache) {
            caches.swap_remove(index);
        }
    }

    /// Destroys the jobs and ends the threads.
    pub fn shut_down(&self) {
        let service = self.service.lock().take();
        if let Some(service) = service {
            service.shut_down();
        }
        if let Some(pool) = self.pool.get() {
            pool.close(None);
        }
    }
}

impl Device {
    pub(crate) fn compiler(&self) -> &Compiler {
        self.attachments.get()
    }

    pub(crate) fn compile_pool(&self) -> &Arc<Pool> {
        self.compiler().pool.get_or_init(|| threads::pool(self.instance.settings.compile_threads))
    }

    pub(crate) fn compile_jobs(self: &Arc<Self>) -> Arc<Service> {
        self.compiler().service.lock().get_or_insert_with(|| Arc::new(Service::new(self))).clone()
    }
}
