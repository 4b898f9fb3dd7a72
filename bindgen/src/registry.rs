//! Tables from Vulkan's registry, `vk.xml`.

/// The types that [`with_device_commands`](crate::with_device_commands) names.
pub mod commands {
    pub type Pointer = *const std::ffi::c_void;
    pub use ash::vk::Result as VkResult;

    include!("generated/device_commands.rs");
}

pub mod formats {
    use Integer::{Signed, Unsigned};
    use Texel::{Color, DepthStencil};
    use ash::vk;

    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub enum Texel {
        Color { bytes: u32, integer: Option<Integer> },
        DepthStencil { depth_bits: u32, has_stencil: bool },
    }

    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub enum Integer {
        Unsigned,
        Signed,
    }

    include!("generated/formats.rs");
}

/// What a device must have before a SPIR-V module may use something.
pub mod spirv {
    use std::ffi::CStr;

    use Need::{Extension, Feature, FloatControl, Subgroup, Version};

    /// An `index` counts the four-byte members of a structure that follow `sType` and `pNext`.
    #[derive(Clone, Copy, Debug)]
    pub enum Need {
        /// `places` has the `sType` of each structure that can enable it, and its index there.
        Feature {
            name: &'static str,
            places: &'static [(i32, usize)],
        },
        /// Vulkan 1.N or later.
        Version(u32),
        Extension(&'static CStr),
        /// A `VkSubgroupFeatureFlagBits`.
        Subgroup(u32),
        /// A member of `VkPhysicalDeviceFloatControlsProperties`.
        FloatControl {
            name: &'static str,
            index: usize,
        },
    }

    include!("generated/spirv.rs");
}
