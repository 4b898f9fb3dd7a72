//! Affinity masks.

use crate::gpu::{GpuId, MAX_GPUS};

/// An immutable set of GPUs. Bit N stands for the GPU with id N + 1.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct GpuMask(u64);

impl GpuMask {
    pub const ALL: Self = Self(u64::MAX);

    pub fn from_bits(bits: u64) -> Self {
        Self(bits)
    }

    pub fn bits(self) -> u64 {
        self.0
    }

    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub fn contains(self, gpu: GpuId) -> bool {
        self.includes(gpu.into())
    }

    pub fn includes(self, other: Self) -> bool {
        self.0 & other.0 == other.0
    }

    /// The GPUs, lowest id first.
    pub fn iter(self) -> impl Iterator<Item = GpuId> {
        (1..=MAX_GPUS as u32).filter_map(GpuId::new).filter(move |&gpu| self.contains(gpu))
    }
}

impl From<GpuId> for GpuMask {
    fn from(gpu: GpuId) -> Self {
        Self(1 << (gpu.get() - 1))
    }
}

impl FromIterator<GpuId> for GpuMask {
    fn from_iter<I: IntoIterator<Item = GpuId>>(gpus: I) -> Self {
        Self(gpus.into_iter().fold(0, |bits, gpu| bits | Self::from(gpu).0))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_mask_ignores_order_and_repeats() {
        let mask: GpuMask = [64, 2, 1, 2].into_iter().filter_map(GpuId::new).collect();
        assert_eq!(mask.bits(), 1 << 63 | 0b11);
        assert_eq!(mask.iter().map(GpuId::get).collect::<Vec<_>>(), [1, 2, 64]);
    }
}
