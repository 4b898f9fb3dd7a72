//! Finds the files that belong to this copy of the command. They all lie beside it.

use std::{
    env,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, ensure};

use super::{search, windows::OPENGL};
use crate::sys;

pub struct Installation {
    pub folder: PathBuf,
    /// The layer's manifest, which in cargo's target folder lies deeper.
    pub manifest: PathBuf,
}

impl Installation {
    pub fn find() -> Result<Self> {
        let command = env::current_exe().context("cannot find the tandem command's own file")?;
        let folder = command.parent().context("the tandem command is in no folder")?.to_owned();
        let built: PathBuf = folder.join(env!("TANDEM_BUILT_RUNTIME")).components().collect();
        let manifest = if built.is_dir() { &built } else { &folder }.join(search::LAYER_MANIFEST);
        let installation = Self { folder, manifest };
        for file in [&installation.library(), &installation.manifest] {
            ensure!(
                file.exists(),
                "{} is missing; run `cargo build` in a checkout, or unpack Tandem again and keep its files together",
                file.display()
            );
        }
        ensure!(
            !installation.manifest.to_string_lossy().contains(';'),
            "the Vulkan loader cannot use {}; move Tandem to a path without a semicolon",
            installation.manifest.display()
        );
        Ok(installation)
    }

    pub fn library(&self) -> PathBuf {
        self.folder.join(sys::LIBRARY)
    }

    /// Tandem's drop-in.
    pub fn opengl(&self) -> PathBuf {
        self.folder.join(OPENGL)
    }

    /// The `opengl32.dll` that comes with Zink, which `tandem bench` compares with.
    pub fn mesa_opengl(&self) -> PathBuf {
        self.folder.join("mesa").join(OPENGL)
    }

    /// Where a user may put lavapipe, under the name that Mesa gives it.
    pub fn lavapipe(&self) -> PathBuf {
        self.folder.join("lvp_icd.x86_64.json")
    }

    /// Whether a registered manifest loads this copy's library.
    pub fn owns(&self, manifest: &Path) -> bool {
        search::library_of(manifest)
            .is_some_and(|library| self.library().canonicalize().is_ok_and(|own| own == library))
    }
}
