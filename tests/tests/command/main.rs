//! Tests of GPU selection, settings, logging, the `tandem` command and installing.

#![cfg(unix)]

mod doctor;
mod doctor_full;
mod install;
mod list;
mod logging;
mod programs;
mod run;
mod selection;
mod settings;

use ash::vk;
use tandem_tests::{Driver, Outcome, Rig};

/// Three GPUs that their own properties tell apart.
/// For a test of what the drivers say of themselves, which a simulated card would change.
fn unsimulated_rig() -> Rig {
    Rig::new().profiles(&[])
}

fn mixed_rig() -> Rig {
    unsimulated_rig().drivers(&[Driver::Lavapipe22, Driver::Lavapipe25, Driver::SwiftShader])
}

/// A setting as a program gives it through `VK_EXT_layer_settings`.
fn layer_setting<'a, T>(
    key: &'a std::ffi::CStr,
    kind: vk::LayerSettingTypeEXT,
    values: &'a [T],
) -> vk::LayerSettingEXT<'a> {
    let setting = vk::LayerSettingEXT::default().layer_name(tandem_api::LAYER_NAME).setting_name(key).ty(kind);
    vk::LayerSettingEXT { value_count: values.len() as u32, p_values: values.as_ptr().cast(), ..setting }
}

#[track_caller]
fn assert_mentions(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "no {part:?} in:\n{text}");
    }
}

#[track_caller]
fn assert_fails(outcome: &Outcome, status: i32, parts: &[&str]) {
    assert_eq!(outcome.status.code(), Some(status), "{outcome}");
    assert_mentions(&outcome.stderr, parts);
}
