//! The ways in which pixels travel between two GPUs.

use std::fmt;

use crate::gpu::{GpuFacts, GpuKind};

const AMD: u32 = 0x1002;

/// In the usual order of preference.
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

/// The order in which to try the transports from one GPU to another.
pub fn preference(src: &GpuFacts, dst: &GpuFacts) -> [Transport; 4] {
    use Transport::*;
    if src.kind == GpuKind::Cpu && dst.kind == GpuKind::Cpu {
        // Software drivers have only host memory, and Tandem's comes in huge pages.
        [Host, DmaBuf, OpaqueFd, Staging]
    } else if dst.vendor_id == AMD && src.kind != GpuKind::Cpu && src.device_uuid != dst.device_uuid {
        // Amdgpu syncs implicitly on another card's dma-buf, and drivers name all their memory in each submission. So
        // all work of the importer would wait for all earlier work of the exporter, which is worse than a copy.
        [OpaqueFd, Host, Staging, DmaBuf]
    } else {
        Transport::ALL
    }
}

impl fmt::Display for Transport {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(self.name())
    }
}
