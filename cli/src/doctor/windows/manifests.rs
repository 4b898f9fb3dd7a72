//! The copies of Tandem that are registered.

use super::Finding;
use crate::launch::{Installation, search};

pub fn check(installation: &Installation) -> Vec<Finding> {
    let mut findings = vec![Finding::fine("library", installation.library().display().to_string())];
    let registered = search::registered();
    for manifest in &registered {
        let (path, remedy) = (manifest.display(), "run `tandem install`, which replaces it by this copy");
        findings.push(match search::library_of(manifest) {
            Some(_) if installation.owns(manifest) => Finding::fine("manifests", path.to_string()),
            Some(_) => Finding::failure("manifests", format!("{path} belongs to another copy of Tandem"), remedy),
            None => Finding::warning("manifests", format!("{path} is registered, but broken or gone"), remedy),
        });
    }
    if registered.is_empty() && !tandem_win32::is_elevated() {
        findings.push(Finding::fine("manifests", "none is registered, so only `tandem run` turns the layer on"));
    }
    findings
}
