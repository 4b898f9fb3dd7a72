//! Variables of the caller that work against Tandem.

use std::env;

use super::Finding;
use crate::launch::{GpuOptions, search};

const HIDES: &str = "can hide or reorder GPUs before Tandem sees them, and hiding one changes the ids of others";

const CONFLICTS: [(&str, &str); 11] = [
    ("VK_LOADER_LAYERS_DISABLE", "can turn Tandem's layer off"),
    ("MESA_VK_DEVICE_SELECT", HIDES),
    ("MESA_VK_DEVICE_SELECT_FORCE_DEFAULT_DEVICE", HIDES),
    ("DRI_PRIME", HIDES),
    ("__VK_LAYER_NV_optimus", HIDES),
    ("VK_LOADER_DRIVERS_SELECT", HIDES),
    ("VK_LOADER_DRIVERS_DISABLE", HIDES),
    ("__NV_PRIME_RENDER_OFFLOAD", HIDES),
    ("MESA_GL_VERSION_OVERRIDE", "makes every GPU claim one GL version"),
    ("LIBGL_KOPPER_DISABLE", "keeps Zink from presenting through Vulkan"),
    ("ZINK_USE_LAVAPIPE", "makes Zink refuse to start"),
];

/// Each with the value that `tandem run` gives it.
const REPLACED: [(&str, &str); 3] =
    [("__GLX_VENDOR_LIBRARY_NAME", "tandem"), ("MESA_LOADER_DRIVER_OVERRIDE", "zink"), ("GALLIUM_DRIVER", "zink")];

/// Only these go into a report, since other variables may hold secrets.
const RELEVANT_PREFIXES: [&str; 18] = [
    "VK_",
    "TANDEM_",
    "MESA_",
    "LIBGL_",
    "GALLIUM_",
    "ZINK_",
    "DRI_PRIME",
    "EGL_",
    "__EGL_",
    "__GLX_",
    "__NV_",
    "__VK_",
    "NODEVICE_SELECT",
    "CUDA_VISIBLE_DEVICES",
    "LD_LIBRARY_PATH",
    "LD_PRELOAD",
    "DISPLAY",
    "WAYLAND_DISPLAY",
];

pub fn check(gpus: &GpuOptions) -> Vec<Finding> {
    let mut findings = Vec::new();
    if env::var_os("TANDEM_DISABLE").is_some() {
        findings.push(Finding::failure(
            "variables",
            "TANDEM_DISABLE turns the layer off, whatever its value",
            "unset it",
        ));
    }
    if search::variable("TANDEM_ENABLE").is_some_and(|value| value != "1") {
        findings.push(Finding::warning(
            "variables",
            "TANDEM_ENABLE turns the layer on only when it is 1",
            "set it to 1",
        ));
    }
    for (name, effect) in CONFLICTS.into_iter().filter(|(name, _)| search::variable(name).is_some()) {
        findings.push(Finding::warning("variables", format!("{name} {effect}"), "unset it"));
    }
    for (name, ours) in REPLACED {
        if search::variable(name).is_some_and(|value| value != ours) {
            let remedy = "unset it, or keep that driver with `tandem run --no-gl`";
            findings.push(Finding::warning("variables", format!("`tandem run` replaces {name} by {ours}"), remedy));
        }
    }
    // The loader looks a bare file name up in its own folders.
    let named = search::named_drivers().filter(|_| gpus.software_gpus.is_none()).unwrap_or_default();
    for missing in named.iter().filter(|path| path.components().count() > 1 && !path.exists()) {
        let detail = format!("the driver manifest {} does not exist", missing.display());
        findings.push(Finding::warning("variables", detail, "correct or unset VK_DRIVER_FILES and VK_ICD_FILENAMES"));
    }
    if findings.is_empty() {
        findings.push(Finding::fine("variables", "none conflicts with Tandem"));
    }
    findings
}

pub fn relevant() -> impl Iterator<Item = (String, String)> {
    let all = env::vars_os().map(|(name, value)| (name.display().to_string(), value.display().to_string()));
    all.filter(|(name, _)| RELEVANT_PREFIXES.iter().any(|prefix| name.starts_with(prefix)))
}
