//! 32-bit programs on a 64-bit machine. A launcher such as Steam starts both kinds, so one environment serves both: the
//! dynamic linker, the loader and libglvnd each pass over files of the other word size.

use std::path::{Path, PathBuf};

use super::{Installation, program};
use crate::sys;

pub const REMEDY: &str = "add Tandem's 32-bit library with `make install-i386`";

impl Installation {
    /// The folder that `packaging/stage-i386.sh` lays out.
    pub fn i386(&self) -> Option<PathBuf> {
        Some(self.runtime.join("i386")).filter(|folder| folder.join(sys::LIBRARY).exists())
    }

    /// The EGL vendor of 32-bit programs: Tandem's 32-bit library, or else Mesa's.
    pub(super) fn i386_egl_vendor(&self) -> Option<PathBuf> {
        Some(self.runtime.join("tandem_egl_i386.json")).filter(|manifest| manifest.exists())
    }

    /// The 32-bit drivers of the second and later software GPUs.
    pub(super) fn i386_software_gpus(&self, count: u32) -> Vec<PathBuf> {
        let Some(folder) = self.i386() else { return Vec::new() };
        (2..=count).map(|gpu| folder.join(format!("software-gpus/{gpu}.json"))).collect()
    }

    /// Whether `program` is a 32-bit file that no library of this installation can serve.
    pub fn cannot_serve(&self, program: &Path) -> bool {
        cfg!(target_pointer_width = "64") && self.i386().is_none() && program::is_32_bit(program)
    }
}

/// Whether a driver's manifest names a 32-bit library, which this command cannot load.
pub(super) fn is_foreign_driver(manifest: &Path) -> bool {
    let json: Option<serde_json::Value> =
        std::fs::read(manifest).ok().and_then(|text| serde_json::from_slice(&text).ok());
    let library = json.and_then(|json| Some(manifest.parent()?.join(json["ICD"]["library_path"].as_str()?)));
    cfg!(target_pointer_width = "64") && library.is_some_and(|library| program::is_32_bit(&library))
}
