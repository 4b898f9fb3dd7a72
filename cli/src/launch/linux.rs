//! How a program finds the layer, the drivers and the GL front on Linux.

use std::{
    env,
    path::{self, Path},
};

use anyhow::{Result, ensure};

use super::{Environment, GlOptions, Installation, callers_lavapipe, search};
use crate::sys;

impl Environment {
    pub(super) fn show_layer(&mut self, installation: &Installation) -> Result<()> {
        self.prepend(sys::LIBRARY_PATH, &installation.runtime, "");
        // Old loaders have no variable for implicit layers, and recent ones warn of a layer that they find twice.
        if !installation.is_found_first() {
            self.prepend("XDG_CONFIG_DIRS", &installation.runtime, search::DEFAULT_CONFIG_DIRS);
        }
        if search::variable("VK_IMPLICIT_LAYER_PATH").is_some() {
            self.prepend("VK_IMPLICIT_LAYER_PATH", &installation.runtime.join(search::IMPLICIT_LAYERS), "");
        }
        Ok(())
    }

    pub(super) fn use_software_gpus(&mut self, installation: &Installation, count: u32) -> Result<()> {
        self.use_lavapipe(&callers_lavapipe().unwrap_or_else(|| installation.lavapipe()), count)
    }

    /// From inside the environment, takes Tandem out again and leaves the drivers and the GL stack as they are.
    pub fn without_tandem() -> Self {
        let mut environment = Self::default();
        environment.set("TANDEM_DISABLE", "1");
        environment.remove("__EGL_VENDOR_LIBRARY_FILENAMES");
        environment.remove("__GLX_VENDOR_LIBRARY_NAME");
        environment
    }

    /// lavapipe 22 keeps shareable memory in unlinked files there.
    pub fn provide_runtime_folder(&mut self) {
        if !env::var_os("XDG_RUNTIME_DIR").is_some_and(|folder| Path::new(&folder).is_dir()) {
            self.set("XDG_RUNTIME_DIR", sys::runtime_folder());
        }
    }

    /// `on_cpu` says whether a program's own display will be on a CPU device.
    pub fn add_gl(&mut self, installation: &Installation, gl: &GlOptions, on_cpu: bool) -> Result<()> {
        self.set("__EGL_VENDOR_LIBRARY_FILENAMES", installation.egl_vendor());
        if let Some(folder) = &gl.angle {
            self.set("VK_TANDEM_AFFINITY_ANGLE", path::absolute(folder)?);
        }
        match self.sources().resolve(&[]).0.angle {
            Some(folder) => check_angle(&folder)?,
            None => self.use_zink(on_cpu),
        }
        Ok(())
    }

    fn use_zink(&mut self, on_cpu: bool) {
        self.set("__GLX_VENDOR_LIBRARY_NAME", "tandem");
        self.set("MESA_LOADER_DRIVER_OVERRIDE", "zink");
        self.set("GALLIUM_DRIVER", "zink");
        // Zink 25 otherwise refuses an X server without DRI3.
        self.set("LIBGL_KOPPER_DRI2", "1");
        // Zink takes a CPU device only with this variable, and no other device with it.
        if on_cpu {
            self.set("LIBGL_ALWAYS_SOFTWARE", "1");
        } else {
            self.remove("LIBGL_ALWAYS_SOFTWARE");
        }
    }
}

fn check_angle(folder: &Path) -> Result<()> {
    for library in ["libEGL.so", "libGLESv2.so"] {
        ensure!(folder.join(library).exists(), "{} is no ANGLE build: it has no {library}", folder.display());
    }
    Ok(())
}
