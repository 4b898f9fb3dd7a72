//! What a device must have before a SPIR-V module may use something.

use std::{ffi::CStr, fmt, mem::offset_of};

use Need::{Extension, FloatControl, Subgroup, Version};
use ash::vk::{
    self, PhysicalDevice8BitStorageFeatures as Storage8, PhysicalDevice16BitStorageFeatures as Storage16,
    PhysicalDeviceBufferDeviceAddressFeatures as Address, PhysicalDeviceBufferDeviceAddressFeaturesEXT as AddressExt,
    PhysicalDeviceComputeShaderDerivativesFeaturesNV as Derivatives,
    PhysicalDeviceDescriptorIndexingFeatures as Indexing,
    PhysicalDeviceFragmentShaderInterlockFeaturesEXT as Interlock,
    PhysicalDeviceFragmentShadingRateFeaturesKHR as ShadingRate,
    PhysicalDeviceImageProcessingFeaturesQCOM as ImageProcessing, PhysicalDeviceRayQueryFeaturesKHR as RayQuery,
    PhysicalDeviceRayTracingPipelineFeaturesKHR as RayTracing,
    PhysicalDeviceRayTracingPositionFetchFeaturesKHR as PositionFetch,
    PhysicalDeviceShaderAtomicFloat2FeaturesEXT as AtomicFloat2,
    PhysicalDeviceShaderAtomicFloatFeaturesEXT as AtomicFloat, PhysicalDeviceShaderAtomicInt64Features as AtomicInt64,
    PhysicalDeviceShaderDemoteToHelperInvocationFeatures as Demote,
    PhysicalDeviceShaderFloat16Int8Features as Float16Int8,
    PhysicalDeviceShaderImageAtomicInt64FeaturesEXT as ImageInt64,
    PhysicalDeviceShaderIntegerDotProductFeatures as DotProduct, PhysicalDeviceShaderTileImageFeaturesEXT as TileImage,
    PhysicalDeviceShadingRateImageFeaturesNV as RateImage,
    PhysicalDeviceTransformFeedbackFeaturesEXT as TransformFeedback,
    PhysicalDeviceVariablePointersFeatures as VariablePointers, PhysicalDeviceVulkan11Features as V11,
    PhysicalDeviceVulkan12Features as V12, PhysicalDeviceVulkan13Features as V13,
    PhysicalDeviceVulkanMemoryModelFeatures as MemoryModel,
    PhysicalDeviceWorkgroupMemoryExplicitLayoutFeaturesKHR as WorkgroupLayout, SubgroupFeatureFlags as Operations,
};

pub(super) enum Need {
    Feature(Feature),
    /// Vulkan 1.N or later.
    Version(u32),
    Extension(&'static CStr),
    Subgroup(Operations),
    FloatControl(fn(&vk::PhysicalDeviceFloatControlsProperties<'_>) -> vk::Bool32),
}

pub(super) struct Feature {
    /// As ash spells it.
    name: &'static str,
    /// Each structure that can enable it, and its offset there.
    pub places: &'static [(vk::StructureType, usize)],
}

impl fmt::Display for Need {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Feature(feature) => {
                let mut words = feature.name.split('_');
                write!(out, "the feature {}", words.next().unwrap_or_default())?;
                words.try_for_each(|word| write!(out, "{}{}", word[..1].to_uppercase(), &word[1..]))
            }
            Version(minor) => write!(out, "Vulkan 1.{minor}"),
            Extension(name) => out.write_str(&name.to_string_lossy()),
            Subgroup(operations) => write!(out, "Vulkan 1.1 with {operations:?} subgroup operations"),
            FloatControl(_) => out.write_str("a device with that float control"),
        }
    }
}

macro_rules! feature {
    ($name:ident) => {
        Need::Feature(Feature {
            name: stringify!($name),
            places: &[(
                vk::StructureType::PHYSICAL_DEVICE_FEATURES_2,
                offset_of!(vk::PhysicalDeviceFeatures2, features.$name),
            )],
        })
    };
    ($name:ident in $($place:ty)|+) => {
        Need::Feature(Feature {
            name: stringify!($name),
            places: &[$((<$place as vk::TaggedStructure>::STRUCTURE_TYPE, offset_of!($place, $name))),+],
        })
    };
}

/// The features that loosen the validator's rules.
pub(super) static RELAXATIONS: [Need; 4] = [
    feature!(uniform_buffer_standard_layout in V12 | vk::PhysicalDeviceUniformBufferStandardLayoutFeatures),
    feature!(scalar_block_layout in V12 | vk::PhysicalDeviceScalarBlockLayoutFeatures),
    feature!(workgroup_memory_explicit_layout_scalar_block_layout in WorkgroupLayout),
    feature!(maintenance4 in V13 | vk::PhysicalDeviceMaintenance4Features),
];

/// A capability's number and name, and the needs of which one must be met. The others are either part of a Vulkan
/// version, which the validator checks, or come with a SPIR-V extension.
#[rustfmt::skip]
pub(super) static CAPABILITIES: &[(u32, &str, &[Need])] = &[
    (2, "Geometry", &[feature!(geometry_shader)]),
    (3, "Tessellation", &[feature!(tessellation_shader)]),
    (9, "Float16", &[feature!(shader_float16 in V12 | Float16Int8), Extension(c"VK_AMD_gpu_shader_half_float")]),
    (10, "Float64", &[feature!(shader_float64)]),
    (11, "Int64", &[feature!(shader_int64)]),
    (12, "Int64Atomics", &[
        feature!(shader_buffer_int64_atomics in V12 | AtomicInt64),
        feature!(shader_shared_int64_atomics in V12 | AtomicInt64),
        feature!(shader_image_int64_atomics in ImageInt64),
    ]),
    (22, "Int16", &[feature!(shader_int16), Extension(c"VK_AMD_gpu_shader_int16")]),
    (23, "TessellationPointSize", &[feature!(shader_tessellation_and_geometry_point_size)]),
    (24, "GeometryPointSize", &[feature!(shader_tessellation_and_geometry_point_size)]),
    (25, "ImageGatherExtended", &[feature!(shader_image_gather_extended)]),
    (27, "StorageImageMultisample", &[feature!(shader_storage_image_multisample)]),
    (28, "UniformBufferArrayDynamicIndexing", &[feature!(shader_uniform_buffer_array_dynamic_indexing)]),
    (29, "SampledImageArrayDynamicIndexing", &[feature!(shader_sampled_image_array_dynamic_indexing)]),
    (30, "StorageBufferArrayDynamicIndexing", &[feature!(shader_storage_buffer_array_dynamic_indexing)]),
    (31, "StorageImageArrayDynamicIndexing", &[feature!(shader_storage_image_array_dynamic_indexing)]),
    (32, "ClipDistance", &[feature!(shader_clip_distance)]),
    (33, "CullDistance", &[feature!(shader_cull_distance)]),
    (34, "ImageCubeArray", &[feature!(image_cube_array)]),
    (35, "SampleRateShading", &[feature!(sample_rate_shading)]),
    (39, "Int8", &[feature!(shader_int8 in V12 | Float16Int8)]),
    (41, "SparseResidency", &[feature!(shader_resource_residency)]),
    (42, "MinLod", &[feature!(shader_resource_min_lod)]),
    (45, "SampledCubeArray", &[feature!(image_cube_array)]),
    (48, "ImageMSArray", &[feature!(shader_storage_image_multisample)]),
    (52, "InterpolationFunction", &[feature!(sample_rate_shading)]),
    (53, "TransformFeedback", &[feature!(transform_feedback in TransformFeedback)]),
    (54, "GeometryStreams", &[feature!(geometry_streams in TransformFeedback)]),
    (55, "StorageImageReadWithoutFormat", &[
        feature!(shader_storage_image_read_without_format),
        Version(3),
        Extension(c"VK_KHR_format_feature_flags2"),
    ]),
    (56, "StorageImageWriteWithoutFormat", &[
        feature!(shader_storage_image_write_without_format),
        Version(3),
        Extension(c"VK_KHR_format_feature_flags2"),
    ]),
    (57, "MultiViewport", &[feature!(multi_viewport)]),
    (61, "GroupNonUniform", &[Subgroup(Operations::BASIC)]),
    (62, "GroupNonUniformVote", &[Subgroup(Operations::VOTE)]),
    (63, "GroupNonUniformArithmetic", &[Subgroup(Operations::ARITHMETIC)]),
    (64, "GroupNonUniformBallot", &[Subgroup(Operations::BALLOT)]),
    (65, "GroupNonUniformShuffle", &[Subgroup(Operations::SHUFFLE)]),
    (66, "GroupNonUniformShuffleRelative", &[Subgroup(Operations::SHUFFLE_RELATIVE)]),
    (67, "GroupNonUniformClustered", &[Subgroup(Operations::CLUSTERED)]),
    (68, "GroupNonUniformQuad", &[Subgroup(Operations::QUAD)]),
    (69, "ShaderLayer", &[feature!(shader_output_layer in V12), Extension(c"VK_EXT_shader_viewport_index_layer")]),
    (70, "ShaderViewportIndex", &[
        feature!(shader_output_viewport_index in V12),
        Extension(c"VK_EXT_shader_viewport_index_layer"),
    ]),
    (4165, "CoreBuiltinsARM", &[feature!(shader_core_builtins in vk::PhysicalDeviceShaderCoreBuiltinsFeaturesARM)]),
    (4166, "TileImageColorReadAccessEXT", &[feature!(shader_tile_image_color_read_access in TileImage)]),
    (4167, "TileImageDepthReadAccessEXT", &[feature!(shader_tile_image_depth_read_access in TileImage)]),
    (4168, "TileImageStencilReadAccessEXT", &[feature!(shader_tile_image_stencil_read_access in TileImage)]),
    (4422, "FragmentShadingRateKHR", &[
        feature!(pipeline_fragment_shading_rate in ShadingRate),
        feature!(primitive_fragment_shading_rate in ShadingRate),
        feature!(attachment_fragment_shading_rate in ShadingRate),
    ]),
    (4427, "DrawParameters", &[
        feature!(shader_draw_parameters in V11 | vk::PhysicalDeviceShaderDrawParametersFeatures),
        Extension(c"VK_KHR_shader_draw_parameters"),
    ]),
    (4428, "WorkgroupMemoryExplicitLayoutKHR", &[feature!(workgroup_memory_explicit_layout in WorkgroupLayout)]),
    (4429, "WorkgroupMemoryExplicitLayout8BitAccessKHR", &[
        feature!(workgroup_memory_explicit_layout8_bit_access in WorkgroupLayout),
    ]),
    (4430, "WorkgroupMemoryExplicitLayout16BitAccessKHR", &[
        feature!(workgroup_memory_explicit_layout16_bit_access in WorkgroupLayout),
    ]),
    (4433, "StorageBuffer16BitAccess", &[feature!(storage_buffer16_bit_access in V11 | Storage16)]),
    (4434, "UniformAndStorageBuffer16BitAccess", &[
        feature!(uniform_and_storage_buffer16_bit_access in V11 | Storage16),
    ]),
    (4435, "StoragePushConstant16", &[feature!(storage_push_constant16 in V11 | Storage16)]),
    (4436, "StorageInputOutput16", &[feature!(storage_input_output16 in V11 | Storage16)]),
    (4439, "MultiView", &[feature!(multiview in V11 | vk::PhysicalDeviceMultiviewFeatures)]),
    (4441, "VariablePointersStorageBuffer", &[feature!(variable_pointers_storage_buffer in V11 | VariablePointers)]),
    (4442, "VariablePointers", &[feature!(variable_pointers in V11 | VariablePointers)]),
    (4448, "StorageBuffer8BitAccess", &[feature!(storage_buffer8_bit_access in V12 | Storage8)]),
    (4449, "UniformAndStorageBuffer8BitAccess", &[feature!(uniform_and_storage_buffer8_bit_access in V12 | Storage8)]),
    (4450, "StoragePushConstant8", &[feature!(storage_push_constant8 in V12 | Storage8)]),
    (4464, "DenormPreserve", &[FloatControl(|has| {
        has.shader_denorm_preserve_float16
            | has.shader_denorm_preserve_float32
            | has.shader_denorm_preserve_float64
    })]),
    (4465, "DenormFlushToZero", &[FloatControl(|has| {
        has.shader_denorm_flush_to_zero_float16
            | has.shader_denorm_flush_to_zero_float32
            | has.shader_denorm_flush_to_zero_float64
    })]),
    (4466, "SignedZeroInfNanPreserve", &[FloatControl(|has| {
        has.shader_signed_zero_inf_nan_preserve_float16
            | has.shader_signed_zero_inf_nan_preserve_float32
            | has.shader_signed_zero_inf_nan_preserve_float64
    })]),
    (4467, "RoundingModeRTE", &[FloatControl(|has| {
        has.shader_rounding_mode_rte_float16
            | has.shader_rounding_mode_rte_float32
            | has.shader_rounding_mode_rte_float64
    })]),
    (4468, "RoundingModeRTZ", &[FloatControl(|has| {
        has.shader_rounding_mode_rtz_float16
            | has.shader_rounding_mode_rtz_float32
            | has.shader_rounding_mode_rtz_float64
    })]),
    (4472, "RayQueryKHR", &[feature!(ray_query in RayQuery)]),
    (4478, "RayTraversalPrimitiveCullingKHR", &[
        feature!(ray_traversal_primitive_culling in RayTracing),
        feature!(ray_query in RayQuery),
    ]),
    (4479, "RayTracingKHR", &[feature!(ray_tracing_pipeline in RayTracing)]),
    (4484, "TextureSampleWeightedQCOM", &[feature!(texture_sample_weighted in ImageProcessing)]),
    (4485, "TextureBoxFilterQCOM", &[feature!(texture_box_filter in ImageProcessing)]),
    (4486, "TextureBlockMatchQCOM", &[feature!(texture_block_match in ImageProcessing)]),
    (5016, "Int64ImageEXT", &[feature!(shader_image_int64_atomics in ImageInt64)]),
    (5282, "ImageFootprintNV", &[feature!(image_footprint in vk::PhysicalDeviceShaderImageFootprintFeaturesNV)]),
    (5284, "FragmentBarycentricKHR", &[
        feature!(fragment_shader_barycentric in vk::PhysicalDeviceFragmentShaderBarycentricFeaturesKHR),
    ]),
    (5288, "ComputeDerivativeGroupQuadsKHR", &[feature!(compute_derivative_group_quads in Derivatives)]),
    (5291, "FragmentDensityEXT", &[
        feature!(fragment_density_map in vk::PhysicalDeviceFragmentDensityMapFeaturesEXT),
        feature!(shading_rate_image in RateImage),
    ]),
    (5297, "GroupNonUniformPartitionedNV", &[Subgroup(Operations::PARTITIONED_NV)]),
    (5302, "RuntimeDescriptorArray", &[feature!(runtime_descriptor_array in V12 | Indexing)]),
    (5303, "InputAttachmentArrayDynamicIndexing", &[
        feature!(shader_input_attachment_array_dynamic_indexing in V12 | Indexing),
    ]),
    (5304, "UniformTexelBufferArrayDynamicIndexing", &[
        feature!(shader_uniform_texel_buffer_array_dynamic_indexing in V12 | Indexing),
    ]),
    (5305, "StorageTexelBufferArrayDynamicIndexing", &[
        feature!(shader_storage_texel_buffer_array_dynamic_indexing in V12 | Indexing),
    ]),
    (5306, "UniformBufferArrayNonUniformIndexing", &[
        feature!(shader_uniform_buffer_array_non_uniform_indexing in V12 | Indexing),
    ]),
    (5307, "SampledImageArrayNonUniformIndexing", &[
        feature!(shader_sampled_image_array_non_uniform_indexing in V12 | Indexing),
    ]),
    (5308, "StorageBufferArrayNonUniformIndexing", &[
        feature!(shader_storage_buffer_array_non_uniform_indexing in V12 | Indexing),
    ]),
    (5309, "StorageImageArrayNonUniformIndexing", &[
        feature!(shader_storage_image_array_non_uniform_indexing in V12 | Indexing),
    ]),
    (5310, "InputAttachmentArrayNonUniformIndexing", &[
        feature!(shader_input_attachment_array_non_uniform_indexing in V12 | Indexing),
    ]),
    (5311, "UniformTexelBufferArrayNonUniformIndexing", &[
        feature!(shader_uniform_texel_buffer_array_non_uniform_indexing in V12 | Indexing),
    ]),
    (5312, "StorageTexelBufferArrayNonUniformIndexing", &[
        feature!(shader_storage_texel_buffer_array_non_uniform_indexing in V12 | Indexing),
    ]),
    (5336, "RayTracingPositionFetchKHR", &[feature!(ray_tracing_position_fetch in PositionFetch)]),
    (5341, "RayTracingMotionBlurNV", &[
        feature!(ray_tracing_motion_blur in vk::PhysicalDeviceRayTracingMotionBlurFeaturesNV),
    ]),
    (5345, "VulkanMemoryModel", &[feature!(vulkan_memory_model in V12 | MemoryModel)]),
    (5346, "VulkanMemoryModelDeviceScope", &[feature!(vulkan_memory_model_device_scope in V12 | MemoryModel)]),
    (5347, "PhysicalStorageBufferAddresses", &[feature!(buffer_device_address in V12 | Address | AddressExt)]),
    (5350, "ComputeDerivativeGroupLinearKHR", &[feature!(compute_derivative_group_linear in Derivatives)]),
    (5357, "CooperativeMatrixNV", &[feature!(cooperative_matrix in vk::PhysicalDeviceCooperativeMatrixFeaturesNV)]),
    (5363, "FragmentShaderSampleInterlockEXT", &[feature!(fragment_shader_sample_interlock in Interlock)]),
    (5372, "FragmentShaderShadingRateInterlockEXT", &[
        feature!(fragment_shader_shading_rate_interlock in Interlock),
        feature!(shading_rate_image in RateImage),
    ]),
    (5373, "ShaderSMBuiltinsNV", &[feature!(shader_sm_builtins in vk::PhysicalDeviceShaderSMBuiltinsFeaturesNV)]),
    (5378, "FragmentShaderPixelInterlockEXT", &[feature!(fragment_shader_pixel_interlock in Interlock)]),
    (5379, "DemoteToHelperInvocation", &[feature!(shader_demote_to_helper_invocation in V13 | Demote)]),
    (5391, "RayQueryPositionFetchKHR", &[feature!(ray_tracing_position_fetch in PositionFetch)]),
    (5584, "IntegerFunctions2INTEL", &[
        feature!(shader_integer_functions2 in vk::PhysicalDeviceShaderIntegerFunctions2FeaturesINTEL),
    ]),
    (5612, "AtomicFloat32MinMaxEXT", &[
        feature!(shader_buffer_float32_atomic_min_max in AtomicFloat2),
        feature!(shader_shared_float32_atomic_min_max in AtomicFloat2),
        feature!(shader_image_float32_atomic_min_max in AtomicFloat2),
    ]),
    (5613, "AtomicFloat64MinMaxEXT", &[
        feature!(shader_buffer_float64_atomic_min_max in AtomicFloat2),
        feature!(shader_shared_float64_atomic_min_max in AtomicFloat2),
    ]),
    (5616, "AtomicFloat16MinMaxEXT", &[
        feature!(shader_buffer_float16_atomic_min_max in AtomicFloat2),
        feature!(shader_shared_float16_atomic_min_max in AtomicFloat2),
    ]),
    (6016, "DotProductInputAll", &[feature!(shader_integer_dot_product in V13 | DotProduct)]),
    (6017, "DotProductInput4x8Bit", &[feature!(shader_integer_dot_product in V13 | DotProduct)]),
    (6018, "DotProductInput4x8BitPacked", &[feature!(shader_integer_dot_product in V13 | DotProduct)]),
    (6019, "DotProduct", &[feature!(shader_integer_dot_product in V13 | DotProduct)]),
    (6020, "RayCullMaskKHR", &[
        feature!(ray_tracing_maintenance1 in vk::PhysicalDeviceRayTracingMaintenance1FeaturesKHR),
    ]),
    (6022, "CooperativeMatrixKHR", &[feature!(cooperative_matrix in vk::PhysicalDeviceCooperativeMatrixFeaturesKHR)]),
    (6033, "AtomicFloat32AddEXT", &[
        feature!(shader_buffer_float32_atomic_add in AtomicFloat),
        feature!(shader_shared_float32_atomic_add in AtomicFloat),
        feature!(shader_image_float32_atomic_add in AtomicFloat),
    ]),
    (6034, "AtomicFloat64AddEXT", &[
        feature!(shader_buffer_float64_atomic_add in AtomicFloat),
        feature!(shader_shared_float64_atomic_add in AtomicFloat),
    ]),
    (6095, "AtomicFloat16AddEXT", &[
        feature!(shader_buffer_float16_atomic_add in AtomicFloat2),
        feature!(shader_shared_float16_atomic_add in AtomicFloat2),
    ]),
];

/// The minor version of Vulkan that includes a SPIR-V extension, given without its prefix.
pub(super) fn version_with(extension: &str) -> Option<u32> {
    match extension {
        "KHR_16bit_storage"
        | "KHR_device_group"
        | "KHR_multiview"
        | "KHR_shader_draw_parameters"
        | "KHR_storage_buffer_storage_class"
        | "KHR_variable_pointers" => Some(1),
        "EXT_descriptor_indexing"
        | "EXT_shader_viewport_index_layer"
        | "KHR_8bit_storage"
        | "KHR_float_controls"
        | "KHR_physical_storage_buffer"
        | "KHR_vulkan_memory_model" => Some(2),
        "EXT_demote_to_helper_invocation"
        | "KHR_integer_dot_product"
        | "KHR_non_semantic_info"
        | "KHR_subgroup_uniform_control_flow"
        | "KHR_terminate_invocation" => Some(3),
        "KHR_expect_assume" | "KHR_float_controls2" | "KHR_subgroup_rotate" => Some(4),
        _ => None,
    }
}

/// The names that the Vulkan extension for a SPIR-V extension may have, both without their prefixes. Most follow one
/// of two patterns, so this serves extensions that are newer than it too.
pub(super) fn vulkan_names(extension: &str) -> Vec<String> {
    let irregular = match extension {
        "EXT_fragment_fully_covered" => "EXT_conservative_rasterization",
        "EXT_fragment_invocation_density" => "EXT_fragment_density_map",
        "EXT_physical_storage_buffer" => "EXT_buffer_device_address",
        "EXT_shader_atomic_float_add" => "EXT_shader_atomic_float",
        "EXT_shader_atomic_float16_add" | "EXT_shader_atomic_float_min_max" => "EXT_shader_atomic_float2",
        "EXT_shader_image_int64" => "EXT_shader_image_atomic_int64",
        "KHR_physical_storage_buffer" => "KHR_buffer_device_address",
        "KHR_post_depth_coverage" => "EXT_post_depth_coverage",
        "KHR_ray_cull_mask" => "KHR_ray_tracing_maintenance1",
        "KHR_ray_tracing" => "KHR_ray_tracing_pipeline",
        "KHR_shader_ballot" => "EXT_shader_subgroup_ballot",
        "KHR_subgroup_vote" => "EXT_shader_subgroup_vote",
        "NV_shader_atomic_fp16_vector" => "NV_shader_atomic_float16_vector",
        "NV_shader_invocation_reorder" => "NV_ray_tracing_invocation_reorder",
        "NV_shading_rate" => "NV_shading_rate_image",
        "NV_tensor_addressing" => "NV_cooperative_matrix2",
        _ if extension.contains("_shader") => extension,
        _ => return vec![extension.into(), extension.replacen('_', "_shader_", 1)],
    };
    vec![irregular.into()]
}
