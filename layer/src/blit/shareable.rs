//! A program's images that lie in a bridge, so that the other device reads them where they are.

use std::{collections::BTreeMap, sync::Arc};

use ash::vk;
use parking_lot::{Mutex, MutexGuard};
use tandem_api::BlitImage;

use super::{packing::Packing, request::require};
use crate::{
    Device, Error, Result,
    transfer::{self, Bridge, LinearImage, Place, Route, format},
};

const UNSUPPORTED: vk::Result = vk::Result::ERROR_FORMAT_NOT_SUPPORTED;

/// A device's shareable images. Each holds the device, until [`Shareable::remove_all`] breaks the cycle.
#[derive(Default)]
struct Images(Mutex<BTreeMap<vk::Image, Arc<Shareable>>>);

fn images(device: &Device) -> MutexGuard<'_, BTreeMap<vk::Image, Arc<Shareable>>> {
    device.attachments.get::<Images>().0.lock()
}

pub(super) struct Shareable {
    linear: LinearImage,
    pub bridge: Arc<Bridge>,
    pub packing: Packing,
    format: vk::Format,
    extent: vk::Extent3D,
    /// Such an image belongs to no queue family of its device.
    pub is_concurrent: bool,
}

impl Shareable {
    /// # Safety
    /// `info` is valid, and describes a 2D colour image with one level, layer and sample.
    unsafe fn new(devices: [&Arc<Device>; 2], route: Route, info: &vk::ImageCreateInfo<'_>) -> Result<Self> {
        let drawn = info.usage.contains(vk::ImageUsageFlags::COLOR_ATTACHMENT);
        let features = if drawn { vk::FormatFeatureFlags::COLOR_ATTACHMENT } else { vk::FormatFeatureFlags::empty() };
        // SAFETY: `info` is valid, and has one level, layer and sample of colour.
        let linear = unsafe { LinearImage::new(devices[0], route, Place::Source, features, info) }?;
        let packing = Packing::of_linear(info.format, info.extent.height, linear.layout).ok_or(UNSUPPORTED)?;
        let bridge = Arc::new(linear.bind_new_bridge(devices[1], route, packing.size)?);
        let is_concurrent = info.sharing_mode == vk::SharingMode::CONCURRENT;
        Ok(Self { linear, bridge, packing, format: info.format, extent: info.extent, is_concurrent })
    }

    /// The shareable image that `image` describes, if it is one.
    pub fn find(device: &Device, image: &BlitImage) -> Result<Option<Arc<Self>>> {
        let Some(found) = images(device).get(&image.image).cloned() else { return Ok(None) };
        let is_plain = (image.mip_level, image.array_layer, image.z, image.samples.as_raw()) == (0, 0, 0, 1);
        let is_true = is_plain && found.format == image.format && found.extent == image.extent.into();
        require(is_true, "a shareable image is not as the blit describes it")?;
        Ok(Some(found))
    }

    pub fn reader(&self) -> &Arc<Device> {
        &self.bridge.dst.buffer.device
    }

    /// Drops the images that the program has left on `device`, and returns their readers.
    pub fn remove_all(device: &Device) -> Vec<Arc<Device>> {
        let removed = std::mem::take(&mut *images(device));
        removed.values().map(|image| image.reader().clone()).collect()
    }
}

/// # Safety
/// What `info` points to is valid.
pub(crate) unsafe fn create(src: &Arc<Device>, dst: &Arc<Device>, info: &vk::ImageCreateInfo<'_>) -> Result<vk::Image> {
    require(info.s_type == vk::StructureType::IMAGE_CREATE_INFO, "the create-info has the wrong sType")?;
    let is_flat = info.image_type == vk::ImageType::TYPE_2D && info.extent.depth == 1;
    let is_single = info.mip_levels == 1 && info.array_layers == 1 && info.samples == vk::SampleCountFlags::TYPE_1;
    require(is_flat && is_single, "a shareable image is 2D, with one level, layer and sample")?;
    require(info.extent.width > 0 && info.extent.height > 0, "the extent is empty")?;
    use vk::ImageCreateFlags as Flags;
    let own_memory = Flags::SPARSE_BINDING | Flags::SPARSE_RESIDENCY | Flags::SPARSE_ALIASED | Flags::PROTECTED;
    require(!info.flags.intersects(own_memory), "a shareable image is neither sparse nor protected")?;
    let aspects = format::aspects(info.format);
    let is_color = info.format != vk::Format::UNDEFINED && vk::ImageAspectFlags::COLOR.contains(aspects);
    require(is_color, "a shareable image has a colour format")?;
    if aspects.is_empty() {
        return Err(UNSUPPORTED.into());
    }

    // A blit that cannot read it in place copies from it as from any image.
    let info = info.usage(info.usage | vk::ImageUsageFlags::TRANSFER_SRC);
    // SAFETY: `info` is valid, and has been checked to describe one 2D colour level, layer and sample.
    let created = transfer::connect_directly(src, dst, |route| unsafe { Shareable::new([src, dst], route, &info) });
    let shareable = created.map_err(|error| if error.is_passing() { error } else { UNSUPPORTED.into() })?;
    let handle = shareable.linear.image.handle;
    images(src).insert(handle, Arc::new(shareable));
    Ok(handle)
}

pub(crate) fn destroy(device: &Arc<Device>, image: vk::Image) -> Result<()> {
    let removed = images(device).remove(&image);
    let reader = removed.ok_or(Error::Invalid("the device has no such shareable image"))?.reader().clone();
    super::release_finished(&[device.clone(), reader]);
    Ok(())
}
