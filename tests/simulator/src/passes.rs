//! Counts the commands that move pixels: copies, blits, resolves and draws.

use std::collections::HashMap;

use ash::vk::{self, Buffer, Image, ImageLayout as Layout};

use crate::{control, device::Device};

/// The passes in each command buffer since it was begun.
pub type Recorded = HashMap<vk::CommandBuffer, u64>;

impl Device {
    pub fn count_passes(&self, family: u32, commands: &[vk::CommandBuffer]) {
        let recorded = self.passes.lock();
        let passes = commands.iter().filter_map(|buffer| recorded.get(buffer)).sum();
        control::add_passes(self.hardware.index, family, passes);
    }
}

macro_rules! counted {
    ($($table:ident.$name:ident($($argument:ident: $type:ty),*);)*) => {$(
        pub unsafe extern "system" fn $name(commands: vk::CommandBuffer, $($argument: $type),*) {
            // SAFETY: the command buffer is live, and the arguments go on unchanged.
            unsafe {
                let device = Device::of(commands);
                *device.passes.lock().entry(commands).or_default() += 1;
                (device.next.$table().$name)(commands, $($argument),*);
            }
        }
    )*};
}

counted! {
    fp_v1_0.cmd_copy_buffer(src: Buffer, dst: Buffer, count: u32, regions: *const vk::BufferCopy);
    fp_v1_0.cmd_copy_image(src: Image, from: Layout, dst: Image, to: Layout, count: u32, regions: *const vk::ImageCopy);
    fp_v1_0.cmd_resolve_image(
        src: Image, from: Layout, dst: Image, to: Layout, count: u32, regions: *const vk::ImageResolve
    );
    fp_v1_0.cmd_blit_image(
        src: Image, from: Layout, dst: Image, to: Layout, count: u32, regions: *const vk::ImageBlit, filter: vk::Filter
    );
    fp_v1_0.cmd_copy_buffer_to_image(src: Buffer, dst: Image, to: Layout, count: u32, at: *const vk::BufferImageCopy);
    fp_v1_0.cmd_copy_image_to_buffer(src: Image, from: Layout, dst: Buffer, count: u32, at: *const vk::BufferImageCopy);
    fp_v1_0.cmd_draw(vertices: u32, instances: u32, first_vertex: u32, first_instance: u32);
    fp_v1_0.cmd_draw_indexed(indices: u32, instances: u32, first_index: u32, offset: i32, first_instance: u32);
    fp_v1_3.cmd_copy_buffer2(info: *const vk::CopyBufferInfo2<'_>);
    fp_v1_3.cmd_copy_image2(info: *const vk::CopyImageInfo2<'_>);
    fp_v1_3.cmd_resolve_image2(info: *const vk::ResolveImageInfo2<'_>);
    fp_v1_3.cmd_blit_image2(info: *const vk::BlitImageInfo2<'_>);
    fp_v1_3.cmd_copy_buffer_to_image2(info: *const vk::CopyBufferToImageInfo2<'_>);
    fp_v1_3.cmd_copy_image_to_buffer2(info: *const vk::CopyImageToBufferInfo2<'_>);
}
