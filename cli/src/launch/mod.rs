//! The environment in which a program finds Tandem.
//!
//! The dynamic linker reads its search path once, so a subcommand that uses the library itself calls [`enter`] first.

pub mod child;
#[cfg(unix)]
mod egl_vendors;
#[cfg(unix)]
pub mod i386;
#[cfg_attr(windows, path = "windows/installation.rs")]
mod installation;
#[cfg(unix)]
mod linux;
#[cfg(unix)]
mod native_gl;
#[cfg(unix)]
pub mod overrides;
pub mod probe;
#[cfg(unix)]
pub mod program;
#[cfg_attr(windows, path = "windows/search.rs")]
pub mod search;
#[cfg(windows)]
pub mod windows;

use std::{
    collections::BTreeMap,
    env,
    ffi::{OsStr, OsString},
    fs,
    path::{self, Path, PathBuf},
    process::Command,
};

use anyhow::{Context, Error, Result, ensure};
use clap::ValueHint;
pub use installation::Installation;
use tandem_core::{
    gpu::MAX_GPUS,
    selector::{SelectError, Selection},
    settings::Sources,
};

use crate::sys;

/// Holds the id of the process that has entered the environment. `exec` keeps the id, and children get another.
const ENTERED: &str = "TANDEM_ENTERED";

#[derive(clap::Args, Clone, Debug, Default)]
pub struct GpuOptions {
    /// Use only these GPUs, in this order: ids, PCI addresses, UUIDs, LUIDs, DRM nodes, vendor:device, drivers,
    /// types or parts of names, with commas between them and ! before one to leave out
    #[arg(long, value_name = "SELECTORS", value_parser = selectors)]
    pub gpu: Vec<String>,
    /// Replace the machine's GPUs by N lavapipe devices
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=MAX_GPUS as i64))]
    pub software_gpus: Option<u32>,
}

#[derive(clap::Args, Clone, Debug, Default)]
pub struct GlOptions {
    /// Serve EGL and OpenGL ES from the ANGLE build in this folder instead of Zink
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    pub angle: Option<PathBuf>,
}

/// Starts this process again, with the same arguments, in the environment of `tandem run`. It returns `Ok` only there.
/// Without `gl`, OpenGL is left alone.
pub fn enter(gpus: &GpuOptions, gl: Option<&GlOptions>) -> Result<()> {
    enter_in(|| Environment::new(gpus, gl))
}

/// Like [`enter`], but where that would leave fewer than two GPUs it takes two software ones, and says so.
pub fn enter_with_two_gpus(gpus: &GpuOptions, gl: &GlOptions) -> Result<()> {
    enter_in(|| {
        let environment = Environment::for_layer(&Installation::find()?, gpus)?;
        let cpus = match probe::ask(&environment) {
            Err(error) if !gpus.gpu.is_empty() => return Err(error),
            machine => machine.map(|machine| machine.cpus).unwrap_or_default(),
        };
        let found = cpus.len();
        if found >= 2 {
            // The extensions list a software GPU beside a card only if it is named.
            let has_one_card = cpus.iter().filter(|&&is_cpu| !is_cpu).count() == 1;
            let only_excludes = gpus.gpu.iter().flat_map(|list| list.split(',')).all(|it| it.trim().starts_with('!'));
            let options_decide = !gpus.gpu.is_empty() || !environment.sources().resolve(&[]).0.selects_gpus();
            let all = (has_one_card && only_excludes && options_decide).then(|| "all".to_owned());
            let gpu = gpus.gpu.iter().cloned().chain(all).collect();
            return Environment::new(&GpuOptions { gpu, ..*gpus }, Some(gl));
        }
        let environment = Environment::new(&GpuOptions { gpu: vec!["all".into()], software_gpus: Some(2) }, Some(gl))?;
        eprintln!("tandem: found {} GPU, so using two software GPUs instead", if found == 0 { "no" } else { "one" });
        Ok(environment)
    })
}

fn enter_in(environment: impl FnOnce() -> Result<Environment>) -> Result<()> {
    let id = sys::id_across_exec().to_string();
    if env::var(ENTERED).is_ok_and(|entered| entered == id) {
        return Ok(());
    }
    let mut command = environment()?.own_command()?;
    Err(sys::exec(command.args(env::args_os().skip(1)).env(ENTERED, id))).context("cannot start tandem again")
}

/// Changes to the caller's variables. `None` removes one.
#[derive(Clone, Debug, Default)]
pub struct Environment(BTreeMap<&'static str, Option<OsString>>);

impl Environment {
    /// Fails if the layer shows no GPU.
    pub fn new(gpus: &GpuOptions, gl: Option<&GlOptions>) -> Result<Self> {
        Self::probed(gpus, gl, Err)
    }

    /// Fails if a choice of GPUs cannot be honoured, since the program would then run on another. With no choice a
    /// broken set-up is only a warning: the program may have a way of its own.
    pub fn for_program(gpus: &GpuOptions, gl: Option<&GlOptions>) -> Result<Self> {
        Self::probed(gpus, gl, |error| {
            eprintln!("tandem: warning: {error:#}");
            Ok(())
        })
    }

    fn probed(gpus: &GpuOptions, gl: Option<&GlOptions>, without_gpus: fn(Error) -> Result<()>) -> Result<Self> {
        let installation = Installation::find()?;
        let mut environment = Self::for_layer(&installation, gpus)?;
        let selects = environment.sources().resolve(&[]).0.selects_gpus();
        let probe::Machine { cpus, loader_version, .. } = match probe::ask(&environment) {
            Err(error) if !selects => without_gpus(error).map(|()| environment.probe_despite_disabling())?,
            machine => machine?,
        };
        if selects {
            environment.secure_choice(&installation, loader_version);
        }
        if let Some(count) = gpus.software_gpus.filter(|_| !selects && !cpus.is_empty()) {
            let found = cpus.len();
            ensure!(found == count as usize, "only {found} of {count} software GPUs came up; run `tandem doctor`");
        }
        if cpus.contains(&true) {
            environment.provide_runtime_folder();
        }
        if let Some(gl) = gl {
            // The layer shows a GL stack the first of the chosen GPUs, or else all of them.
            let on_cpu = if selects { cpus[0] } else { !cpus.is_empty() && !cpus.contains(&false) };
            environment.add_gl(&installation, gl, on_cpu)?;
        }
        Ok(environment)
    }

    /// The stack must get the same set-up when the user turns Tandem off to compare.
    fn probe_despite_disabling(&self) -> probe::Machine {
        let mut enabled = self.clone();
        enabled.remove("TANDEM_DISABLE");
        env::var_os("TANDEM_DISABLE").and_then(|_| probe::ask(&enabled).ok()).unwrap_or_default()
    }

    /// Turns the layer on, without asking which GPUs that leaves.
    pub fn for_layer(installation: &Installation, gpus: &GpuOptions) -> Result<Self> {
        let mut environment = Self::default();
        environment.set("TANDEM_ENABLE", "1");
        environment.show_layer(installation)?;
        if !gpus.gpu.is_empty() {
            environment.set("VK_TANDEM_AFFINITY_GPUS", gpus.gpu.join(","));
        }
        if let Some(count) = gpus.software_gpus {
            environment.use_software_gpus(installation, count)?;
        }
        Ok(environment)
    }

    fn use_drivers(&mut self, manifests: impl IntoIterator<Item = PathBuf>) -> Result<()> {
        let drivers = env::join_paths(manifests)?;
        for variable in search::DRIVER_VARIABLES {
            self.set(variable, &drivers);
        }
        for filter in ["VK_ADD_DRIVER_FILES", "VK_LOADER_DRIVERS_SELECT", "VK_LOADER_DRIVERS_DISABLE"] {
            self.remove(filter);
        }
        Ok(())
    }

    /// Where the layer will take its settings from.
    pub fn sources(&self) -> Sources {
        let changed = self.0.iter().filter_map(|(&name, value)| Some((name.into(), value.clone()?)));
        Sources::read(env::vars_os().chain(changed))
    }

    pub fn apply<'a>(&self, command: &'a mut Command) -> &'a mut Command {
        for (name, value) in &self.0 {
            match value {
                Some(value) => command.env(name, value),
                None => command.env_remove(name),
            };
        }
        command
    }

    /// The `tandem` command itself, to be run in this environment.
    pub fn own_command(&self) -> Result<Command> {
        let mut command = Command::new(env::current_exe().context("cannot find the tandem command's own file")?);
        self.apply(&mut command);
        Ok(command)
    }

    fn set(&mut self, name: &'static str, value: impl AsRef<OsStr>) {
        self.0.insert(name, Some(value.as_ref().to_owned()));
    }

    fn remove(&mut self, name: &'static str) {
        self.0.insert(name, None);
    }

    /// Puts `folder` first in a search path that means `default` when it is empty.
    fn prepend(&mut self, name: &'static str, folder: &Path, default: &str) {
        let rest =
            self.0.get(name).cloned().unwrap_or_else(|| search::variable(name)).unwrap_or_else(|| default.into());
        let mut value = folder.as_os_str().to_owned();
        for other in env::split_paths(&rest).filter(|other| !rest.is_empty() && other != folder) {
            value.extend([OsStr::new(sys::PATH_SEPARATOR), other.as_os_str()]);
        }
        self.set(name, value);
    }
}

/// Refuses bad spelling at once, and above all an empty list, which the layer would take for no choice.
fn selectors(list: &str) -> Result<String, SelectError> {
    list.parse::<Selection>().map(|_| list.trim().trim_end_matches(',').to_owned())
}

/// The lavapipes that the caller's driver variables name, which may be other builds than the system's.
fn callers_lavapipes() -> impl Iterator<Item = PathBuf> {
    let is_lavapipe = |path: &PathBuf| fs::read_to_string(path).is_ok_and(|text| text.contains("vulkan_lvp"));
    let manifests = search::named_drivers().into_iter().flatten().filter(|path| path.is_file());
    manifests.filter(is_lavapipe).filter_map(|manifest| path::absolute(manifest).ok())
}
