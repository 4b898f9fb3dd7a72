//! Adds what fences and transfers need to a program's device create-info, leaving its structures untouched.

use std::ffi::{CStr, c_char};

use ash::{amd, ext, khr, nv, vk};

use crate::{
    Result,
    chain::{self, ChainCopy},
    ffi,
    physical::{Extensions, PhysicalDevice},
    sys::opaque,
};

/// Each extension follows those that it depends on, and is added only with them.
const WANTED: [(&CStr, Option<&CStr>); 9] = [
    (khr::timeline_semaphore::NAME, None),
    (khr::maintenance1::NAME, None),
    (khr::external_memory::NAME, None),
    (opaque::MEMORY_EXTENSION, Some(khr::external_memory::NAME)),
    (ext::external_memory_dma_buf::NAME, Some(khr::external_memory_fd::NAME)),
    (ext::external_memory_host::NAME, Some(khr::external_memory::NAME)),
    (ext::queue_family_foreign::NAME, Some(khr::external_memory::NAME)),
    (khr::external_semaphore::NAME, None),
    (opaque::SEMAPHORE_EXTENSION, Some(khr::external_semaphore::NAME)),
];

/// What a dma-buf image takes. They are added all together or not at all.
const MODIFIERS: [&CStr; 6] = [
    khr::bind_memory2::NAME,
    khr::get_memory_requirements2::NAME,
    khr::dedicated_allocation::NAME,
    khr::image_format_list::NAME,
    khr::sampler_ycbcr_conversion::NAME,
    ext::image_drm_format_modifier::NAME,
];

/// Owns what the create-info that goes down the chain points to.
pub(crate) struct Request<'a> {
    original: vk::DeviceCreateInfo<'a>,
    extensions: Vec<&'a CStr>,
    pointers: Vec<*const c_char>,
    timeline: Timeline,
    linear_attachments: LinearAttachments,
    /// The program's queues and then the layer's, or nothing if the layer adds none.
    queues: Vec<vk::DeviceQueueCreateInfo<'a>>,
}

/// How the `timelineSemaphore` feature gets enabled.
enum Timeline {
    Unavailable,
    AlreadyOn,
    Prepended(vk::PhysicalDeviceTimelineSemaphoreFeatures<'static>),
    /// The program's chain turns it off, and a feature may be named only once.
    Patched(ChainCopy),
}

/// How the `linearColorAttachment` feature gets enabled.
enum LinearAttachments {
    Off,
    AlreadyOn,
    Prepended(vk::PhysicalDeviceLinearColorAttachmentFeaturesNV<'static>),
}

impl<'a> Request<'a> {
    /// The program's own request, less the extension that only this layer knows.
    ///
    /// # Safety
    /// `info` is valid for `'a`.
    pub unsafe fn plain(info: &vk::DeviceCreateInfo<'a>) -> Result<Self> {
        // SAFETY: a valid create-info has that many names, which live for `'a`.
        let mut extensions = unsafe { ffi::names(info.enabled_extension_count, info.pp_enabled_extension_names) }?;
        extensions.retain(|&name| name != tandem_api::EXTENSION_NAME);
        Ok(Self {
            original: *info,
            extensions,
            pointers: Vec::new(),
            timeline: Timeline::Unavailable,
            linear_attachments: LinearAttachments::Off,
            queues: Vec::new(),
        })
    }

    pub fn extended(mut self, physical: &PhysicalDevice) -> Self {
        for (name, dependency) in WANTED {
            let possible = physical.extensions.has(name) && dependency.is_none_or(|d| self.extensions.contains(&d));
            // The two flip viewports differently, and may not be enabled together.
            let clashes =
                name == khr::maintenance1::NAME && self.extensions.contains(&amd::negative_viewport_height::NAME);
            if possible && !clashes {
                self.enable(name);
            }
        }
        let has_dma_bufs = [ext::external_memory_dma_buf::NAME, khr::maintenance1::NAME]
            .iter()
            .all(|name| self.extensions.contains(name));
        if has_dma_bufs && MODIFIERS.iter().all(|name| physical.extensions.has(name)) {
            for name in MODIFIERS {
                self.enable(name);
            }
        }
        // A program with Vulkan 1.1 may name the first alone.
        if self.extensions.contains(&khr::dedicated_allocation::NAME) {
            self.enable(khr::get_memory_requirements2::NAME);
        }
        if physical.extensions.has(nv::linear_color_attachment::NAME) {
            self.enable(nv::linear_color_attachment::NAME);
            // SAFETY: `plain` was promised a valid chain.
            self.linear_attachments = unsafe { enable_linear_attachments(self.original.p_next) };
        }
        if self.extensions.contains(&khr::timeline_semaphore::NAME) {
            // SAFETY: `plain` was promised a valid chain.
            self.timeline = unsafe { enable_timeline(self.original.p_next) };
        }
        self
    }

    /// Adds a queue of a transfer-only family that the program leaves unused. That is a card's copy engine.
    pub fn with_spare_queue(mut self, families: &[vk::QueueFamilyProperties]) -> Result<Self> {
        // SAFETY: `plain` was promised a valid create-info.
        let requested =
            unsafe { ffi::array(self.original.queue_create_info_count, self.original.p_queue_create_infos) }?;
        let is_spare = |&(index, family): &(u32, &vk::QueueFamilyProperties)| {
            let extras = vk::QueueFlags::SPARSE_BINDING | vk::QueueFlags::PROTECTED;
            family.queue_flags & !extras == vk::QueueFlags::TRANSFER
                && requested.iter().all(|group| group.queue_family_index != index)
        };
        if let Some((index, _)) = (0..).zip(families).find(is_spare) {
            let spare = vk::DeviceQueueCreateInfo::default().queue_family_index(index).queue_priorities(&[1.0]);
            self.queues = [requested, &[spare]].concat();
        }
        Ok(self)
    }

    pub fn spare_family(&self) -> Option<u32> {
        Some(self.queues.last()?.queue_family_index)
    }

    fn enable(&mut self, name: &'a CStr) {
        if !self.extensions.contains(&name) {
            self.extensions.push(name);
        }
    }

    pub fn has_timeline(&self) -> bool {
        !matches!(self.timeline, Timeline::Unavailable)
    }

    pub fn program_has_timeline(&self) -> bool {
        matches!(self.timeline, Timeline::AlreadyOn)
    }

    /// Those that can be used: linear attachments count only with their feature.
    pub fn extensions(&self) -> Extensions {
        let has_attachments = !matches!(self.linear_attachments, LinearAttachments::Off);
        self.extensions
            .iter()
            .copied()
            .filter(|&name| has_attachments || name != nv::linear_color_attachment::NAME)
            .collect()
    }

    pub fn info(&mut self) -> vk::DeviceCreateInfo<'_> {
        self.pointers = self.extensions.iter().map(|name| name.as_ptr()).collect();
        let mut info = self.original.enabled_extension_names(&self.pointers);
        if !self.queues.is_empty() {
            info = info.queue_create_infos(&self.queues);
        }
        match &mut self.timeline {
            Timeline::Unavailable | Timeline::AlreadyOn => {}
            Timeline::Prepended(feature) => {
                feature.p_next = info.p_next.cast_mut();
                info.p_next = std::ptr::from_ref(feature).cast();
            }
            Timeline::Patched(copy) => info.p_next = copy.head(),
        }
        if let LinearAttachments::Prepended(feature) = &mut self.linear_attachments {
            feature.p_next = info.p_next.cast_mut();
            info.p_next = std::ptr::from_ref(feature).cast();
        }
        info
    }
}

/// # Safety
/// `head` is NULL or a valid chain.
unsafe fn enable_timeline(head: *const std::ffi::c_void) -> Timeline {
    macro_rules! patch {
        ($features:ty) => {
            let kind = <$features as vk::TaggedStructure>::STRUCTURE_TYPE;
            // SAFETY: the chain is valid, and `kind` names this structure.
            unsafe {
                if let Some(features) = chain::find::<$features>(head, kind) {
                    if features.timeline_semaphore != vk::FALSE {
                        return Timeline::AlreadyOn;
                    }
                    let Some(mut copy) = ChainCopy::through(head, kind) else { return Timeline::Unavailable };
                    copy.last::<$features>().timeline_semaphore = vk::TRUE;
                    return Timeline::Patched(copy);
                }
            }
        };
    }
    patch!(vk::PhysicalDeviceVulkan12Features<'_>);
    patch!(vk::PhysicalDeviceTimelineSemaphoreFeatures<'_>);
    Timeline::Prepended(vk::PhysicalDeviceTimelineSemaphoreFeatures::default().timeline_semaphore(true))
}

/// A program that turns the feature off has its way.
///
/// # Safety
/// `head` is NULL or a valid chain.
unsafe fn enable_linear_attachments(head: *const std::ffi::c_void) -> LinearAttachments {
    type Feature<'a> = vk::PhysicalDeviceLinearColorAttachmentFeaturesNV<'a>;
    // SAFETY: the chain is valid, and the type names this structure.
    match unsafe { chain::find::<Feature<'_>>(head, <Feature<'_> as vk::TaggedStructure>::STRUCTURE_TYPE) } {
        Some(feature) if feature.linear_color_attachment == vk::FALSE => LinearAttachments::Off,
        Some(_) => LinearAttachments::AlreadyOn,
        None => LinearAttachments::Prepended(Feature::default().linear_color_attachment(true)),
    }
}
