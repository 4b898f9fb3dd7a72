//! The loader and the settings, which can be checked with no driver.

use ash::vk;
use tandem_core::settings::Sources;

use super::Finding;
use crate::{launch::search, sys, vulkan};

pub fn loader() -> Finding {
    // SAFETY: the command has no preconditions.
    match vulkan::loader().and_then(|entry| Ok(unsafe { entry.try_enumerate_instance_version() }?)) {
        Ok(version) => {
            Finding::fine("loader", format!("Vulkan {}", vulkan::version_text(version.unwrap_or(vk::API_VERSION_1_0))))
        }
        Err(error) => Finding::failure("loader", error.root_cause().to_string(), sys::LOADER_REMEDY),
    }
}

pub fn settings(sources: &Sources) -> Vec<Finding> {
    let (settings, problems) = sources.resolve(&[]);
    let warning = |problem| Finding::warning("settings", problem, "correct it or remove it");
    let mut findings: Vec<Finding> = problems.into_iter().map(warning).collect();
    if findings.is_empty() && !matches!(settings.gpus, Some(Err(_))) {
        let file = sources.file.as_ref().map_or("no settings file".into(), |file| file.display().to_string());
        findings.push(Finding::fine("settings", file));
    }
    if !settings.follow_cuda && search::variable("CUDA_VISIBLE_DEVICES").is_some() {
        findings.push(Finding::warning(
            "settings",
            "CUDA_VISIBLE_DEVICES is set, but Vulkan and GL programs will see other GPUs too",
            "to follow it, set VK_TANDEM_AFFINITY_CUDA_VISIBLE_DEVICES=true",
        ));
    }
    findings
}
