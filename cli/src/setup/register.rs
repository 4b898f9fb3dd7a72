//! `tandem install` and `tandem uninstall`. They copy and delete nothing: the registry names the files where they are.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use tandem_win32::{
    is_elevated,
    registry::{Hive, List},
};

use crate::{
    launch::{Installation, search},
    sys,
};

pub fn install() -> Result<()> {
    let installation = Installation::find()?;
    let manifest = spelling_for_loader(&installation.manifest)?;
    let hive = if is_elevated() { Hive::Machine } else { Hive::User };
    if hive == Hive::User {
        let is_other = |other: &PathBuf| other.exists() && !installation.owns(other);
        if let Some(other) = search::registered_in(Hive::Machine).into_iter().find(is_other) {
            anyhow::bail!(
                "{} is registered for the machine, and comes first; run this as administrator",
                other.display()
            );
        }
    }
    hive.add(List::ImplicitLayers, &manifest).with_context(|| format!("cannot register the layer for {hive}"))?;
    for hive in writable_hives() {
        let is_older = |other: &PathBuf| !other.as_os_str().eq_ignore_ascii_case(&manifest);
        for older in search::registered_in(hive).into_iter().filter(is_older) {
            unregister(hive, &older)?;
        }
    }
    println!("Registered {} for {hive}. Check it with: tandem doctor", installation.manifest.display());
    Ok(())
}

/// It takes out every copy, so that one whose folder is gone can be removed too.
pub fn uninstall() -> Result<()> {
    let mut count = 0;
    for hive in writable_hives() {
        for manifest in search::registered_in(hive) {
            unregister(hive, &manifest)?;
            count += 1;
        }
    }
    ensure!(
        search::registered_in(Hive::Machine).is_empty(),
        "Tandem is registered for the machine; run this as administrator"
    );
    if count == 0 {
        println!("Tandem is not registered");
    }
    Ok(())
}

fn writable_hives() -> Vec<Hive> {
    if is_elevated() { vec![Hive::Machine, Hive::User] } else { vec![Hive::User] }
}

fn unregister(hive: Hive, manifest: &Path) -> Result<()> {
    hive.remove(List::ImplicitLayers, manifest).with_context(|| format!("cannot change the registry of {hive}"))?;
    println!("Unregistered {} for {hive}", manifest.display());
    Ok(())
}

/// The loader reads the registry in the ANSI code page and takes the result for UTF-8, so only ASCII survives.
fn spelling_for_loader(manifest: &Path) -> Result<PathBuf> {
    let folder = manifest.parent().context("the manifest is in no folder")?;
    let folder = if folder.as_os_str().is_ascii() { folder.to_owned() } else { sys::short_path(folder)? };
    ensure!(
        folder.as_os_str().is_ascii(),
        "the Vulkan loader cannot read {} from the registry, and its volume keeps no short names; move Tandem to a \
         path of ASCII letters",
        manifest.display()
    );
    Ok(folder.join(search::LAYER_MANIFEST))
}
