//! What a user can set.

use std::{path::PathBuf, time::Duration};

use crate::transport::Transport;

#[derive(Clone, Debug, PartialEq)]
pub struct Settings {
    /// `None` picks the best transport for each pair of GPUs.
    pub transport: Option<Transport>,
    pub compile_threads: u32,
    pub parallel_pipelines: bool,
    /// The folder of the ANGLE build that serves EGL in place of Zink.
    pub angle: Option<PathBuf>,
    /// How long a GL command after a server wait gives another thread to issue the signal.
    pub signal_grace: Duration,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            transport: None,
            compile_threads: u32::MAX,
            parallel_pipelines: false,
            angle: None,
            signal_grace: Duration::from_secs(2),
        }
    }
}
