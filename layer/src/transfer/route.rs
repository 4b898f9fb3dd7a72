//! The way that a bridge takes, and what drivers say of it.

use ash::{ext, vk};
use tandem_core::transport::Transport;

use crate::{Device, sys};

type HandleType = vk::ExternalMemoryHandleTypeFlags;

pub(super) const BUFFER_USAGE: vk::BufferUsageFlags = vk::BufferUsageFlags::from_raw(
    vk::BufferUsageFlags::TRANSFER_SRC.as_raw() | vk::BufferUsageFlags::TRANSFER_DST.as_raw(),
);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Route {
    /// Both ends are on one `VkDevice`.
    Local,
    Across(Transport),
}

impl Route {
    pub fn handle_type(self) -> Option<HandleType> {
        match self {
            Self::Across(Transport::DmaBuf) => Some(HandleType::DMA_BUF_EXT),
            Self::Across(Transport::OpaqueFd) => Some(sys::opaque::MEMORY),
            Self::Across(Transport::Host) => Some(HandleType::HOST_ALLOCATION_EXT),
            Self::Across(Transport::Staging) | Self::Local => None,
        }
    }

    /// Whether a driver's answer about a buffer or an image allows this route at the source or the destination.
    pub(super) fn is_allowed_by(
        self,
        device: &Device,
        features: vk::ExternalMemoryFeatureFlags,
        is_source: bool,
    ) -> bool {
        use vk::ExternalMemoryFeatureFlags as Features;
        if self == Self::Across(Transport::Host) && conceals_host_import(device) {
            return true;
        }
        let exports = is_source && self != Self::Across(Transport::Host);
        // A dedicated allocation could not hold both a buffer and an image.
        features.contains(if exports { Features::EXPORTABLE } else { Features::IMPORTABLE })
            && !features.contains(Features::DEDICATED_ONLY)
    }
}

/// SwiftShader imports host allocations, and has the extension, but its queries know nothing of the handle type.
fn conceals_host_import(device: &Device) -> bool {
    const SWIFTSHADER: (u32, u32) = (0x1AE0, 0xC0DE);
    (device.gpu().facts.vendor_id, device.gpu().facts.device_id) == SWIFTSHADER || sys::conceals_host_import()
}

pub(super) fn offers(device: &Device, transport: Transport, is_source: bool) -> bool {
    let route = Route::Across(transport);
    let Some(handle_type) = route.handle_type() else { return true };
    let extension = match transport {
        Transport::DmaBuf => ext::external_memory_dma_buf::NAME,
        Transport::Host => ext::external_memory_host::NAME,
        _ => sys::opaque::MEMORY_EXTENSION,
    };
    device.extensions.has(extension) && {
        let info = vk::PhysicalDeviceExternalBufferInfo::default().usage(BUFFER_USAGE).handle_type(handle_type);
        let mut answer = vk::ExternalBufferProperties::default();
        let query = device.instance.external_memory.get_physical_device_external_buffer_properties_khr;
        // SAFETY: the layer enabled this command's extension.
        unsafe { query(device.physical.handle, &info, &mut answer) };
        route.is_allowed_by(device, answer.external_memory_properties.external_memory_features, is_source)
    }
}
