//! Background compilation.

use std::ffi::CStr;

use ash::vk;
use tandem_core::settings::Settings;

pub fn command(_name: &CStr) -> vk::PFN_vkVoidFunction {
    None
}

pub fn hook(_settings: &Settings, _name: &CStr) -> vk::PFN_vkVoidFunction {
    None
}
