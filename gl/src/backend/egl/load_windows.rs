//! Finds ANGLE on Windows.

use std::ptr::null_mut;

use tandem_bindgen::egl_abi::__EGLapiExports;
use tandem_layer::settings;

use super::{angle::Angle, vendor};
use crate::{
    Error, ErrorKind, Result,
    sys::{self, Library},
};

/// Does nothing once it has succeeded. `exports` stand for libglvnd's.
pub(crate) fn load_angle(exports: __EGLapiExports) -> Result<()> {
    if vendor::is_loaded() {
        return Ok(());
    }
    let drop_in = sys::loaded_module("libEGL.dll");
    let beside = |name| drop_in.as_ref().map(|file| file.with_file_name(name));
    // Windows takes the first module of a name for later requests, and the program must get Tandem's.
    if let Some(gles) = beside("libGLESv2.dll").filter(|file| file.exists()) {
        Library::open(gles, "it must be Tandem's")?;
    }
    let folder = settings::get().angle.clone().or_else(|| beside("angle"));
    let folder = folder.and_then(|folder| std::path::absolute(folder).ok());
    let folder = folder.ok_or(Error::new(ErrorKind::Unavailable, "the angle setting names no folder"))?;
    // SAFETY: the table holds only optional functions.
    let angle = Angle::open(&folder, &mut unsafe { std::mem::zeroed() })?;
    vendor::install(Box::new(angle), exports, null_mut())
}
