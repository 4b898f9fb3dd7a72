//! How a program finds the layer, the drivers and the GL front on Windows.

use std::{
    env,
    ffi::{OsStr, OsString},
    fs,
    path::{self, Path, PathBuf},
};

use anyhow::{Context, Result, bail, ensure};
use tandem_win32::{is_elevated, is_wine};

use super::{Environment, GlOptions, Installation, callers_lavapipes, probe, search};
use crate::sys;

pub const OPENGL: &str = "opengl32.dll";
pub const ZINK: &str = "libgallium_wgl.dll";
pub const EGL: &str = "libEGL.dll";
pub const GLES: &str = "libGLESv2.dll";
const GPUS: &str = "VK_TANDEM_AFFINITY_GPUS";

impl Environment {
    pub(super) fn show_layer(&mut self, installation: &Installation) -> Result<()> {
        match search::registered().into_iter().find(|manifest| manifest.exists()) {
            Some(first) if installation.owns(&first) => return Ok(()),
            Some(first) => bail!(
                "programs would get another copy of Tandem, {}; run `tandem install` to use this one instead",
                first.display()
            ),
            None if is_elevated() => {
                bail!("an elevated program finds layers only in the machine's registry; run `tandem install` first")
            }
            None => {}
        }
        // Only recent loaders have a variable for implicit layers. Those for explicit ones exclude each other.
        let variable = if search::variable("VK_LAYER_PATH").is_some() { "VK_LAYER_PATH" } else { "VK_ADD_LAYER_PATH" };
        self.prepend(variable, &installation.manifest, "");
        self.prepend("VK_INSTANCE_LAYERS", Path::new(tandem_api::LAYER_NAME.to_str()?), "");
        Ok(())
    }

    /// The variables that name the layer here are the loader's own, which launchers leave alone.
    pub(super) fn secure_choice(&mut self, _: &Installation, _loader_version: u32) {}

    /// Windows comes with no lavapipe. Where the loader cannot be given one, the machine's own software GPUs serve.
    pub(super) fn use_software_gpus(&mut self, installation: &Installation, count: u32) -> Result<()> {
        let manifest = callers_lavapipes().next().unwrap_or_else(|| installation.lavapipe());
        if manifest.exists() && !is_elevated() {
            // The loader drops a path only if it has seen that very spelling, so one file serves for every GPU.
            let (folder, name) = (manifest.with_file_name(""), manifest.file_name().unwrap_or_default());
            return self.use_drivers((0..count as usize).map(|dots| folder.join("./".repeat(dots)).join(name)));
        }
        let mut unselected = self.clone();
        unselected.set(GPUS, "all");
        let cpus = probe::ask(&unselected).unwrap_or_default().cpus;
        let found = cpus.iter().filter(|&&is_cpu| is_cpu).count();
        let remedy = match is_elevated() {
            true => "an elevated program takes drivers only from the registry".to_owned(),
            false => format!("put Mesa's vulkan_lvp.dll and its manifest at {}", manifest.display()),
        };
        ensure!(found >= count as usize, "{count} software GPUs are needed and the machine has {found}; {remedy}");
        if self.0.get(GPUS).is_none_or(|chosen| chosen.as_deref() == Some(OsStr::new("all"))) {
            // Software GPUs are numbered last.
            let ids: Vec<String> = (cpus.len() - found + 1..).take(count as usize).map(|id| id.to_string()).collect();
            self.set(GPUS, ids.join(","));
        }
        Ok(())
    }

    /// Only lavapipe for Linux needs one.
    pub fn provide_runtime_folder(&mut self) {}

    /// Tandem's `opengl32.dll` sets Zink up by itself.
    pub fn add_gl(&mut self, installation: &Installation, gl: &GlOptions, on_cpu: bool) -> Result<()> {
        if let Some(folder) = &gl.angle {
            for library in [EGL, GLES] {
                ensure!(folder.join(library).exists(), "{} is no ANGLE build: it has no {library}", folder.display());
            }
            self.set("VK_TANDEM_AFFINITY_ANGLE", path::absolute(folder)?);
        }
        // These are for Mesa's own opengl32.dll, so that a program gets the same stack with Tandem turned off.
        self.set("GALLIUM_DRIVER", "zink");
        if on_cpu {
            self.set("LIBGL_ALWAYS_SOFTWARE", "1");
        } else {
            self.remove("LIBGL_ALWAYS_SOFTWARE");
        }
        sys::search_first_for_dlls(&installation.folder).context("cannot add Tandem's folder to the search for DLLs")
    }

    /// From inside the environment, takes Tandem out again and leaves the drivers as they are.
    pub fn without_tandem() -> Self {
        let mut environment = Self::default();
        environment.set("TANDEM_DISABLE", "1");
        environment
    }
}

/// The file that `cmd.exe` would run for this name, or else the name. `Command` looks neither in the working folder nor
/// for batch files.
pub fn find_program(name: &OsStr) -> PathBuf {
    let is_bare = Path::new(name).file_name() == Some(name);
    let here = !is_bare || env::var_os("NoDefaultCurrentDirectoryInExePath").is_none();
    let path = search::variable("PATH").filter(|_| is_bare);
    let folders = here.then(|| PathBuf::from(".")).into_iter().chain(path.iter().flat_map(env::split_paths));
    let suffixes = Path::new(name).extension().map(|_| "").into_iter().chain([".com", ".exe", ".bat", ".cmd"]);
    let names: Vec<OsString> = suffixes.map(|suffix| [name, suffix.as_ref()].into_iter().collect()).collect();
    let mut files = folders.flat_map(|folder| names.iter().map(move |name| folder.join(name)));
    files.find(|file| file.is_file()).unwrap_or_else(|| name.into())
}

/// Says so if `program` will not get Tandem's `opengl32.dll`, or with ANGLE its `libEGL.dll`.
pub fn warn_of_other_gl(program: &OsStr, gl: &GlOptions) {
    let name = if gl.angle.is_some() { EGL } else { OPENGL };
    let Some(ours) = Installation::find().ok().and_then(|found| fs::read(found.folder.join(name)).ok()) else { return };
    let Some(program) = Some(find_program(program)).filter(|file| file.is_file()) else { return };
    let system = Path::new(&search::variable("SystemRoot").unwrap_or_default()).join("System32").join(name);
    let reason = match fs::read(program.with_file_name(name)) {
        Ok(own) if own != ours => "it has another beside it",
        Err(_) if is_wine() && fs::read(system).ok() != Some(ours) => {
            "Wine lets no program add to another's search for DLLs"
        }
        _ => return,
    };
    eprintln!("tandem: warning: the program will not get Tandem's {name}, since {reason}; see `tandem deploy --help`");
}
