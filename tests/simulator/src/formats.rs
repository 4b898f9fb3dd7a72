//! What a simulated GPU can do with each format and tiling. The one DRM format modifier is the linear one.

use ash::{
    prelude::VkResult,
    vk::{self, FormatFeatureFlags as Features, FormatFeatureFlags2 as Features2, ImageTiling as Tiling},
};

use crate::{
    chain, code,
    hardware::{Hardware, Vendor},
    instance::Instance,
};

pub const LINEAR_MODIFIER: u64 = 0;
pub const UNSUPPORTED: vk::Result = vk::Result::ERROR_FORMAT_NOT_SUPPORTED;

fn is_missing(hardware: &Hardware, format: vk::Format) -> bool {
    hardware.vendor == Some(Vendor::Amd)
        && [vk::Format::D24_UNORM_S8_UINT, vk::Format::X8_D24_UNORM_PACK32].contains(&format)
}

fn has_depth_or_stencil(format: vk::Format) -> bool {
    (vk::Format::D16_UNORM..=vk::Format::D32_SFLOAT_S8_UINT).contains(&format)
}

/// The features of linear and of optimal tiling, given the driver's.
fn restrict(hardware: &Hardware, format: vk::Format, [mut linear, optimal]: [Features2; 2]) -> [Features2; 2] {
    if is_missing(hardware, format) {
        return [Features2::empty(); 2];
    }
    if hardware.vendor.is_some() && has_depth_or_stencil(format) {
        linear = Features2::empty();
    }
    if hardware.vendor == Some(Vendor::Nvidia) && linear.contains(Features2::COLOR_ATTACHMENT) {
        linear = linear & !Features2::COLOR_ATTACHMENT | Features2::LINEAR_COLOR_ATTACHMENT_NV;
    }
    [linear, optimal]
}

fn narrow(features: Features2) -> Features {
    Features::from_raw(features.as_raw() as u32 & i32::MAX as u32)
}

fn restrict_narrow(hardware: &Hardware, format: vk::Format, out: &mut vk::FormatProperties) -> Features2 {
    let real = [out.linear_tiling_features, out.optimal_tiling_features];
    let [linear, optimal] = restrict(hardware, format, real.map(|bits| Features2::from_raw(bits.as_raw().into())));
    (out.linear_tiling_features, out.optimal_tiling_features) = (narrow(linear), narrow(optimal));
    linear
}

pub unsafe extern "system" fn properties(
    physical: vk::PhysicalDevice,
    format: vk::Format,
    out: &mut vk::FormatProperties,
) {
    // SAFETY: the loader passes a live physical device.
    unsafe {
        let (instance, hardware) = Instance::with_hardware(physical);
        *out = instance.next.get_physical_device_format_properties(physical, format);
        restrict_narrow(&hardware, format, out);
    }
}

pub unsafe extern "system" fn properties2(
    physical: vk::PhysicalDevice,
    format: vk::Format,
    out: &mut vk::FormatProperties2<'_>,
) {
    // SAFETY: the physical device is live, an output chain is writable, and each list has room for its count.
    unsafe {
        let (instance, hardware) = Instance::with_hardware(physical);
        if hardware.vendor.is_none() {
            return instance.next.get_physical_device_format_properties2(physical, format, out);
        }
        let mut wide = vk::FormatProperties3::default();
        let mut real = vk::FormatProperties2::default().push_next(&mut wide);
        instance.next.get_physical_device_format_properties2(physical, format, &mut real);
        out.format_properties = real.format_properties;
        let linear = restrict_narrow(&hardware, format, &mut out.format_properties);
        chain::edit(out.p_next, |out: &mut vk::FormatProperties3<'_>| {
            out.buffer_features = wide.buffer_features;
            [out.linear_tiling_features, out.optimal_tiling_features] =
                restrict(&hardware, format, [wide.linear_tiling_features, wide.optimal_tiling_features]);
        });

        let modifiers: &[u64] = if linear.is_empty() { &[] } else { &[LINEAR_MODIFIER] };
        macro_rules! list_modifiers {
            ($list:ty, $features:expr) => {
                chain::edit(out.p_next, |list: &mut $list| {
                    let (count, array) = (&mut list.drm_format_modifier_count, list.p_drm_format_modifier_properties);
                    let _ = chain::count_then_fill(modifiers, count, array, |&modifier, out| {
                        *out = out.drm_format_modifier(modifier).drm_format_modifier_plane_count(1);
                        out.drm_format_modifier_tiling_features = $features;
                    });
                })
            };
        }
        list_modifiers!(vk::DrmFormatModifierPropertiesListEXT<'_>, narrow(linear));
        list_modifiers!(vk::DrmFormatModifierPropertiesList2EXT<'_>, linear);
    }
}

/// The tiling to ask of the driver, if the hardware has such images.
pub fn real_tiling(hardware: &Hardware, format: vk::Format, tiling: Tiling) -> VkResult<Tiling> {
    let is_card = hardware.vendor.is_some();
    if is_missing(hardware, format) || is_card && tiling != Tiling::OPTIMAL && has_depth_or_stencil(format) {
        return Err(UNSUPPORTED);
    }
    Ok(if is_card && tiling == Tiling::DRM_FORMAT_MODIFIER_EXT { Tiling::LINEAR } else { tiling })
}

pub unsafe extern "system" fn image_properties(
    physical: vk::PhysicalDevice,
    format: vk::Format,
    kind: vk::ImageType,
    tiling: Tiling,
    usage: vk::ImageUsageFlags,
    flags: vk::ImageCreateFlags,
    out: &mut vk::ImageFormatProperties,
) -> vk::Result {
    // SAFETY: the loader passes a live physical device.
    code(|| unsafe {
        let (instance, hardware) = Instance::with_hardware(physical);
        let tiling = real_tiling(&hardware, format, tiling)?;
        *out =
            instance.next.get_physical_device_image_format_properties(physical, format, kind, tiling, usage, flags)?;
        Ok(())
    })
}
