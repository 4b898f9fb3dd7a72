//! What a user can set.

mod definitions;
mod file;
mod sources;
#[cfg(test)]
mod tests;
pub(crate) mod words;

use std::{path::PathBuf, time::Duration};

use log::LevelFilter;
pub use {
    definitions::{Choice, DEFINITIONS, Definition, Kind, PRESETS, Preset},
    sources::Sources,
};

use crate::{
    gpu::{Gpu, GpuId, GpuKind, Uuid},
    mask::GpuMask,
    selector::{SelectError, Selection, VISIBLE_DEVICES, VisibleDevices},
    transport::Transport,
};

pub const FILE_NAME: &str = "vk_layer_settings.txt";
pub const FILE_PREFIX: &str = "tandem_affinity.";
pub const ENVIRONMENT_PREFIX: &str = "VK_TANDEM_AFFINITY_";
pub const MAX_FILE_BYTES: usize = 1 << 20;

#[derive(Clone, Debug, PartialEq)]
pub struct Settings {
    /// A bad choice is kept, so that using it fails.
    pub gpus: Option<Result<Selection, SelectError>>,
    /// Where `gpus` was set, for messages.
    pub gpus_origin: String,
    pub follow_cuda: bool,
    /// What `CUDA_VISIBLE_DEVICES` chooses, if it is set and followed.
    pub cuda_gpus: Option<Result<VisibleDevices, SelectError>>,
    /// `None` picks the best transport for each pair of GPUs.
    pub transport: Option<Transport>,
    pub compile_threads: u32,
    pub parallel_pipelines: bool,
    /// The folder of the ANGLE build that serves EGL in place of Zink.
    pub angle: Option<PathBuf>,
    /// On Windows, Mesa's `libgallium_wgl.dll` or its folder.
    pub zink: Option<PathBuf>,
    /// How long a GL command after a server wait gives another thread to issue the signal.
    pub signal_grace: Duration,
    pub log_level: LevelFilter,
    pub log_file: LogTarget,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum LogTarget {
    Stderr,
    Stdout,
    File(PathBuf),
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            gpus: None,
            gpus_origin: String::new(),
            follow_cuda: false,
            cuda_gpus: None,
            transport: None,
            compile_threads: u32::MAX,
            parallel_pipelines: false,
            angle: None,
            zink: None,
            signal_grace: Duration::from_secs(2),
            log_level: LevelFilter::Warn,
            log_file: LogTarget::Stderr,
        }
    }
}

impl Settings {
    pub fn selects_gpus(&self) -> bool {
        self.gpus.is_some() || self.cuda_gpus.is_some()
    }

    /// Which of the chosen GPUs the AMD and NV extensions list. A program that splits its work must give the CPU no share
    /// beside a card, unless the user has named it.
    pub fn offered<'a>(&self, chosen: impl IntoIterator<Item = &'a Gpu>) -> GpuMask {
        let (software, cards): (Vec<&Gpu>, Vec<&Gpu>) =
            chosen.into_iter().partition(|gpu| gpu.facts.kind == GpuKind::Cpu);
        let is_named = self.cuda_gpus.is_some() || self.gpus.iter().flatten().any(Selection::names_gpus);
        let software = if is_named || cards.is_empty() { software } else { Vec::new() };
        cards.into_iter().chain(software).map(|gpu| gpu.id).collect()
    }

    /// The GPUs that the settings choose, in order, or `None` if they make no choice. `ask_cuda` gives the machine's
    /// GPUs in CUDA's order.
    pub fn choose_gpus(
        &self,
        gpus: &[Gpu],
        ask_cuda: impl Fn() -> Result<Vec<Uuid>, String>,
    ) -> Result<Option<Vec<GpuId>>, SelectError> {
        if !self.selects_gpus() {
            return Ok(None);
        }
        let from = |origin: &str, error: &SelectError| SelectError(format!("{origin}: {error}"));
        let mut gpus = gpus.to_vec();
        if let Some(cuda) = &self.cuda_gpus {
            gpus = cuda
                .clone()
                .and_then(|cuda| cuda.selection(ask_cuda)?.choose(&gpus))
                .map_err(|error| from(VISIBLE_DEVICES, &error))?;
        }
        if let Some(selection) = &self.gpus {
            gpus = selection.clone()?.choose(&gpus).map_err(|error| from(&self.gpus_origin, &error))?;
        }
        Ok(Some(gpus.iter().map(|gpu| gpu.id).collect()))
    }
}

/// One assignment from any source, not yet checked.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Entry {
    /// A file and line, a variable or an extension.
    pub origin: String,
    /// In lower case and without this layer's prefix. The error is a whole name whose prefix is misspelt.
    pub key: Result<String, String>,
    /// The error says why there is no text.
    pub value: Result<String, &'static str>,
}
