//! A pair of buffers: what one device writes to its end, the other reads from its own.

use std::sync::Arc;

use ash::{ext, vk};
use tandem_core::{
    progress::{DeviceLost, HostStep},
    transport::Transport,
};

use super::{
    memory::{self, Kind, Memory, Wanted},
    route::{BUFFER_USAGE, Route},
    sharing,
};
use crate::{Device, Result, objects::Owned, shortage};

pub(crate) struct End {
    /// It has no memory, and must not be used, where the source is dedicated to an image.
    pub buffer: Owned<vk::Buffer>,
    pub memory: Arc<Memory>,
    /// The queue family that stands for the other end in ownership transfers, where the memory is external.
    pub outside: Option<u32>,
}

pub(crate) struct Bridge {
    pub route: Route,
    pub src: End,
    pub dst: End,
}

fn buffer(device: &Arc<Device>, route: Route, size: u64) -> Result<(Owned<vk::Buffer>, vk::MemoryRequirements)> {
    let mut external = route.handle_type().map(|kind| vk::ExternalMemoryBufferCreateInfo::default().handle_types(kind));
    let info = vk::BufferCreateInfo::default().size(size).usage(BUFFER_USAGE);
    let info = external.as_mut().map_or(info, |external| info.push_next(external));
    // SAFETY: routes are chosen among the handle types that the device reports for such buffers.
    unsafe {
        let buffer = Owned::new(device, device.next.create_buffer(&info, None)?);
        let needs = device.next.get_buffer_memory_requirements(buffer.handle);
        Ok((buffer, needs))
    }
}

impl End {
    fn bind(buffer: Owned<vk::Buffer>, memory: Arc<Memory>, wanted: Wanted, route: Route) -> Result<Self> {
        let device = &buffer.device;
        if wanted.dedicated_to.is_none() {
            // SAFETY: the memory was allocated to the buffer's requirements.
            unsafe { device.next.bind_buffer_memory(buffer.handle, memory.allocation.handle, 0) }?;
        }
        // The external family promises the same driver and GPU, which only an opaque handle ensures.
        let is_foreign =
            route != Route::Across(Transport::OpaqueFd) && device.extensions.has(ext::queue_family_foreign::NAME);
        let family = if is_foreign { vk::QUEUE_FAMILY_FOREIGN_EXT } else { vk::QUEUE_FAMILY_EXTERNAL };
        Ok(Self { outside: route.handle_type().map(|_| family), buffer, memory })
    }
}

impl Bridge {
    /// The caller keeps both devices alive meanwhile.
    pub fn new(src: &Arc<Device>, dst: &Arc<Device>, route: Route, size: u64) -> Result<Self> {
        Self::for_image([src, dst], route, Wanted { size, types: u32::MAX, dedicated_to: None })
    }

    /// Like [`Self::new`], with a source whose memory can hold an image too.
    pub(super) fn for_image(devices: [&Arc<Device>; 2], route: Route, image: Wanted) -> Result<Self> {
        let [src, dst] = devices;
        let ((src_buffer, src_needs), (dst_buffer, dst_needs)) =
            (buffer(src, route, image.size)?, buffer(dst, route, image.size)?);
        let size = src_needs.size.max(dst_needs.size);
        let types = [src_needs.memory_type_bits & image.types, dst_needs.memory_type_bits];
        let wanted = [Wanted { size, types: types[0], ..image }, Wanted { size, ..dst_needs.into() }];
        let own = |device, memory_type_bits, kind| {
            Memory::new(device, vk::MemoryRequirements { size, alignment: 1, memory_type_bits }, kind).map(Arc::new)
        };
        let [src_memory, dst_memory] = match route {
            Route::Local => own(src, types[0] & types[1], Kind::LOCAL).map(|memory| [memory.clone(), memory])?,
            Route::Across(Transport::DmaBuf) => sharing::through_dma_buf(devices, wanted)?.map(Arc::new),
            Route::Across(Transport::OpaqueFd) => sharing::through_opaque_handle(devices, wanted)?.map(Arc::new),
            Route::Across(Transport::Host) => sharing::through_host(devices, wanted)?.map(Arc::new),
            Route::Across(Transport::Staging) => {
                // One more copy by the GPU costs less than reading uncached memory, so an image gets no other.
                let readable = types[0] & memory::cached_if_possible(src, src_needs.memory_type_bits);
                [own(src, readable, Kind::READBACK)?, own(dst, types[1], Kind::UPLOAD)?]
            }
        };
        let bridge = Self {
            route,
            src: End::bind(src_buffer, src_memory, wanted[0], route)?,
            dst: End::bind(dst_buffer, dst_memory, wanted[1], route)?,
        };
        if bridge.is_staged() {
            // Mapping can fail, and a relay could tell nobody.
            bridge.copy(&[])?;
        }
        Ok(bridge)
    }

    /// Whether the ends are two memories with the CPU between them.
    pub fn is_staged(&self) -> bool {
        self.route == Route::Across(Transport::Staging)
    }

    /// Where the CPU finds the bytes that the destination will read.
    pub fn arrival(&self) -> &Memory {
        if self.is_staged() { &self.dst.memory } else { &self.src.memory }
    }

    fn copy(&self, ranges: &[std::ops::Range<usize>]) -> Result<()> {
        let copy =
            |from: &[u8], to: &mut [u8]| ranges.iter().for_each(|r| to[r.clone()].copy_from_slice(&from[r.clone()]));
        // SAFETY: a step runs after the source's signal, and before the destination may read.
        unsafe { self.src.memory.with_bytes(|from| self.dst.memory.with_bytes(|to| copy(from, to))) }?
    }

    /// What the CPU must do between the source's write of these bytes and the destination's read, if anything.
    pub fn step<R>(self: &Arc<Self>, ranges: impl FnOnce() -> R) -> Option<HostStep>
    where
        R: IntoIterator<Item = std::ops::Range<usize>>,
    {
        self.is_staged().then(|| {
            let (bridge, ranges) = (self.clone(), ranges().into_iter().collect::<Vec<_>>());
            Box::new(move || bridge.on_relay(|| bridge.copy(&ranges))) as HostStep
        })
    }

    /// Does a step's work on the bridge's memory. The destination stays held while the driver is out of memory.
    pub fn on_relay(&self, work: impl FnMut() -> Result<()>) -> std::result::Result<(), DeviceLost> {
        shortage::outlast(&[&self.src.buffer.device, &self.dst.buffer.device], work).map_err(|error| {
            log::info!("a blit was given up with its device: {error}");
            DeviceLost
        })
    }
}
