//! In a child: the layer, the drivers, and a blit and a fence between each pair of GPUs.

use std::time::Duration;

use anyhow::{Context, Result, ensure};
use ash::vk;
use tandem_api::{BlitInfo, ProgressPoint};

use super::{Answer, Finding, SeenGpu};
use crate::{
    launch::child,
    list,
    vulkan::{Device, Resources, Vulkan},
};

pub const PAIR_REMEDY: &str =
    "try VK_TANDEM_AFFINITY_TRANSPORT=staging, or `tandem doctor --full`, and report this as a bug";

const FENCE_TIMEOUT: Duration = Duration::from_secs(20);
/// Rows of this width need padding on most GPUs.
const SIZE: [u32; 2] = [61, 37];

pub fn gpus() -> Result<()> {
    let vulkan = Vulkan::open()?;
    Finding::fine("layer", "active").send();
    let mut rows = list::rows(&vulkan);
    rows.sort_by_key(|row| row.id);
    for row in &rows {
        let driver = format!("{} {}", row.driver, row.driver_info);
        Finding::fine(format!("driver of GPU {}", row.id), driver.trim()).send();
        let description = format!(
            "{}, {}, {:04x}:{:04x}, {}, Vulkan {}",
            row.name,
            row.kind,
            row.vendor_id,
            row.device_id,
            row.pci_address.as_deref().unwrap_or("no PCI address"),
            row.vulkan_version
        );
        child::answer(&Answer::Gpu(SeenGpu { id: row.id, is_cpu: row.kind == "cpu", description }));
    }
    Ok(())
}

pub fn pairs() -> Result<()> {
    let mut vulkan = Vulkan::open()?;
    vulkan.gpus.sort_by_key(|gpu| gpu.id);
    // A lone GPU is paired with itself, through two devices.
    let gpus = vulkan.gpus.iter().cycle().take(vulkan.gpus.len().max(2));
    let mut devices = Vec::new();
    for gpu in gpus {
        match vulkan.device(gpu) {
            Ok(device) => devices.push((gpu.id, device)),
            Err(error) => {
                let remedy = "update this GPU's driver, or leave the GPU out with --gpu";
                Finding::failure(format!("GPU {}", gpu.id), format!("{error:#}"), remedy).send();
            }
        }
    }
    for (from, source) in &devices {
        for (to, destination) in devices.iter().filter(|(_, device)| !std::ptr::eq(device, source)) {
            let topic = format!("GPU {from} to {to}");
            let tried = source.transport_to(destination).and_then(|transport| {
                fence(source, destination).context("the fence failed")?;
                blit(source, destination).with_context(|| format!("the blit over {transport} failed"))?;
                Ok(format!("fence, and blit over {transport}"))
            });
            match tried {
                Ok(detail) => Finding::fine(topic, detail).send(),
                Err(error) => Finding::failure(topic, format!("{error:#}"), PAIR_REMEDY).send(),
            }
        }
    }
    Ok(())
}

/// The destination waits for value 1 before the source signals it, and then signals value 2.
fn fence(source: &Device<'_>, destination: &Device<'_>) -> Result<()> {
    // SAFETY: the devices are live, and only this thread uses their queues.
    unsafe {
        let fence = source.tandem.create_progress_fence()?;
        let point = |value| [ProgressPoint { fence, value }];
        let relay = || {
            destination.tandem.queue_wait_progress_fences(destination.queue, &point(1))?;
            destination.tandem.queue_signal_progress_fences(destination.queue, &point(2))?;
            ensure!(source.tandem.progress_fence_value(fence)? == 0, "the wait did not hold the queue");
            source.tandem.queue_signal_progress_fences(source.queue, &point(1))?;
            Ok(source.tandem.wait_progress_fences(&point(2), FENCE_TIMEOUT.as_nanos() as u64)?)
        };
        let result = relay();
        source.tandem.destroy_progress_fence(fence)?;
        result
    }
}

fn blit(source: &Device<'_>, destination: &Device<'_>) -> Result<()> {
    let (from, to) = (Resources::new(source, SIZE)?, Resources::new(destination, SIZE)?);
    // The period is prime, so that a wrong row pitch shows.
    let pixels: Vec<u8> = (0..from.frame_bytes()).map(|index| (index % 251) as u8).collect();
    let info = BlitInfo { dst_queue: destination.queue, src: from.image()?, dst: to.image()?, ..BlitInfo::default() };
    from.fill(&info.src, &pixels)?;
    to.fill(&info.dst, &vec![0; pixels.len()])?;
    // SAFETY: `Resources` has described the images, and only this thread uses the queues.
    unsafe { source.tandem.queue_blit_image(source.queue, &info) }?;
    let seen = to.host_buffer(vk::MemoryPropertyFlags::HOST_CACHED)?;
    to.run(to.download(&info.dst, &seen)?)?;
    ensure!(seen.read()? == pixels, "the pixels that arrived are wrong");
    Ok(())
}
