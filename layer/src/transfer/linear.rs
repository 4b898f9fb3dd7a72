//! Images that lie in a bridge's own memory, so that no copy stands between them and the other device.

use std::sync::Arc;

use ash::vk;

use super::{Route, memory::Memory};
use crate::{Device, Result, chain, objects::Owned};

const UNSUPPORTED: vk::Result = vk::Result::ERROR_FORMAT_NOT_SUPPORTED;

/// In the general layout its rows are the bytes of the bridge, as `layout` says.
pub(crate) struct LinearImage {
    pub image: Owned<vk::Image>,
    pub layout: vk::SubresourceLayout,
    pub needs: vk::MemoryRequirements,
}

impl LinearImage {
    /// Creates the image that `info` describes, but linear and fit for one end of `route`.
    ///
    /// # Safety
    /// `info` is valid, and describes a 2D colour image with one level, layer and sample.
    pub unsafe fn new(
        device: &Arc<Device>,
        route: Route,
        is_source: bool,
        info: &vk::ImageCreateInfo<'_>,
    ) -> Result<Self> {
        let kind = vk::StructureType::IMAGE_FORMAT_LIST_CREATE_INFO;
        // SAFETY: the caller's contract.
        let formats = unsafe { chain::find::<vk::ImageFormatListCreateInfo<'_>>(info.p_next, kind) };
        let formats = formats.map(|list| vk::ImageFormatListCreateInfo { p_next: std::ptr::null(), ..*list });
        check_support(device, route, is_source, info, formats)?;

        let mut external = vk::ExternalMemoryImageCreateInfo { p_next: info.p_next, ..Default::default() };
        let mut info = info.tiling(vk::ImageTiling::LINEAR).initial_layout(vk::ImageLayout::UNDEFINED);
        if let Some(handle_type) = route.handle_type() {
            external.handle_types = handle_type;
            info.p_next = std::ptr::from_ref(&external).cast();
        }
        let color = vk::ImageSubresource::default().aspect_mask(vk::ImageAspectFlags::COLOR);
        // SAFETY: the driver has just said that it supports this image.
        unsafe {
            let image = Owned::new(device, device.next.create_image(&info, None)?);
            let layout = device.next.get_image_subresource_layout(image.handle, color);
            let needs = device.next.get_image_memory_requirements(image.handle);
            Ok(Self { image, layout, needs })
        }
    }

    /// The caller keeps `memory` alive for as long as the image.
    pub fn bind(&self, memory: &Memory) -> Result<()> {
        if !memory.holds(self.needs) {
            return Err(UNSUPPORTED.into());
        }
        // SAFETY: the memory meets the image's requirements.
        Ok(unsafe { self.image.device.next.bind_image_memory(self.image.handle, memory.allocation.handle, 0) }?)
    }
}

fn check_support(
    device: &Device,
    route: Route,
    is_source: bool,
    info: &vk::ImageCreateInfo<'_>,
    mut formats: Option<vk::ImageFormatListCreateInfo<'_>>,
) -> Result<()> {
    let mut handle =
        route.handle_type().map(|kind| vk::PhysicalDeviceExternalImageFormatInfo::default().handle_type(kind));
    let question = vk::PhysicalDeviceImageFormatInfo2::default().format(info.format).ty(vk::ImageType::TYPE_2D);
    let question = question.tiling(vk::ImageTiling::LINEAR).usage(info.usage).flags(info.flags);
    let question = handle.as_mut().map_or(question, |handle| question.push_next(handle));
    let question = formats.as_mut().map_or(question, |formats| question.push_next(formats));
    let mut external = vk::ExternalImageFormatProperties::default();
    let answer = vk::ImageFormatProperties2::default();
    // SwiftShader crashes on an external answer to a question with no handle type.
    let mut answer = if route.handle_type().is_some() { answer.push_next(&mut external) } else { answer };
    let query = device.instance.properties2.get_physical_device_image_format_properties2_khr;
    // SAFETY: the layer enabled the extensions of this command and of these structures.
    unsafe { query(device.physical.handle, &question, &mut answer) }.result()?;

    let largest = answer.image_format_properties.max_extent;
    let fits = info.extent.width <= largest.width && info.extent.height <= largest.height;
    let is_shareable =
        route.handle_type().is_none() || route.is_allowed_by(device, &external.external_memory_properties, is_source);
    if fits && is_shareable { Ok(()) } else { Err(UNSUPPORTED.into()) }
}
