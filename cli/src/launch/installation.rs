//! Finds the files that belong to this copy of the command.

use std::{env, path::PathBuf};

use anyhow::{Context, Result, ensure};

use super::search;
use crate::sys;

pub struct Installation {
    /// The private folder that `packaging/runtime.sh` lays out.
    pub runtime: PathBuf,
}

impl Installation {
    pub fn find() -> Result<Self> {
        let command = env::current_exe().context("cannot find the tandem command's own file")?;
        let folder = command.parent().context("the tandem command is in no folder")?;
        let installed = folder.with_file_name("lib").join("tandem");
        let built = folder.join(env!("TANDEM_BUILT_RUNTIME"));
        let runtime = if built.is_dir() { built } else { installed };
        ensure!(
            runtime.join(sys::LIBRARY).exists(),
            "{} is missing; run `cargo build` in a checkout, or install Tandem again and keep bin and lib together",
            runtime.join(sys::LIBRARY).display()
        );
        ensure!(
            !runtime.to_string_lossy().contains([':', ';']),
            "search paths cannot hold {}; move Tandem to a path without a colon or semicolon",
            runtime.display()
        );
        Ok(Self { runtime })
    }

    pub fn library(&self) -> PathBuf {
        let link = self.runtime.join(sys::LIBRARY);
        link.canonicalize().unwrap_or(link)
    }

    /// The folder in which the loader finds this copy's layer unaided, if that is before any other copy and Mesa's
    /// device_select. The layer that is found first has the last word on the order of GPUs.
    pub fn folder_found_first(&self) -> Option<PathBuf> {
        for folder in search::folders(search::IMPLICIT_LAYERS) {
            if folder.join("VkLayer_MESA_device_select.json").exists() {
                return None;
            }
            let manifest = folder.join(search::LAYER_MANIFEST);
            if manifest.exists() {
                return (search::library_of(&manifest) == Some(self.library())).then_some(folder);
            }
        }
        None
    }

    /// A folder with the layer's explicit manifest, off every search path.
    pub fn forced_layers(&self) -> PathBuf {
        self.runtime.join("forced").join(search::EXPLICIT_LAYERS)
    }

    pub fn egl_vendor(&self) -> PathBuf {
        self.runtime.join("tandem_egl.json")
    }

    /// A manifest that leaves finding lavapipe to the dynamic linker.
    pub fn lavapipe(&self) -> PathBuf {
        self.runtime.join("lavapipe.json")
    }

    /// The driver manifest of the second or a later software GPU.
    pub fn software_gpu(&self, number: u32) -> PathBuf {
        self.runtime.join(format!("software-gpus/{number}.json"))
    }
}
