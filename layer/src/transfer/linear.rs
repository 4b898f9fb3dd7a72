//! Images that lie in a bridge's own memory, so that no copy stands between them and the other device.

use std::{ptr, sync::Arc};

use ash::{ext, khr, nv, vk};
use tandem_core::transport::Transport;

use super::{
    bridge::Bridge,
    format,
    memory::{Memory, Wanted},
    route::Route,
    sharing,
};
use crate::{Device, Result, chain, objects::Owned};

type Features = vk::FormatFeatureFlags;

const UNSUPPORTED: vk::Result = vk::Result::ERROR_FORMAT_NOT_SUPPORTED;
/// The one DRM format modifier that cards of all vendors have, and whose rows a buffer can describe.
const DRM_FORMAT_MOD_LINEAR: u64 = 0;
/// The strictest that drivers ask of a row's pitch, in bytes.
const COMMON_PITCH_ALIGNMENT: u64 = 256;
const LAVAPIPE_BLOCK_ROWS: u32 = 4;

/// Which end of a bridge an image is for.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Place {
    Source,
    /// Its rows must have the source's pitch.
    Destination {
        row_pitch: u64,
    },
}

#[derive(Clone, Copy, PartialEq)]
enum Tiling {
    Linear,
    /// Radv shares an image as a dma-buf only with a modifier. With no pitch, the driver chooses one.
    Modifier {
        row_pitch: Option<u64>,
    },
}

impl Tiling {
    fn to_vulkan(self) -> vk::ImageTiling {
        if self == Self::Linear { vk::ImageTiling::LINEAR } else { vk::ImageTiling::DRM_FORMAT_MODIFIER_EXT }
    }
}

/// In the general layout its rows are the bytes of the bridge, as `layout` says.
pub(crate) struct LinearImage {
    pub image: Owned<vk::Image>,
    pub layout: vk::SubresourceLayout,
    /// NVIDIA's linear attachments can only be drawn on.
    pub takes_resolves: bool,
    needs: Wanted,
}

impl LinearImage {
    /// Creates the image that `info` describes, but linear, with `features`, and fit for one end of `route`.
    ///
    /// # Safety
    /// `info` is valid, and describes a 2D colour image with one level, layer and sample.
    pub unsafe fn new(
        device: &Arc<Device>,
        route: Route,
        place: Place,
        features: Features,
        info: &vk::ImageCreateInfo<'_>,
    ) -> Result<Self> {
        let texel_bytes = format::planes(info.format).next().ok_or(UNSUPPORTED)?.1;
        let common_pitch =
            (u64::from(info.extent.width) * u64::from(texel_bytes)).next_multiple_of(COMMON_PITCH_ALIGNMENT);
        let pitches = match place {
            Place::Source if common_pitch.is_multiple_of(texel_bytes.into()) => &[Some(common_pitch), None][..],
            Place::Source => &[None],
            Place::Destination { row_pitch } => &[Some(row_pitch)],
        };
        let has_modifiers =
            route == Route::Across(Transport::DmaBuf) && device.extensions.has(ext::image_drm_format_modifier::NAME);
        let modifiers = pitches.iter().filter(|_| has_modifiers).map(|&row_pitch| Tiling::Modifier { row_pitch });
        for tiling in modifiers.chain([Tiling::Linear]) {
            let (plain, by_extension) = tiling_features(device, info.format, tiling);
            if !(plain | by_extension).contains(features) {
                continue;
            }
            // SAFETY: `info` is as this function asks, and a modifier is tried only with its extension.
            match unsafe { Self::with_tiling(device, route, place, tiling, info) } {
                Ok(image) if image.suits(place) => {
                    let how = if tiling == Tiling::Linear { "linear tiling" } else { "the linear modifier" };
                    log::debug!("GPU {} has a {:?} image with {how}", device.gpu().id, info.format);
                    return Ok(Self { takes_resolves: plain.contains(Features::COLOR_ATTACHMENT), ..image });
                }
                Err(error) if error.is_passing() => return Err(error),
                Ok(_) | Err(_) => {}
            }
        }
        Err(UNSUPPORTED.into())
    }

    /// # Safety
    /// `info` is as for [`Self::new`], and the device has the extension of `tiling`.
    unsafe fn with_tiling(
        device: &Arc<Device>,
        route: Route,
        place: Place,
        tiling: Tiling,
        info: &vk::ImageCreateInfo<'_>,
    ) -> Result<Self> {
        let mut info = info.tiling(tiling.to_vulkan()).initial_layout(vk::ImageLayout::UNDEFINED);
        let kind = vk::StructureType::IMAGE_FORMAT_LIST_CREATE_INFO;
        // SAFETY: a valid create-info has a valid chain, and `kind` names this structure.
        let listed = unsafe { chain::find::<vk::ImageFormatListCreateInfo<'_>>(info.p_next, kind) };
        let mut formats = listed.map(|list| vk::ImageFormatListCreateInfo { p_next: ptr::null(), ..*list });
        // With a modifier, a mutable format needs a list. GL stacks only ever switch sRGB on and off.
        let views = format::with_and_without_srgb(info.format);
        let mut own_list = vk::ImageFormatListCreateInfo::default().view_formats(&views);
        if tiling != Tiling::Linear && info.flags.contains(vk::ImageCreateFlags::MUTABLE_FORMAT) {
            match formats {
                None if device.instance.stack.is_some() => {
                    formats = Some(own_list);
                    own_list.p_next = info.p_next;
                    info.p_next = ptr::from_ref(&own_list).cast();
                }
                Some(list) if list.view_format_count > 0 => {}
                _ => return Err(UNSUPPORTED.into()),
            }
        }
        check_support(device, route, place, &info, formats)?;

        let mut external =
            route.handle_type().map(|kind| vk::ExternalMemoryImageCreateInfo::default().handle_types(kind));
        let mut any_pitch =
            vk::ImageDrmFormatModifierListCreateInfoEXT::default().drm_format_modifiers(&[DRM_FORMAT_MOD_LINEAR]);
        let mut plane = [vk::SubresourceLayout::default()];
        let mut explicit = vk::ImageDrmFormatModifierExplicitCreateInfoEXT::default();
        let mut info = external.as_mut().map_or(info, |external| info.push_next(external));
        match tiling {
            Tiling::Linear => {}
            Tiling::Modifier { row_pitch: None } => info = info.push_next(&mut any_pitch),
            Tiling::Modifier { row_pitch: Some(row_pitch) } => {
                plane[0].row_pitch = row_pitch;
                explicit = explicit.drm_format_modifier(DRM_FORMAT_MOD_LINEAR).plane_layouts(&plane);
                info = info.push_next(&mut explicit);
            }
        }
        let aspect = if tiling == Tiling::Linear {
            vk::ImageAspectFlags::COLOR
        } else {
            vk::ImageAspectFlags::MEMORY_PLANE_0_EXT
        };
        // SAFETY: the driver has just said that it supports this image, which has one plane.
        let (image, layout) = unsafe {
            let image = Owned::new(device, device.next.create_image(&info, None)?);
            let layout = device
                .next
                .get_image_subresource_layout(image.handle, vk::ImageSubresource::default().aspect_mask(aspect));
            (image, layout)
        };
        let mut needs = memory_needs(&image);
        if place == Place::Source && tiling != Tiling::Linear && needs.dedicated_to.is_none() {
            // Lavapipe sizes an image by its own pitch, whichever it was given, and draws whole blocks of rows.
            let rows = info.extent.height.next_multiple_of(LAVAPIPE_BLOCK_ROWS);
            needs.size = needs.size.max(layout.row_pitch * u64::from(rows));
        }
        // Only a dma-buf can be dedicated to an image on one device and be something else on the other.
        if needs.dedicated_to.is_some() && route != Route::Across(Transport::DmaBuf) {
            return Err(UNSUPPORTED.into());
        }
        Ok(Self { image, layout, takes_resolves: false, needs })
    }

    fn suits(&self, place: Place) -> bool {
        place == Place::Source
            || self.layout.offset == 0 && place == Place::Destination { row_pitch: self.layout.row_pitch }
    }

    /// Gives a source its memory: a new bridge of at least `size` bytes, which the caller keeps for as long as the image.
    pub fn bind_new_bridge(&self, dst: &Arc<Device>, route: Route, size: u64) -> Result<Bridge> {
        let wanted = Wanted { size: self.needs.size.max(size), ..self.needs };
        let bridge = Bridge::for_image([&self.image.device, dst], route, wanted)?;
        self.bind(&bridge.src.memory)?;
        Ok(bridge)
    }

    /// Puts a destination into `bridge`. Where that takes an import of its own, the caller keeps it with the image.
    pub fn bind_destination(&self, bridge: &Bridge) -> Result<Option<Memory>> {
        let exported = &bridge.src.memory;
        if self.needs.dedicated_to.is_none() && bridge.dst.memory.holds(self.needs) {
            return self.bind(&bridge.dst.memory).map(|()| None);
        }
        if bridge.route != Route::Across(Transport::DmaBuf) || self.needs.size > exported.size {
            return Err(UNSUPPORTED.into());
        }
        let import = || sharing::import_dma_buf(exported, &self.image.device, self.needs);
        let memory = exported.allocation.device.while_alive(import)?;
        self.bind(&memory).map(|()| Some(memory))
    }

    fn bind(&self, memory: &Memory) -> Result<()> {
        if !memory.holds(self.needs) {
            return Err(UNSUPPORTED.into());
        }
        // SAFETY: the memory meets the image's requirements.
        Ok(unsafe { self.image.device.next.bind_image_memory(self.image.handle, memory.allocation.handle, 0) }?)
    }
}

fn memory_needs(image: &Owned<vk::Image>) -> Wanted {
    let device = &image.device;
    if !device.extensions.has(khr::dedicated_allocation::NAME) {
        // SAFETY: the image is this device's.
        return unsafe { device.next.get_image_memory_requirements(image.handle) }.into();
    }
    let query = khr::get_memory_requirements2::DeviceFn::load(|name| device.next.resolve(name));
    let info = vk::ImageMemoryRequirementsInfo2::default().image(image.handle);
    let mut dedicated = vk::MemoryDedicatedRequirements::default();
    let mut answer = vk::MemoryRequirements2::default().push_next(&mut dedicated);
    // SAFETY: the layer enables this command's extension wherever that of dedicated allocations is enabled.
    unsafe { (query.get_image_memory_requirements2_khr)(device.next.handle(), &info, &mut answer) };
    let needs = Wanted::from(answer.memory_requirements);
    Wanted { dedicated_to: (dedicated.requires_dedicated_allocation != vk::FALSE).then_some(image.handle), ..needs }
}

/// The tiling's features, and those that an extension adds.
fn tiling_features(device: &Device, format: vk::Format, tiling: Tiling) -> (Features, Features) {
    let ask = |answer: &mut vk::FormatProperties2<'_>| {
        let query = device.instance.properties2.get_physical_device_format_properties2_khr;
        // SAFETY: the layer enabled this command's extension, and each chain below is of extensions that the GPU has.
        unsafe { query(device.physical.handle, format, answer) };
    };
    if tiling != Tiling::Linear {
        let mut list = vk::DrmFormatModifierPropertiesListEXT::default();
        ask(&mut vk::FormatProperties2::default().push_next(&mut list));
        let mut modifiers =
            vec![vk::DrmFormatModifierPropertiesEXT::default(); list.drm_format_modifier_count as usize];
        ask(&mut vk::FormatProperties2::default().push_next(&mut list.drm_format_modifier_properties(&mut modifiers)));
        let linear = modifiers.iter().find(|listed| listed.drm_format_modifier == DRM_FORMAT_MOD_LINEAR);
        let features = linear.map_or(Features::empty(), |linear| linear.drm_format_modifier_tiling_features);
        return (features, Features::empty());
    }
    // NVIDIA draws on linear images only by an extension, whose feature is among the wide ones.
    let has_attachments = device.extensions.has(nv::linear_color_attachment::NAME);
    let (mut wide, answer) = (vk::FormatProperties3::default(), vk::FormatProperties2::default());
    let mut answer = if has_attachments { answer.push_next(&mut wide) } else { answer };
    ask(&mut answer);
    let features = answer.format_properties.linear_tiling_features;
    let is_attachment = wide.linear_tiling_features.contains(vk::FormatFeatureFlags2::LINEAR_COLOR_ATTACHMENT_NV);
    (features, if is_attachment { Features::COLOR_ATTACHMENT } else { Features::empty() })
}

fn check_support(
    device: &Device,
    route: Route,
    place: Place,
    info: &vk::ImageCreateInfo<'_>,
    mut formats: Option<vk::ImageFormatListCreateInfo<'_>>,
) -> Result<()> {
    let mut handle =
        route.handle_type().map(|kind| vk::PhysicalDeviceExternalImageFormatInfo::default().handle_type(kind));
    let mut modifier = (info.tiling == vk::ImageTiling::DRM_FORMAT_MODIFIER_EXT).then(|| {
        vk::PhysicalDeviceImageDrmFormatModifierInfoEXT {
            drm_format_modifier: DRM_FORMAT_MOD_LINEAR,
            sharing_mode: info.sharing_mode,
            queue_family_index_count: info.queue_family_index_count,
            p_queue_family_indices: info.p_queue_family_indices,
            ..Default::default()
        }
    });
    let question = vk::PhysicalDeviceImageFormatInfo2::default().format(info.format).ty(vk::ImageType::TYPE_2D);
    let question = question.tiling(info.tiling).usage(info.usage).flags(info.flags);
    let question = handle.as_mut().map_or(question, |handle| question.push_next(handle));
    let question = modifier.as_mut().map_or(question, |modifier| question.push_next(modifier));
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
    let mut features = external.external_memory_properties.external_memory_features;
    if device.extensions.has(khr::dedicated_allocation::NAME) {
        // The image's memory requirements will say the same.
        features &= !vk::ExternalMemoryFeatureFlags::DEDICATED_ONLY;
    }
    let is_shareable = route.handle_type().is_none() || route.is_allowed_by(device, features, place == Place::Source);
    if fits && is_shareable { Ok(()) } else { Err(UNSUPPORTED.into()) }
}
