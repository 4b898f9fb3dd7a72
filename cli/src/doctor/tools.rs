//! What vkconfig does to the layer, and whether 32-bit programs are served.

use super::Finding;
use crate::launch::{
    Installation, i386,
    overrides::{self, Control},
};

pub fn check(installation: &Installation) -> Vec<Finding> {
    let mut findings = Vec::new();
    for found in overrides::find(None) {
        findings.push(match found.other_copy(&installation.library()) {
            Some(conflict) => Finding::warning("overrides", conflict, overrides::REMEDY),
            None if found.control == Control::Off => {
                Finding::failure("overrides", found.to_string(), overrides::REMEDY)
            }
            None => Finding::fine("overrides", found.to_string()),
        });
        if found.picks_gpus {
            let detail = format!("{} decides which GPUs there are, even under --software-gpus", found.file.display());
            findings.push(Finding::warning("overrides", detail, overrides::REMEDY));
        }
    }
    if cfg!(target_arch = "x86_64") {
        let detail = match installation.i386() {
            Some(folder) => format!("served from {}", folder.display()),
            None => format!("they start, but the choice of GPU does not reach them; {}", i386::REMEDY),
        };
        findings.push(Finding::fine("32-bit programs", detail));
    }
    findings
}
