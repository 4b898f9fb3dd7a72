//! The checks that need no driver: the loader, the manifests and the settings.

use std::path::Path;

use ash::vk;
use tandem_core::settings::Sources;

use super::Finding;
use crate::{
    launch::{
        Installation,
        search::{self, EXPLICIT_LAYERS, IMPLICIT_LAYERS, LAYER_MANIFEST},
    },
    vulkan,
};

pub fn loader() -> Finding {
    // SAFETY: the command has no preconditions.
    match vulkan::loader().and_then(|entry| Ok(unsafe { entry.try_enumerate_instance_version() }?)) {
        Ok(version) => {
            Finding::fine("loader", format!("Vulkan {}", vulkan::version_text(version.unwrap_or(vk::API_VERSION_1_0))))
        }
        Err(error) => Finding::failure("loader", error.root_cause().to_string(), "install it (Debian: libvulkan1)"),
    }
}

pub fn manifests(installation: &Installation) -> Vec<Finding> {
    let library = installation.library();
    let mut findings = vec![Finding::fine("library", library.display().to_string())];

    let layer = installation.runtime.join(IMPLICIT_LAYERS).join(LAYER_MANIFEST);
    let vendors = ["libGLX_tandem.so.0", "libEGL_tandem.so.0"].map(|name| installation.runtime.join(name));
    let own = [layer.clone(), installation.egl_vendor(), installation.lavapipe()];
    for missing in own.iter().chain(&vendors).filter(|path| !path.exists()) {
        findings.push(Finding::failure(
            "manifests",
            format!("{} is missing", missing.display()),
            "install Tandem again",
        ));
    }

    let folders = [IMPLICIT_LAYERS, EXPLICIT_LAYERS].into_iter().flat_map(search::folders);
    let found: Vec<_> = folders.map(|folder| folder.join(LAYER_MANIFEST)).filter(|path| path.exists()).collect();
    findings.extend(found.iter().map(|manifest| installed(manifest, &library)));
    if found.is_empty() {
        let detail = "none is on the loader's search path, so only `tandem run` turns the layer on";
        findings.push(Finding::fine("manifests", detail));
    }
    findings
}

fn installed(manifest: &Path, own_library: &Path) -> Finding {
    let path = manifest.display();
    match search::library_of(manifest) {
        Some(library) if library == own_library => Finding::fine("manifests", path.to_string()),
        Some(other) => Finding::warning(
            "manifests",
            format!("{path} belongs to another copy of Tandem, {}", other.display()),
            "uninstall the copy that you do not use; without `tandem run` a program may get either",
        ),
        None => Finding::failure("manifests", format!("{path} is broken, or its library is gone"), "remove that file"),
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
