//! The Vulkan loader's layer interface, libglvnd's vendor ABI, EGL, GLX, and tables from Vulkan's registry.
//!
//! `cargo run -p xtask` writes `generated/`. The allowlist is not recursive, so each module names the types that its
//! header borrows from elsewhere.

#![allow(non_camel_case_types, non_snake_case, non_upper_case_globals, clippy::upper_case_acronyms)]

pub mod registry;

/// `vulkan/vk_layer.h`
pub mod vk_layer {
    use ash::vk::{
        self, AllocationCallbacks as VkAllocationCallbacks, Device as VkDevice, DeviceCreateInfo as VkDeviceCreateInfo,
        ExtensionProperties as VkExtensionProperties, Instance as VkInstance, PFN_vkVoidFunction,
        PhysicalDevice as VkPhysicalDevice, Result as VkResult, StructureType as VkStructureType,
    };

    type PFN_vkGetInstanceProcAddr = Option<vk::PFN_vkGetInstanceProcAddr>;
    type PFN_vkGetDeviceProcAddr = Option<vk::PFN_vkGetDeviceProcAddr>;
    type PFN_vkDestroyDevice = Option<vk::PFN_vkDestroyDevice>;

    include!("generated/vk_layer.rs");
}

/// `glvnd/libglxabi.h`
pub mod glx_abi {
    use std::ffi::{c_ulong, c_void};

    type Display = c_void;
    type XID = c_ulong;
    type GLXDrawable = XID;
    type GLXContext = *mut c_void;
    type GLXFBConfig = *mut c_void;
    type GLubyte = u8;
    type GLboolean = u8;
    type __GLXextFuncPtr = *mut c_void;
    type DispatchPatchLookupStubOffset = *mut c_void;

    include!("generated/glx_abi.rs");
}

/// `glvnd/libeglabi.h`
pub mod egl_abi {
    use std::ffi::c_void;

    type EGLenum = u32;
    type EGLint = i32;
    type EGLBoolean = u32;
    type EGLAttrib = isize;
    type EGLContext = *mut c_void;
    type EGLDisplay = *mut c_void;
    type EGLSurface = *mut c_void;
    type EGLDeviceEXT = *mut c_void;
    type GLboolean = u8;
    type __eglMustCastToProperFunctionPointerType = *mut c_void;
    type DispatchPatchLookupStubOffset = *mut c_void;

    include!("generated/egl_abi.rs");
}

/// The constants of `EGL/egl.h` and `EGL/eglext.h` without their prefix, and a pointer type named after each function.
pub mod egl {
    use std::ffi::c_void;

    type EGLenum = u32;
    type EGLint = i32;
    type EGLBoolean = u32;
    type EGLAttrib = isize;
    type EGLTime = u64;
    type EGLClientBuffer = *mut c_void;
    type EGLConfig = *mut c_void;
    type EGLContext = *mut c_void;
    type EGLDisplay = *mut c_void;
    type EGLImage = *mut c_void;
    type EGLSurface = *mut c_void;
    type EGLSync = *mut c_void;
    type EGLNativeDisplayType = *mut c_void;
    type EGLNativePixmapType = usize;
    type EGLNativeWindowType = usize;
    type __eglMustCastToProperFunctionPointerType = *mut c_void;

    include!("generated/egl.rs");
}

/// A pointer type named after each function of `GL/glx.h`.
pub mod glx {
    use std::ffi::{c_ulong, c_void};

    type Display = c_void;
    type XVisualInfo = c_void;
    type Font = c_ulong;
    type Pixmap = c_ulong;
    type Window = c_ulong;
    type GLXDrawable = c_ulong;
    type GLXPbuffer = c_ulong;
    type GLXPixmap = c_ulong;
    type GLXWindow = c_ulong;
    type GLXContext = *mut c_void;
    type GLXFBConfig = *mut c_void;
    type GLubyte = u8;

    include!("generated/glx.rs");
}
