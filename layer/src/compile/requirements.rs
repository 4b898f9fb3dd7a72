//! What a device must have before a SPIR-V module may use something. The tables come from `vk.xml`.

use std::ffi::c_void;

use ash::vk;
use tandem_bindgen::registry::spirv::EXTENSIONS;
pub(super) use tandem_bindgen::registry::spirv::{CAPABILITIES, Need, RELAXATIONS};

/// Reads a `VkBool32` of a structure by the index that a [`Need`] gives.
///
/// # Safety
/// `structure` is valid, and of the type that the index is for.
pub(super) unsafe fn is_set(structure: *const c_void, index: usize) -> bool {
    // SAFETY: the generator counted the members of that type, all of four bytes, which follow the header.
    unsafe { structure.cast::<vk::BaseInStructure<'_>>().add(1).cast::<vk::Bool32>().add(index).read() != vk::FALSE }
}

/// The needs of a SPIR-V extension, unless it is newer than this build.
pub(super) fn of_extension(name: &str) -> Option<&'static [Need]> {
    EXTENSIONS.iter().find(|(known, _)| *known == name).map(|&(_, needs)| needs)
}

/// The names that the Vulkan extension for a newer SPIR-V extension is likely to have.
pub(super) fn likely_vulkan_names(name: &str) -> Vec<String> {
    let stem = name.strip_prefix("SPV_").unwrap_or(name);
    let mut names = vec![format!("VK_{stem}")];
    if !stem.contains("_shader") {
        names.push(format!("VK_{}", stem.replacen('_', "_shader_", 1)));
    }
    names
}

/// Says in words what would do.
pub(super) fn describe(needs: &[Need]) -> String {
    let describe = |need: &Need| match *need {
        Need::Feature { name, .. } => format!("the feature {name}"),
        Need::Version(minor) => format!("Vulkan 1.{minor}"),
        Need::Extension(name) => name.to_string_lossy().into_owned(),
        Need::Subgroup(bit) => {
            format!("Vulkan 1.1 with {:?} subgroup operations", vk::SubgroupFeatureFlags::from_raw(bit))
        }
        Need::FloatControl { name, .. } => format!("the property {name}"),
    };
    needs.iter().map(describe).collect::<Vec<_>>().join(" or ")
}
