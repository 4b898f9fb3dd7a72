//! Blits between images of two devices.

use std::{ffi::c_void, ptr};

use ash::vk;

use crate::{ProgressPoint, structure_type};

pub const STRUCTURE_TYPE_BLIT_INFO: vk::StructureType = structure_type(2);

/// How pixels travel between two devices.
#[repr(transparent)]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Transport(pub i32);

impl Transport {
    pub const DMA_BUF: Self = Self(1);
    pub const OPAQUE_FD: Self = Self(2);
    pub const HOST: Self = Self(3);
    pub const STAGING: Self = Self(4);
}

/// One end of a blit: a 2D image, or a slice of a 3D one, with optimal tiling or shareable. The caller describes
/// the image, so that the layer need not watch every image of a program.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default)]
pub struct BlitImage {
    /// The source needs TRANSFER_SRC usage and the destination TRANSFER_DST. Its queue's family must own it.
    pub image: vk::Image,
    /// The layout that the image has when its queue reaches the blit, and has again afterwards. A destination that is
    /// VK_IMAGE_LAYOUT_UNDEFINED is left in VK_IMAGE_LAYOUT_GENERAL.
    pub layout: vk::ImageLayout,
    pub format: vk::Format,
    /// A multisample colour source is resolved. The destination must have one sample.
    pub samples: vk::SampleCountFlags,
    /// The size of the mip level.
    pub extent: vk::Extent2D,
    pub mip_level: u32,
    pub array_layer: u32,
    /// The slice of a 3D image, otherwise 0.
    pub z: i32,
    /// Two corners, as in glBlitFramebuffer: reversed ones flip, and what lies outside the image is clipped.
    pub corners: [vk::Offset2D; 2],
}

#[repr(C)]
#[derive(Clone, Copy, Debug)]
pub struct BlitInfo {
    pub s_type: vk::StructureType,
    pub p_next: *const c_void,
    /// A queue of the destination's device, externally synchronised like the source queue. Scaling, flipping,
    /// conversion, resolving, depth and stencil need queues with graphics.
    pub dst_queue: vk::Queue,
    pub src: BlitImage,
    pub dst: BlitImage,
    /// COLOR, or DEPTH and STENCIL in any combination. Depth and stencil need equal formats and NEAREST.
    pub aspect_mask: vk::ImageAspectFlags,
    pub filter: vk::Filter,
    /// NULL, or the only part of the destination that may change.
    pub p_scissor: *const vk::Rect2D,
    /// Points to reach before the source is read.
    pub wait_count: u32,
    pub p_waits: *const ProgressPoint,
    /// Points to signal once the destination is written.
    pub signal_count: u32,
    pub p_signals: *const ProgressPoint,
}

impl Default for BlitInfo {
    fn default() -> Self {
        Self {
            s_type: STRUCTURE_TYPE_BLIT_INFO,
            p_next: ptr::null(),
            dst_queue: vk::Queue::null(),
            src: BlitImage::default(),
            dst: BlitImage::default(),
            aspect_mask: vk::ImageAspectFlags::COLOR,
            filter: vk::Filter::NEAREST,
            p_scissor: ptr::null(),
            wait_count: 0,
            p_waits: ptr::null(),
            signal_count: 0,
            p_signals: ptr::null(),
        }
    }
}

/// Queues a blit and returns. Each image is used after all earlier work of its own queue, and before all later work,
/// which may have to wait for the other queue. Bad arguments get VK_ERROR_VALIDATION_FAILED_EXT, a format that a device
/// cannot blit VK_ERROR_FORMAT_NOT_SUPPORTED, and a 33rd blit that depends on a signal that nobody has issued yet
/// VK_ERROR_TOO_MANY_OBJECTS. A blit that fails changes no pixel and no fence, unless with VK_ERROR_DEVICE_LOST: that
/// also ends the waits for its signals.
pub type PFN_vkQueueBlitImageTANDEM =
    unsafe extern "system" fn(src_queue: vk::Queue, p_info: *const BlitInfo) -> vk::Result;

/// Reports the transport from one device to another. The first call for a pair of GPUs tries the candidates.
pub type PFN_vkGetDeviceTransportTANDEM = unsafe extern "system" fn(
    src_device: vk::Device,
    dst_device: vk::Device,
    p_transport: *mut Transport,
) -> vk::Result;

/// Creates an image, bound to memory that dstDevice can read too, so that a blit to dstDevice takes one pass. It must
/// be a 2D colour image with one level, layer and sample; its tiling becomes linear. Where the devices share no memory
/// or the driver has no such linear image the result is VK_ERROR_FORMAT_NOT_SUPPORTED: use an ordinary image then.
pub type PFN_vkCreateShareableImageTANDEM = unsafe extern "system" fn(
    device: vk::Device,
    dst_device: vk::Device,
    p_create_info: *const vk::ImageCreateInfo<'_>,
    p_image: *mut vk::Image,
) -> vk::Result;

/// Destroys a shareable image and its memory. The work that uses it on its own device must be done.
pub type PFN_vkDestroyShareableImageTANDEM =
    unsafe extern "system" fn(device: vk::Device, image: vk::Image) -> vk::Result;
