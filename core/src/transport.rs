//! The ways in which pixels travel between two GPUs.

use std::fmt;

/// In order of preference.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Transport {
    /// One driver exports a dma-buf and the other imports it.
    DmaBuf,
    /// An opaque file descriptor, which Vulkan allows only between equal devices and drivers.
    OpaqueFd,
    /// One host allocation that both drivers import.
    Host,
    /// A mapped buffer on each side, and a copy by the CPU.
    Staging,
}

impl Transport {
    pub const ALL: [Self; 4] = [Self::DmaBuf, Self::OpaqueFd, Self::Host, Self::Staging];

    /// The spelling in settings and in JSON.
    pub const fn name(self) -> &'static str {
        match self {
            Self::DmaBuf => "dma-buf",
            Self::OpaqueFd => "opaque-fd",
            Self::Host => "host",
            Self::Staging => "staging",
        }
    }
}

impl fmt::Display for Transport {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(self.name())
    }
}
