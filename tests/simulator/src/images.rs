//! The creation of images. One with a DRM format modifier is a linear one to the driver.

use std::ptr;

use ash::{
    prelude::VkResult,
    vk::{self, ExternalMemoryHandleTypeFlags as HandleTypes, ImageTiling as Tiling},
};

use crate::{
    chain, complain,
    device::Device,
    external,
    formats::{self, LINEAR_MODIFIER},
    hardware::Vendor,
    objects::Traits,
};

const COLOR: vk::ImageSubresource =
    vk::ImageSubresource { aspect_mask: vk::ImageAspectFlags::COLOR, mip_level: 0, array_layer: 0 };

/// # Safety
/// `info` is valid.
pub unsafe fn create(
    device: &Device,
    info: &vk::ImageCreateInfo<'_>,
    allocator: Option<&vk::AllocationCallbacks<'_>>,
) -> VkResult<(vk::Image, Traits)> {
    let hardware = &device.hardware;
    // SAFETY: a valid create-info has a valid chain.
    let (external, explicit) = unsafe {
        (
            chain::find::<vk::ExternalMemoryImageCreateInfo<'_>>(info.p_next),
            chain::find::<vk::ImageDrmFormatModifierExplicitCreateInfoEXT<'_>>(info.p_next),
        )
    };
    let external = external.map_or(HandleTypes::empty(), |external| external.handle_types);
    let tiling = formats::real_tiling(hardware, info.format, info.tiling)
        .inspect_err(|_| complain("format", format_args!("there is no {:?} {:?} image", info.tiling, info.format)))?;
    if external::refuses_image(hardware, external, info.tiling) {
        complain("external", format_args!("an image of {:?} tiling cannot be shared as {external:?}", info.tiling));
    }

    let backing = vk::ExternalMemoryImageCreateInfo::default().handle_types(external::BACKING);
    let mut real = info.tiling(tiling);
    if external::is_emulated(hardware, external) {
        real.p_next = ptr::from_ref(&backing).cast();
    } else if tiling != info.tiling {
        real.p_next = ptr::null();
    }
    // SAFETY: the driver takes this tiling and chain, and an explicit modifier has one plane's layout.
    let image = unsafe {
        let image = device.next.create_image(&real, allocator)?;
        if let Some(explicit) = explicit.filter(|_| tiling != info.tiling) {
            // Like AMD's GFX10, the driver has one pitch for each width.
            let (asked, own) = (*explicit.p_plane_layouts, device.next.get_image_subresource_layout(image, COLOR));
            if (explicit.drm_format_modifier, asked.offset, asked.row_pitch) != (LINEAR_MODIFIER, 0, own.row_pitch) {
                device.next.destroy_image(image, allocator);
                return Err(vk::Result::ERROR_INVALID_DRM_FORMAT_MODIFIER_PLANE_LAYOUT_EXT);
            }
        }
        image
    };
    let is_dedicated = hardware.vendor == Some(Vendor::Amd) && !external.is_empty() && info.tiling != Tiling::LINEAR;
    let is_linear_attachment = tiling == Tiling::LINEAR && info.usage.contains(vk::ImageUsageFlags::COLOR_ATTACHMENT);
    Ok((image, Traits { tiling: Some(info.tiling), is_dedicated, is_linear_attachment }))
}

/// # Safety
/// `info` is valid.
pub unsafe fn create_view(
    device: &Device,
    info: &vk::ImageViewCreateInfo<'_>,
    allocator: Option<&vk::AllocationCallbacks<'_>>,
) -> VkResult<(vk::ImageView, Traits)> {
    // The image alone is valid without the feature, and vulkaninfo makes one.
    let needs_feature =
        device.hardware.vendor == Some(Vendor::Nvidia) && device.traits(info.image).is_linear_attachment;
    if needs_feature && !device.has_linear_attachments {
        complain("format", "a linear attachment got a view without the feature linearColorAttachment");
    }
    // SAFETY: the caller's contract.
    Ok((unsafe { device.next.create_image_view(info, allocator) }?, Traits::default()))
}

pub unsafe extern "system" fn subresource_layout(
    handle: vk::Device,
    image: vk::Image,
    subresource: &vk::ImageSubresource,
    out: &mut vk::SubresourceLayout,
) {
    let is_plane = subresource.aspect_mask == vk::ImageAspectFlags::MEMORY_PLANE_0_EXT;
    // SAFETY: the device and its image are live.
    unsafe {
        let device = Device::of(handle);
        let is_emulated = is_plane && device.hardware.vendor.is_some();
        *out = device.next.get_image_subresource_layout(image, if is_emulated { COLOR } else { *subresource });
    }
}

pub extern "system" fn modifier_properties(
    _: vk::Device,
    _: vk::Image,
    out: &mut vk::ImageDrmFormatModifierPropertiesEXT<'_>,
) -> vk::Result {
    out.drm_format_modifier = LINEAR_MODIFIER;
    vk::Result::SUCCESS
}
