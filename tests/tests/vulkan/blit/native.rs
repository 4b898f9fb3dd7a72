//! What one device does by itself, with no help from Tandem.

use ash::vk;
use tandem_tests::{
    Random,
    vulkan::{Device, Image, ImageSpec},
};

use super::COLOR;

const GENERAL: vk::ImageLayout = vk::ImageLayout::GENERAL;

pub fn features(device: &Device, format: vk::Format) -> vk::FormatFeatureFlags {
    // SAFETY: the physical device is live.
    unsafe { device.instance.get_physical_device_format_properties(device.physical, format) }.optimal_tiling_features
}

/// `vkCmdBlitImage` from all of one plain image to all of another.
pub fn blit(src: &Image, dst: &Image, filter: vk::Filter) {
    let all = |spec: ImageSpec| [Default::default(), vk::Offset3D { x: spec.width as _, y: spec.height as _, z: 1 }];
    let region = [vk::ImageBlit {
        src_subresource: src.spec.subresource(COLOR),
        src_offsets: all(src.spec),
        dst_subresource: dst.spec.subresource(COLOR),
        dst_offsets: all(dst.spec),
    }];
    // SAFETY: both images are the device's, and in the general layout.
    dst.device.execute(|commands| unsafe {
        dst.device.cmd_blit_image(commands, src.handle, GENERAL, dst.handle, GENERAL, &region, filter);
    });
}

/// The texels of `spec`, in another format.
pub fn converted(device: &Device, spec: ImageSpec, bytes: &[u8], format: vk::Format) -> Vec<u8> {
    let [from, to] = [spec.format, format].map(|format| ImageSpec::new(format, spec.width, spec.height));
    let (src, dst) = (Image::filled(device, from, bytes), Image::new(device, to));
    blit(&src, &dst, vk::Filter::NEAREST);
    dst.colors()
}

/// Gives each pixel of a multisample image its own colour, and returns what `vkCmdResolveImage` makes of them.
pub fn paint(image: &Image, random: &mut Random) -> Vec<u8> {
    let (device, spec) = (&image.device, image.spec);
    let extent = vk::Extent2D { width: spec.width, height: spec.height };
    let resolved = Image::new(device, ImageSpec::new(spec.format, spec.width, spec.height));
    let attachment = vk::AttachmentDescription::default().format(spec.format).samples(spec.samples);
    let attachments = [attachment.initial_layout(GENERAL).final_layout(GENERAL)];
    let colors = [vk::AttachmentReference { attachment: 0, layout: GENERAL }];
    let subpasses = [vk::SubpassDescription::default().color_attachments(&colors)];
    let range = spec.whole_range().base_array_layer(spec.layer).layer_count(1);
    let view = vk::ImageViewCreateInfo::default().image(image.handle).view_type(vk::ImageViewType::TYPE_2D);
    // SAFETY: every object is created here, and destroyed once the queue is idle.
    unsafe {
        let pass = vk::RenderPassCreateInfo::default().attachments(&attachments).subpasses(&subpasses);
        let pass = device.create_render_pass(&pass, None).unwrap();
        let views = [device.create_image_view(&view.format(spec.format).subresource_range(range), None).unwrap()];
        let target = vk::FramebufferCreateInfo::default().render_pass(pass).attachments(&views).layers(1);
        let target = device.create_framebuffer(&target.width(spec.width).height(spec.height), None).unwrap();
        let begin = vk::RenderPassBeginInfo::default().render_pass(pass).framebuffer(target).render_area(extent.into());
        let mut draw = |commands| {
            device.cmd_begin_render_pass(commands, &begin, vk::SubpassContents::INLINE);
            for (x, y) in (0..spec.height as i32).flat_map(|y| (0..spec.width as i32).map(move |x| (x, y))) {
                let float32 = [(); 4].map(|()| random.range(0..=255) as f32 / 255.0);
                let color = vk::ClearValue { color: vk::ClearColorValue { float32 } };
                let clear = vk::ClearAttachment::default().aspect_mask(COLOR).clear_value(color);
                let rect = vk::Rect2D { offset: vk::Offset2D { x, y }, extent: vk::Extent2D { width: 1, height: 1 } };
                device.cmd_clear_attachments(commands, &[clear], &[vk::ClearRect::default().rect(rect).layer_count(1)]);
            }
            device.cmd_end_render_pass(commands);
        };
        device.execute(|commands| image.in_general_layout(commands, || draw(commands)));
        let region = vk::ImageResolve::default().src_subresource(spec.subresource(COLOR)).extent(extent.into());
        let region = [region.dst_subresource(resolved.spec.subresource(COLOR))];
        let resolve =
            |commands| device.cmd_resolve_image(commands, image.handle, GENERAL, resolved.handle, GENERAL, &region);
        device.execute(|commands| image.in_general_layout(commands, || resolve(commands)));
        device.destroy_framebuffer(target, None);
        device.destroy_image_view(views[0], None);
        device.destroy_render_pass(pass, None);
    }
    resolved.colors()
}
