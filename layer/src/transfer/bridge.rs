//! A pair of buffers: what one device writes to its end, the other reads from its own.

use std::sync::Arc;

use ash::{ext, vk};
use tandem_core::{
    progress::{DeviceLost, HostStep},
    transport::Transport,
};

use super::{
    Route,
    memory::{Kind, Memory},
};
use crate::{Device, Error, Result, objects::Owned, shortage};

pub(super) const BUFFER_USAGE: vk::BufferUsageFlags = vk::BufferUsageFlags::from_raw(
    vk::BufferUsageFlags::TRANSFER_SRC.as_raw() | vk::BufferUsageFlags::TRANSFER_DST.as_raw(),
);

pub(crate) struct End {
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
    fn bind(buffer: Owned<vk::Buffer>, memory: Arc<Memory>, route: Route) -> Result<Self> {
        let device = &buffer.device;
        // SAFETY: the memory was allocated to the buffer's requirements.
        unsafe { device.next.bind_buffer_memory(buffer.handle, memory.allocation.handle, 0) }?;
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
        Self::with_types([src, dst], route, size, [u32::MAX; 2])
    }

    /// Like [`Self::new`], with each end's memory among `types`, so that an image can be bound there too.
    pub fn with_types(devices: [&Arc<Device>; 2], route: Route, size: u64, types: [u32; 2]) -> Result<Self> {
        let [src, dst] = devices;
        let ((src_buffer, src_needs), (dst_buffer, dst_needs)) = (buffer(src, route, size)?, buffer(dst, route, size)?);
        let size = src_needs.size.max(dst_needs.size);
        let types = [src_needs.memory_type_bits & types[0], dst_needs.memory_type_bits & types[1]];
        let own = |device, memory_type_bits, kind| {
            Memory::new(device, vk::MemoryRequirements { size, alignment: 1, memory_type_bits }, kind).map(Arc::new)
        };
        let [src_memory, dst_memory] = match (route, route.handle_type()) {
            (Route::Local, _) => own(src, types[0] & types[1], Kind::LOCAL).map(|memory| [memory.clone(), memory])?,
            (Route::Across(Transport::Host), _) => Memory::through_host(devices, size, types)?.map(Arc::new),
            (Route::Across(Transport::OpaqueFd), _) => {
                Memory::through_opaque_handle(devices, size, types)?.map(Arc::new)
            }
            (_, Some(handle_type)) => Memory::through_descriptor(devices, size, types, handle_type)?.map(Arc::new),
            (_, None) => [own(src, types[0], Kind::READBACK)?, own(dst, types[1], Kind::UPLOAD)?],
        };
        let bridge = Self {
            route,
            src: End::bind(src_buffer, src_memory, route)?,
            dst: End::bind(dst_buffer, dst_memory, route)?,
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

    /// Catches a driver that accepts an import and then uses other memory. Only what the CPU can map can be checked.
    pub(super) fn check_shared(&self) -> Result<()> {
        const PATTERN: &[u8] = b"one memory, two GPUs";
        let (from, to) = (&self.src.memory, &self.dst.memory);
        // SAFETY: no GPU has used the bridge yet, and the two accesses do not overlap in time.
        let arrived = (from.is_mappable() && to.is_mappable()).then(|| unsafe {
            from.with_bytes(|bytes| bytes[..PATTERN.len()].copy_from_slice(PATTERN))?;
            to.with_bytes(|bytes| bytes.starts_with(PATTERN))
        });
        match arrived {
            Some(Ok(false)) => Err(Error::Invalid("what one device wrote did not reach the other")),
            // Drivers need not map what they import.
            _ => Ok(()),
        }
    }
}
