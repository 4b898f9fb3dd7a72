//! The memory types of each kind of card.

use ash::vk::{self, MemoryPropertyFlags as Flags};

const LOCAL: u32 = Flags::DEVICE_LOCAL.as_raw();
const UNCACHED: u32 = Flags::HOST_VISIBLE.as_raw() | Flags::HOST_COHERENT.as_raw();
const CACHED: u32 = UNCACHED | Flags::HOST_CACHED.as_raw();
const INCOHERENT: u32 = Flags::HOST_VISIBLE.as_raw() | Flags::HOST_CACHED.as_raw();

/// Each mask has a bit for each type.
pub struct MemoryModel {
    types: &'static [u32],
    /// Memory on the card, which no other card can reach.
    video: u32,
    pub for_optimal_images: u32,
    pub for_linear_images: u32,
    pub for_host_imports: u32,
    pub for_dma_buf_imports: u32,
}

impl MemoryModel {
    pub const DISCRETE: Self = Self {
        types: &[LOCAL, INCOHERENT, UNCACHED],
        video: 0b001,
        for_optimal_images: 0b001,
        for_linear_images: 0b111,
        for_host_imports: 0b100,
        for_dma_buf_imports: 0b100,
    };

    /// Without the types that only the driver's own descriptors use. The first in system memory is write-combined.
    pub const RADV: Self = Self {
        types: &[LOCAL, UNCACHED, LOCAL | UNCACHED, CACHED],
        video: 0b0101,
        for_optimal_images: 0b1111,
        for_linear_images: 0b1111,
        for_host_imports: 0b1000,
        for_dma_buf_imports: 0b1010,
    };

    /// An integrated GPU calls all memory local, though it is the system's.
    pub const ANV: Self = Self {
        types: &[LOCAL, LOCAL | UNCACHED, LOCAL | CACHED],
        video: 0,
        for_optimal_images: 0b111,
        for_linear_images: 0b111,
        for_host_imports: 0b111,
        for_dma_buf_imports: 0b111,
    };

    pub const NVIDIA: Self = Self {
        types: &[0, LOCAL, UNCACHED, CACHED, LOCAL | UNCACHED],
        video: 0b10010,
        for_optimal_images: 0b00011,
        for_linear_images: 0b11111,
        for_host_imports: 0b01100,
        for_dma_buf_imports: 0b01101,
    };

    pub const VIDEO_MEMORY_IMAGES: Self = Self { for_linear_images: Self::NVIDIA.video, ..Self::NVIDIA };

    pub fn all(&self) -> u32 {
        (1 << self.types.len()) - 1
    }

    pub fn flags(&self, index: u32) -> Flags {
        Flags::from_raw(self.types[index as usize])
    }

    pub fn is_video(&self, index: u32) -> bool {
        self.video >> index & 1 != 0
    }

    pub fn describe(&self, properties: &mut vk::PhysicalDeviceMemoryProperties) {
        let kind = |index| {
            let property_flags = self.flags(index);
            vk::MemoryType { property_flags, heap_index: (!property_flags.contains(Flags::DEVICE_LOCAL)).into() }
        };
        let types: Vec<_> = (0..self.types.len() as u32).map(kind).collect();
        let heaps = [
            vk::MemoryHeap { size: 8 << 30, flags: vk::MemoryHeapFlags::DEVICE_LOCAL },
            vk::MemoryHeap { size: 16 << 30, flags: vk::MemoryHeapFlags::empty() },
        ];
        *properties = properties.memory_types(&types).memory_heaps(&heaps[..if self.video == 0 { 1 } else { 2 }]);
    }
}
