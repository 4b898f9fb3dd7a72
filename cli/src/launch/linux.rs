//! How a program finds the layer, the drivers and the GL front on Linux.

use std::{
    env,
    ffi::{OsStr, OsString},
    path::{self, Path},
};

use anyhow::{Result, ensure};
use ash::vk;

use super::{Environment, GlOptions, Installation, callers_lavapipes, egl_vendors, i386, overrides, search};
use crate::sys;

const FIRST_LOADER_WITH_IMPLICIT_LAYER_PATH: u32 = vk::make_api_version(0, 1, 3, 296);

impl Environment {
    pub(super) fn show_layer(&mut self, installation: &Installation) -> Result<()> {
        for folder in installation.i386().iter().chain([&installation.runtime]) {
            self.prepend(sys::LIBRARY_PATH, folder, "");
        }
        if overrides::find(None).iter().any(|found| found.control == overrides::Control::AutoExplicit) {
            self.enable_by_name();
        }
        // Old loaders have no variable for implicit layers, and recent ones warn of a layer that they find twice.
        let layers = installation.folder_found_first().unwrap_or_else(|| {
            self.prepend("XDG_CONFIG_DIRS", &installation.runtime, search::DEFAULT_CONFIG_DIRS);
            installation.runtime.join(search::IMPLICIT_LAYERS)
        });
        // This one outlasts a launcher that resets the XDG paths. A folder that is named twice is searched once.
        self.prepend("VK_ADD_IMPLICIT_LAYER_PATH", &layers, "");
        if search::variable("VK_IMPLICIT_LAYER_PATH").is_some() {
            self.prepend("VK_IMPLICIT_LAYER_PATH", &installation.runtime.join(search::IMPLICIT_LAYERS), "");
        }
        Ok(())
    }

    /// Keeps a choice of GPUs through a launcher that resets the XDG paths.
    pub(super) fn secure_choice(&mut self, installation: &Installation, loader_version: u32) {
        // A file in `XDG_DATA_HOME` outranks this variable, which so matters only once that folder has moved.
        let file = self.sources().file.filter(|file| file.is_absolute());
        if let Some(file) = file.filter(|_| search::variable("VK_LAYER_SETTINGS_PATH").is_none()) {
            self.set("VK_LAYER_SETTINGS_PATH", file);
        }
        if loader_version >= FIRST_LOADER_WITH_IMPLICIT_LAYER_PATH {
            return;
        }
        // An older loader needs the layer as an explicit one too. It warns of that, so this is only done for a choice.
        let path = if search::variable("VK_LAYER_PATH").is_some() { "VK_LAYER_PATH" } else { "VK_ADD_LAYER_PATH" };
        self.prepend(path, &installation.forced_layers(), "");
        self.enable_by_name();
        // Implicit layers then come first, and Mesa's would undo the order that the user has chosen.
        self.set("NODEVICE_SELECT", "1");
    }

    /// This switch also reaches a layer that the loader takes for an explicit one.
    pub fn enable_by_name(&mut self) {
        let mut names = OsString::from(tandem_api::LAYER_NAME.to_string_lossy().as_ref());
        if let Some(others) = search::variable("VK_LOADER_LAYERS_ENABLE") {
            names.extend([OsStr::new(","), &others]);
        }
        self.set("VK_LOADER_LAYERS_ENABLE", names);
    }

    /// The first manifest names lavapipe, and the others lead to the same build of it.
    pub(super) fn use_software_gpus(&mut self, installation: &Installation, count: u32) -> Result<()> {
        let own = callers_lavapipes().find(|manifest| !i386::is_foreign_driver(manifest));
        // The manifest of the installation names no folder, and so serves both word sizes.
        let foreign = callers_lavapipes().find(|manifest| own.is_some() && i386::is_foreign_driver(manifest));
        let first = [own.unwrap_or_else(|| installation.lavapipe())].into_iter().chain(foreign);
        let others = (2..=count).map(|gpu| installation.software_gpu(gpu));
        self.use_drivers(first.chain(others).chain(installation.i386_software_gpus(count)))
    }

    /// From inside the environment, takes Tandem out again and leaves the drivers and the GL stack as they are.
    pub fn without_tandem() -> Self {
        let mut environment = Self::default();
        environment.set("TANDEM_DISABLE", "1");
        environment.remove(egl_vendors::VARIABLE);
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
        self.set(egl_vendors::VARIABLE, env::join_paths(egl_vendors::manifests(installation))?);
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
