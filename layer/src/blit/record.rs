//! The commands of a blit's two passes.

use ash::vk::{self, ImageAspectFlags as Aspect, ImageLayout};
use smallvec::SmallVec;
use tandem_api::BlitImage;

use super::{
    packing::Packing,
    plan::{self, Area, Plan, Run, Stretch},
    scratch::Scratch,
};
use crate::{queue::Commands, transfer::format};

const NO_TRANSFER: [u32; 2] = [vk::QUEUE_FAMILY_IGNORED; 2];

/// One slice of an image. Its texels go by the coordinates of the source or the destination that they stand for.
#[derive(Clone, Copy)]
pub(super) struct Surface {
    image: BlitImage,
    origin: [i32; 2],
}

impl Surface {
    pub fn whole(image: BlitImage) -> Self {
        Self { image, origin: [0, 0] }
    }

    pub fn scratch(scratch: &Scratch, format: vk::Format, area: &Area) -> Self {
        let image = BlitImage { image: scratch.image.handle, format, ..BlitImage::default() };
        Self { image, origin: plan::corner(area) }
    }

    /// The layout for a command that likes `optimal` best. A transition there and back would cost more than it saves.
    fn layout_for(self, optimal: ImageLayout) -> ImageLayout {
        let serves = matches!(self.image.layout, ImageLayout::GENERAL | ImageLayout::SHARED_PRESENT_KHR);
        if serves { self.image.layout } else { optimal }
    }

    fn reading(self) -> ImageLayout {
        self.layout_for(ImageLayout::TRANSFER_SRC_OPTIMAL)
    }

    fn writing(self) -> ImageLayout {
        self.layout_for(ImageLayout::TRANSFER_DST_OPTIMAL)
    }

    /// The layout that the program finds afterwards.
    pub fn final_layout(self) -> ImageLayout {
        if self.image.layout == ImageLayout::UNDEFINED { ImageLayout::GENERAL } else { self.image.layout }
    }

    pub fn barrier(self, layouts: [ImageLayout; 2], families: [u32; 2]) -> vk::ImageMemoryBarrier<'static> {
        let aspects = match self.image.layout {
            ImageLayout::DEPTH_ATTACHMENT_OPTIMAL | ImageLayout::DEPTH_READ_ONLY_OPTIMAL => Aspect::DEPTH,
            ImageLayout::STENCIL_ATTACHMENT_OPTIMAL | ImageLayout::STENCIL_READ_ONLY_OPTIMAL => Aspect::STENCIL,
            _ => format::aspects(self.image.format),
        };
        let range = vk::ImageSubresourceRange::default().aspect_mask(aspects).level_count(1).layer_count(1);
        let range = range.base_mip_level(self.image.mip_level).base_array_layer(self.image.array_layer);
        Commands::image_barrier(self.image.image, range, layouts, families)
    }

    pub fn transition(self, old: ImageLayout, new: ImageLayout) -> Option<vk::ImageMemoryBarrier<'static>> {
        (old != new).then(|| self.barrier([old, new], NO_TRANSFER))
    }

    fn layers(self, aspect_mask: Aspect) -> vk::ImageSubresourceLayers {
        let BlitImage { mip_level, array_layer, .. } = self.image;
        vk::ImageSubresourceLayers { aspect_mask, mip_level, base_array_layer: array_layer, layer_count: 1 }
    }

    fn at(self, [x, y]: [i32; 2]) -> vk::Offset3D {
        vk::Offset3D { x: x - self.origin[0], y: y - self.origin[1], z: self.image.z }
    }

    fn corners(self, x: [i32; 2], y: [i32; 2]) -> [vk::Offset3D; 2] {
        [self.at([x[0], y[0]]), vk::Offset3D { z: self.image.z + 1, ..self.at([x[1], y[1]]) }]
    }
}

/// A bridge's buffer as one pass sees it, with the queue families of the barriers before and after.
#[derive(Clone, Copy)]
pub(super) struct Crossing {
    pub buffer: vk::Buffer,
    pub acquire: [u32; 2],
    pub release: [u32; 2],
}

/// One queue's share of a blit.
pub(super) struct Pass<'a> {
    pub plan: &'a Plan,
    pub packing: &'a Packing,
    pub crossing: Crossing,
    /// The program's image.
    pub image: Surface,
    /// At the source, the resolved image and the picked columns. At the destination, the canvas and the untrimmed result.
    pub scratch: [Option<Surface>; 2],
}

fn block(x: Run, y: Run) -> vk::Extent3D {
    vk::Extent3D { width: x.length, height: y.length, depth: 1 }
}

fn image_copy(from: Surface, to: Surface, aspect: Aspect, [x, y]: [Run; 2]) -> vk::ImageCopy {
    vk::ImageCopy {
        src_subresource: from.layers(aspect),
        src_offset: from.at([x.from, y.from]),
        dst_subresource: to.layers(aspect),
        dst_offset: to.at([x.to, y.to]),
        extent: block(x, y),
    }
}

/// # Safety
/// Both images are live and in their layouts, and the regions lie within them.
unsafe fn copy(commands: &Commands<'_>, from: Surface, to: Surface, regions: &[vk::ImageCopy]) {
    let (src, dst) = (from.image.image, to.image.image);
    // SAFETY: the buffer is being recorded, both images are in these layouts, and the regions lie within them.
    unsafe { commands.device.cmd_copy_image(commands.buffer, src, from.reading(), dst, to.writing(), regions) };
}

/// # Safety
/// As for [`copy`], and the device can blit these formats.
unsafe fn blit(commands: &Commands<'_>, from: Surface, to: Surface, &Stretch { spans: [x, y], filter, .. }: &Stretch) {
    let region = [vk::ImageBlit {
        src_subresource: from.layers(Aspect::COLOR),
        src_offsets: from.corners(x.src, y.src),
        dst_subresource: to.layers(Aspect::COLOR),
        dst_offsets: to.corners(x.dst, y.dst),
    }];
    let (src, dst) = (from.image.image, to.image.image);
    // SAFETY: the buffer is being recorded, both images are in these layouts, and the spans lie within them.
    unsafe { commands.device.cmd_blit_image(commands.buffer, src, from.reading(), dst, to.writing(), &region, filter) };
}

/// Discards what a scratch image holds, lets `write` fill it, and leaves it ready to be read.
///
/// # Safety
/// The image is live.
unsafe fn fill(commands: &Commands<'_>, scratch: Surface, write: impl FnOnce()) {
    // SAFETY: the image is live, and a transition from `UNDEFINED` suits whatever layout it has.
    unsafe {
        commands.barrier(&[], scratch.transition(ImageLayout::UNDEFINED, scratch.writing()).as_slice());
        write();
        commands.barrier(&[], scratch.transition(scratch.writing(), scratch.reading()).as_slice());
    }
}

impl Pass<'_> {
    /// Every pairing of a run of columns with a run of rows, from the buffer to `surface` or, if in place, back.
    fn buffer_copies(&self, surface: Surface, columns: &[Run], rows: &[Run]) -> SmallVec<[vk::BufferImageCopy; 2]> {
        let blocks = columns.iter().flat_map(|&x| rows.iter().map(move |&y| (x, y)));
        let regions = blocks.flat_map(|(x, y)| {
            self.packing.planes.iter().map(move |&plane| vk::BufferImageCopy {
                buffer_offset: self.packing.offset(plane, [x.from, y.from]),
                buffer_row_length: self.packing.row_texels,
                buffer_image_height: 0,
                image_subresource: surface.layers(plane.aspect),
                image_offset: surface.at([x.to, y.to]),
                image_extent: block(x, y),
            })
        });
        regions.collect()
    }

    /// Runs `record` with the buffer taken, and with the program's image in `layout`.
    ///
    /// # Safety
    /// The buffer and the image are live, and the image has the layout that the program stated.
    unsafe fn between_barriers(&self, commands: &Commands<'_>, layout: ImageLayout, record: impl FnOnce()) {
        let (image, Crossing { buffer, acquire, release }) = (self.image, self.crossing);
        let (before, after) =
            (image.transition(image.image.layout, layout), image.transition(layout, image.final_layout()));
        // SAFETY: both resources are live, and the transitions lead from the program's layout and back to it.
        unsafe {
            commands.barrier(&[Commands::buffer_barrier(buffer, acquire)], before.as_slice());
            record();
            commands.barrier(&[Commands::buffer_barrier(buffer, release)], after.as_slice());
        }
    }

    /// From the source into the buffer.
    ///
    /// # Safety
    /// The program has described its image truly, and everything that the pass names outlives the commands.
    pub unsafe fn send(&self, commands: &Commands<'_>) {
        let (device, [resolved, picked]) = (commands.device, self.scratch);
        let (read, sent) = (self.plan.read.each_ref().map(Run::in_place), self.plan.sent.each_ref().map(Run::in_place));
        let mut from = self.image;
        // SAFETY: the images outlive the commands, and the plan keeps each region within them and the buffer.
        unsafe {
            self.between_barriers(commands, from.reading(), || {
                if let Some(to) = resolved {
                    let vk::ImageCopy { src_subresource, src_offset, dst_subresource, dst_offset, extent } =
                        image_copy(from, to, Aspect::COLOR, read);
                    let region =
                        [vk::ImageResolve { src_subresource, src_offset, dst_subresource, dst_offset, extent }];
                    let (src, dst) = (from.image.image, to.image.image);
                    fill(commands, to, || {
                        device.cmd_resolve_image(commands.buffer, src, from.reading(), dst, to.writing(), &region);
                    });
                    from = to;
                }
                if let Some((to, columns)) = picked.zip(self.plan.columns.as_ref()) {
                    let aspects = self.packing.planes.iter().fold(Aspect::empty(), |all, plane| all | plane.aspect);
                    let regions: Vec<_> =
                        columns.iter().map(|&x| image_copy(from, to, aspects, [x, read[1]])).collect();
                    fill(commands, to, || copy(commands, from, to, &regions));
                    from = to;
                }
                let (image, regions) = (from.image.image, self.buffer_copies(from, &sent[..1], &sent[1..]));
                device.cmd_copy_image_to_buffer(commands.buffer, image, from.reading(), self.crossing.buffer, &regions);
            });
        }
    }

    /// From the buffer into the destination.
    ///
    /// # Safety
    /// As for [`Self::send`].
    pub unsafe fn receive(&self, commands: &Commands<'_>) {
        let (dst, [canvas, untrimmed], [columns, rows]) = (self.image, self.scratch, &self.plan.placed);
        // SAFETY: the images outlive the commands, and the plan keeps each region within them and the buffer.
        unsafe {
            let place = |to: Surface| {
                let (buffer, regions) = (self.crossing.buffer, self.buffer_copies(to, columns, rows));
                commands.device.cmd_copy_buffer_to_image(
                    commands.buffer,
                    buffer,
                    to.image.image,
                    to.writing(),
                    &regions,
                );
            };
            self.between_barriers(commands, dst.writing(), || {
                let Some((canvas, stretch)) = canvas.zip(self.plan.stretch.as_ref()) else { return place(dst) };
                fill(commands, canvas, || place(canvas));
                let Some(untrimmed) = untrimmed else { return blit(commands, canvas, dst, stretch) };
                fill(commands, untrimmed, || blit(commands, canvas, untrimmed, stretch));
                let visible = self.plan.visible.each_ref().map(Run::in_place);
                copy(commands, untrimmed, dst, &[image_copy(untrimmed, dst, Aspect::COLOR, visible)]);
            });
        }
    }
}
