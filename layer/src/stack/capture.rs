//! Puts an image of the layer's behind a GL renderbuffer, by answering the stack's own `vkCreateImage`.

use std::{
    cell::RefCell,
    mem::ManuallyDrop,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
};

use ash::vk;
use parking_lot::RwLock;

use super::{
    observe::CallScoped,
    staging::{Layout, StagingImage, has_layouts},
};
use crate::{
    Device, Error, Result,
    objects::Owned,
    transfer::{self, Bridge, Kind, LinearImage, Memory, Place, Route, format},
};

/// The staging images that a device's stack holds. Each holds the device, so [`forget`] must empty it.
#[derive(Default)]
pub(super) struct Captured {
    images: RwLock<Vec<Arc<StagingImage>>>,
    /// Spares a program that never blits the lock.
    is_used: AtomicBool,
}

impl Captured {
    pub(super) fn find(&self, handle: vk::Image) -> Option<Arc<StagingImage>> {
        let search = || self.images.read().iter().find(|image| image.image.handle == handle).cloned();
        self.is_used.load(Relaxed).then(search)?
    }

    pub(super) fn remove(&self, handle: vk::Image) -> bool {
        self.find(handle).inspect(|found| self.images.write().retain(|image| !Arc::ptr_eq(image, found))).is_some()
    }
}

pub(super) fn captured(device: &Device) -> &Captured {
    device.attachments.get()
}

/// Drops the staging images of a device that is being destroyed.
pub(crate) fn forget(device: &Device) {
    captured(device).images.write().clear();
}

enum Role {
    Source { dst: Arc<Device>, takes_resolves: bool },
    Destination { bridge: Arc<Bridge>, layout: Layout },
}

struct Request {
    device: Arc<Device>,
    extent: vk::Extent2D,
    role: Role,
    answer: Option<Result<Arc<StagingImage>>>,
}

thread_local! {
    static REQUEST: CallScoped<Request> = const { ManuallyDrop::new(RefCell::new(None)) };
}

fn capture(
    device: &Arc<Device>,
    extent: vk::Extent2D,
    role: Role,
    allocate: impl FnOnce(),
) -> Result<Arc<StagingImage>> {
    REQUEST.with(|slot| slot.replace(Some(Request { device: device.clone(), extent, role, answer: None })));
    allocate();
    let unanswered = Err(Error::Invalid("the GL stack made no image for a staging renderbuffer"));
    REQUEST.with(|slot| slot.take()).and_then(|request| request.answer).unwrap_or(unanswered)
}

impl StagingImage {
    /// `allocate` makes the stack of `src` create a renderbuffer of that size, on this thread. With `takes_resolves`, it
    /// can be the target of a blit from several samples.
    pub fn source(
        [src, dst]: [&Arc<Device>; 2],
        size: [u32; 2],
        takes_resolves: bool,
        allocate: impl FnOnce(),
    ) -> Result<Arc<Self>> {
        let extent = vk::Extent2D { width: size[0], height: size[1] };
        capture(src, extent, Role::Source { dst: dst.clone(), takes_resolves }, allocate)
    }

    /// The other end of a source. `allocate` makes the destination's stack create a renderbuffer like the source's.
    pub fn destination(&self, allocate: impl FnOnce()) -> Result<Arc<Self>> {
        let role = Role::Destination { bridge: self.bridge.clone(), layout: self.layout };
        capture(&self.bridge.dst.buffer.device, self.layout.extent, role, allocate)
    }
}

/// The image to give the stack, if this is the creation that its thread is waiting for. After a failure the stack makes
/// its own image, since not every stack survives being refused one.
///
/// # Safety
/// `info` is valid.
pub(super) unsafe fn intercept(device: &Arc<Device>, info: &vk::ImageCreateInfo<'_>) -> Option<vk::Image> {
    let is_plain = info.mip_levels == 1 && info.array_layers == 1 && info.samples == vk::SampleCountFlags::TYPE_1;
    let is_awaited = |request: &mut Request| {
        is_plain
            && request.answer.is_none()
            && Arc::ptr_eq(&request.device, device)
            && info.extent == request.extent.into()
    };
    let mut request = REQUEST.with(|slot| slot.borrow_mut().take_if(is_awaited))?;
    // SAFETY: `info` is valid, and only a plain one is awaited.
    let created = unsafe {
        match &request.role {
            Role::Source { dst, takes_resolves } => create_source([device, dst], *takes_resolves, info),
            Role::Destination { bridge, layout } => create_destination(bridge, *layout, info),
        }
    };
    let created = created.map(Arc::new);
    let handle = created.as_ref().ok().map(|image| {
        captured(device).is_used.store(true, Relaxed);
        captured(device).images.write().push(image.clone());
        image.image.handle
    });
    request.answer = Some(created);
    REQUEST.with(|slot| slot.replace(Some(request)));
    handle
}

/// # Safety
/// `info` is valid and plain.
unsafe fn create_source(
    [src, dst]: [&Arc<Device>; 2],
    takes_resolves: bool,
    info: &vk::ImageCreateInfo<'_>,
) -> Result<StagingImage> {
    let in_place = |route| {
        // SAFETY: `info` is valid and plain.
        let (linear, layout) = unsafe { linear(src, route, Place::Source, info) }?;
        if takes_resolves && !linear.takes_resolves {
            return Err(vk::Result::ERROR_FORMAT_NOT_SUPPORTED.into());
        }
        let bridge = Arc::new(linear.bind_new_bridge(dst, route, layout.size())?);
        Ok(StagingImage::new(linear.image, None, info.format, bridge, layout, true))
    };
    let copied = |route| {
        let layout = Layout::packed(info)?;
        let bridge = Arc::new(Bridge::new(src, dst, route, layout.size())?);
        // SAFETY: `info` is valid.
        unsafe { optimal(src, info, bridge, layout, true) }
    };
    // A lesser transport that can hold the image saves a pass at each end.
    let is_color = format::aspects(info.format) == vk::ImageAspectFlags::COLOR;
    if is_color && let Ok(image) = transfer::connect_directly(src, dst, in_place) {
        return Ok(image);
    }
    transfer::connect(src, dst, |route| in_place(route).or_else(|_: Error| copied(route)))
}

/// # Safety
/// `info` is valid and plain.
unsafe fn create_destination(
    bridge: &Arc<Bridge>,
    layout: Layout,
    info: &vk::ImageCreateInfo<'_>,
) -> Result<StagingImage> {
    let device = &bridge.dst.buffer.device;
    if !layout.can_become(info.format, bridge.arrival().is_mappable()) {
        let reason = format!("one GPU stages this format as {:?} and the other as {:?}", layout.format, info.format);
        return Err(Error::Refused(vk::Result::ERROR_FORMAT_NOT_SUPPORTED, reason));
    }
    let in_place = || {
        // SAFETY: `info` is valid and plain.
        let (linear, own) =
            unsafe { linear(device, bridge.route, Place::Destination { row_pitch: layout.row_pitch() }, info) }.ok()?;
        if own != layout {
            return None;
        }
        let import = linear.bind_destination(bridge).ok()?;
        Some(StagingImage::new(linear.image, None, info.format, bridge.clone(), layout, false).holding(import))
    };
    // SAFETY: `info` is valid.
    in_place().map_or_else(|| unsafe { optimal(device, info, bridge.clone(), layout, false) }, Ok)
}

/// A linear image that does all that the stack expects of the optimal one that it asked for.
///
/// # Safety
/// `info` is valid and plain.
unsafe fn linear(
    device: &Arc<Device>,
    route: Route,
    place: Place,
    info: &vk::ImageCreateInfo<'_>,
) -> Result<(LinearImage, Layout)> {
    use vk::FormatFeatureFlags as Features;
    let used = Features::BLIT_SRC
        | Features::BLIT_DST
        | Features::COLOR_ATTACHMENT
        | Features::SAMPLED_IMAGE
        | Features::SAMPLED_IMAGE_FILTER_LINEAR;
    // SAFETY: the physical device belongs to the instance.
    let features =
        unsafe { device.instance.next.get_physical_device_format_properties(device.physical.handle, info.format) };
    let unsupported = Error::from(vk::Result::ERROR_FORMAT_NOT_SUPPORTED);
    if format::aspects(info.format) != vk::ImageAspectFlags::COLOR {
        return Err(unsupported);
    }
    // Zink asks for host copies wherever a format has them, but makes none to a renderbuffer. Modifiers may lack them.
    let unused = if has_layouts(device) { vk::ImageUsageFlags::HOST_TRANSFER_EXT } else { Default::default() };
    let info = &info.usage(info.usage & !unused);
    // SAFETY: `info` is valid and plain, and has a colour format.
    let linear = unsafe { LinearImage::new(device, route, place, features.optimal_tiling_features & used, info) }?;
    Layout::of_linear(info, linear.layout).map(|layout| (linear, layout)).ok_or(unsupported)
}

/// # Safety
/// `info` is valid.
unsafe fn optimal(
    device: &Arc<Device>,
    info: &vk::ImageCreateInfo<'_>,
    bridge: Arc<Bridge>,
    layout: Layout,
    is_source: bool,
) -> Result<StagingImage> {
    let copied = if is_source { vk::ImageUsageFlags::TRANSFER_SRC } else { vk::ImageUsageFlags::TRANSFER_DST };
    // SAFETY: every format that can be rendered to can be copied, and the memory meets the image's requirements.
    unsafe {
        let image = Owned::new(device, device.next.create_image(&info.usage(info.usage | copied), None)?);
        let memory = Memory::new(device, device.next.get_image_memory_requirements(image.handle), Kind::LOCAL)?;
        device.next.bind_image_memory(image.handle, memory.allocation.handle, 0)?;
        Ok(StagingImage::new(image, Some(memory), info.format, bridge, layout, is_source))
    }
}
