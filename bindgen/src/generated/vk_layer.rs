pub type VkFlags = u32;
pub type PFN_GetPhysicalDeviceProcAddr = ::std::option::Option<
    unsafe extern "C" fn(instance: VkInstance, pName: *const ::std::os::raw::c_char) -> PFN_vkVoidFunction,
>;
pub const LAYER_NEGOTIATE_UNINTIALIZED: VkNegotiateLayerStructType = 0;
pub const LAYER_NEGOTIATE_INTERFACE_STRUCT: VkNegotiateLayerStructType = 1;
pub type VkNegotiateLayerStructType = ::std::os::raw::c_uint;
#[repr(C)]
pub struct VkNegotiateLayerInterface {
    pub sType: VkNegotiateLayerStructType,
    pub pNext: *mut ::std::os::raw::c_void,
    pub loaderLayerInterfaceVersion: u32,
    pub pfnGetInstanceProcAddr: PFN_vkGetInstanceProcAddr,
    pub pfnGetDeviceProcAddr: PFN_vkGetDeviceProcAddr,
    pub pfnGetPhysicalDeviceProcAddr: PFN_GetPhysicalDeviceProcAddr,
}
pub const VK_LAYER_LINK_INFO: VkLayerFunction_ = 0;
pub const VK_LOADER_DATA_CALLBACK: VkLayerFunction_ = 1;
pub const VK_LOADER_LAYER_CREATE_DEVICE_CALLBACK: VkLayerFunction_ = 2;
pub const VK_LOADER_FEATURES: VkLayerFunction_ = 3;
pub type VkLayerFunction_ = ::std::os::raw::c_uint;
pub use self::VkLayerFunction_ as VkLayerFunction;
#[repr(C)]
pub struct VkLayerInstanceLink_ {
    pub pNext: *mut VkLayerInstanceLink_,
    pub pfnNextGetInstanceProcAddr: PFN_vkGetInstanceProcAddr,
    pub pfnNextGetPhysicalDeviceProcAddr: PFN_GetPhysicalDeviceProcAddr,
}
pub type VkLayerInstanceLink = VkLayerInstanceLink_;
pub type PFN_vkSetInstanceLoaderData =
    ::std::option::Option<unsafe extern "C" fn(instance: VkInstance, object: *mut ::std::os::raw::c_void) -> VkResult>;
pub type PFN_vkSetDeviceLoaderData =
    ::std::option::Option<unsafe extern "C" fn(device: VkDevice, object: *mut ::std::os::raw::c_void) -> VkResult>;
pub type PFN_vkLayerCreateDevice = ::std::option::Option<
    unsafe extern "C" fn(
        instance: VkInstance,
        physicalDevice: VkPhysicalDevice,
        pCreateInfo: *const VkDeviceCreateInfo,
        pAllocator: *const VkAllocationCallbacks,
        pDevice: *mut VkDevice,
        layerGIPA: PFN_vkGetInstanceProcAddr,
        nextGDPA: *mut PFN_vkGetDeviceProcAddr,
    ) -> VkResult,
>;
pub type PFN_vkLayerDestroyDevice = ::std::option::Option<
    unsafe extern "C" fn(
        physicalDevice: VkDevice,
        pAllocator: *const VkAllocationCallbacks,
        destroyFunction: PFN_vkDestroyDevice,
    ),
>;
pub type VkLoaderFeatureFlags = VkFlags;
#[repr(C)]
pub struct VkLayerInstanceCreateInfo {
    pub sType: VkStructureType,
    pub pNext: *const ::std::os::raw::c_void,
    pub function: VkLayerFunction,
    pub u: VkLayerInstanceCreateInfo__bindgen_ty_1,
}
#[repr(C)]
#[derive(Copy, Clone)]
pub union VkLayerInstanceCreateInfo__bindgen_ty_1 {
    pub pLayerInfo: *mut VkLayerInstanceLink,
    pub pfnSetInstanceLoaderData: PFN_vkSetInstanceLoaderData,
    pub layerDevice: VkLayerInstanceCreateInfo__bindgen_ty_1__bindgen_ty_1,
    pub loaderFeatures: VkLoaderFeatureFlags,
}
#[repr(C)]
#[derive(Copy, Clone)]
pub struct VkLayerInstanceCreateInfo__bindgen_ty_1__bindgen_ty_1 {
    pub pfnLayerCreateDevice: PFN_vkLayerCreateDevice,
    pub pfnLayerDestroyDevice: PFN_vkLayerDestroyDevice,
}
#[repr(C)]
pub struct VkLayerDeviceLink_ {
    pub pNext: *mut VkLayerDeviceLink_,
    pub pfnNextGetInstanceProcAddr: PFN_vkGetInstanceProcAddr,
    pub pfnNextGetDeviceProcAddr: PFN_vkGetDeviceProcAddr,
}
pub type VkLayerDeviceLink = VkLayerDeviceLink_;
#[repr(C)]
pub struct VkLayerDeviceCreateInfo {
    pub sType: VkStructureType,
    pub pNext: *const ::std::os::raw::c_void,
    pub function: VkLayerFunction,
    pub u: VkLayerDeviceCreateInfo__bindgen_ty_1,
}
#[repr(C)]
#[derive(Copy, Clone)]
pub union VkLayerDeviceCreateInfo__bindgen_ty_1 {
    pub pLayerInfo: *mut VkLayerDeviceLink,
    pub pfnSetDeviceLoaderData: PFN_vkSetDeviceLoaderData,
}
pub const VK_CHAIN_TYPE_UNKNOWN: VkChainType = 0;
pub const VK_CHAIN_TYPE_ENUMERATE_INSTANCE_EXTENSION_PROPERTIES: VkChainType = 1;
pub const VK_CHAIN_TYPE_ENUMERATE_INSTANCE_LAYER_PROPERTIES: VkChainType = 2;
pub const VK_CHAIN_TYPE_ENUMERATE_INSTANCE_VERSION: VkChainType = 3;
pub type VkChainType = ::std::os::raw::c_uint;
#[repr(C)]
#[derive(Copy, Clone)]
pub struct VkChainHeader {
    pub type_: VkChainType,
    pub version: u32,
    pub size: u32,
}
#[repr(C)]
#[derive(Copy, Clone)]
pub struct VkEnumerateInstanceExtensionPropertiesChain {
    pub header: VkChainHeader,
    pub pfnNextLayer: ::std::option::Option<
        unsafe extern "C" fn(
            arg1: *const VkEnumerateInstanceExtensionPropertiesChain,
            arg2: *const ::std::os::raw::c_char,
            arg3: *mut u32,
            arg4: *mut VkExtensionProperties,
        ) -> VkResult,
    >,
    pub pNextLink: *const VkEnumerateInstanceExtensionPropertiesChain,
}
