//! This copy's files, and the copies of Tandem on the loader's search path.

use std::path::Path;

use super::Finding;
use crate::launch::{
    Installation,
    search::{self, EXPLICIT_LAYERS, IMPLICIT_LAYERS, LAYER_MANIFEST},
};

pub fn check(installation: &Installation) -> Vec<Finding> {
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
