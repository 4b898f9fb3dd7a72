//! What the loader asks an implicit layer before there is an instance.

use std::{ffi::c_char, ptr};

use ash::{ext::layer_settings, vk};
use tandem_bindgen::vk_layer::VkEnumerateInstanceExtensionPropertiesChain;

use crate::{
    ffi::{self, count_then_fill, report},
    sys,
};

const FIRST_LOADER_WITH_LAYER_SETTINGS: u32 = vk::make_api_version(0, 1, 3, 272);

/// A loader lists whatever instance extension a manifest names, but fails `vkCreateInstance` for one that is newer than
/// itself. That would break every program that enables all it finds, as `vulkaninfo` does.
///
/// # Safety
/// The arguments come from the loader.
pub unsafe fn enumerate_extensions(
    chain: *const VkEnumerateInstanceExtensionPropertiesChain,
    layer: *const c_char,
    count: *mut u32,
    out: *mut vk::ExtensionProperties,
) -> vk::Result {
    // SAFETY: the loader passes a valid chain and name, and the array is as long as its count says.
    report("vkEnumerateInstanceExtensionProperties", || unsafe {
        let chain = ffi::input(chain)?;
        let next = chain.pfnNextLayer.ok_or(vk::Result::ERROR_INITIALIZATION_FAILED)?;
        if loader_version().is_some_and(|version| version >= FIRST_LOADER_WITH_LAYER_SETTINGS) {
            return Ok(next(chain.pNextLink, layer, count, out).result()?);
        }
        let mut length = 0;
        next(chain.pNextLink, layer, &mut length, ptr::null_mut()).result()?;
        let mut extensions = vec![vk::ExtensionProperties::default(); length as usize];
        next(chain.pNextLink, layer, &mut length, extensions.as_mut_ptr()).result()?;
        extensions.truncate(length as usize);
        extensions.retain(|extension| extension.extension_name_as_c_str() != Ok(layer_settings::NAME));
        count_then_fill(&extensions, count, out, |extension, out| *out = *extension)
    })
}

fn loader_version() -> Option<u32> {
    let loader = sys::loaded_library(sys::VULKAN_LOADER)?;
    let mut version = 0;
    // SAFETY: the command has this type, and the loader holds no lock while it calls a layer before an instance.
    let result = unsafe {
        loader.get::<vk::PFN_vkEnumerateInstanceVersion>(b"vkEnumerateInstanceVersion\0").ok()?(&mut version)
    };
    result.result_with_success(version).ok()
}
