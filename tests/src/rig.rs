//! The machine that a test asks for, as the environment of a new process.

use std::{
    env,
    ffi::{OsStr, OsString},
    fs,
    path::{Path, PathBuf},
    process::Command,
    time::Duration,
};

use serde_json::json;

use crate::{
    Outcome, Validation,
    child::{Role, Step},
    paths, process,
    simulator::interface::{CPU_TYPE_VARIABLE, NODES_VARIABLE, PROFILE_VARIABLE, Profile},
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Driver {
    Lavapipe22,
    Lavapipe25,
    /// It needs the libraries of Mesa 26, so it suits no rig with [`Stack::Zink25`].
    Lavapipe26,
    SwiftShader,
}

impl Driver {
    pub fn library(self) -> PathBuf {
        match self {
            Self::Lavapipe22 => format!("/usr/lib/{}-linux-gnu/libvulkan_lvp.so", env::consts::ARCH).into(),
            Self::Lavapipe25 => paths::download("mesa25").join("lib/libvulkan_lvp.so"),
            Self::Lavapipe26 => paths::download("mesa26").join("lib/libvulkan_lvp.so"),
            Self::SwiftShader => paths::download("chromium").join("libvk_swiftshader.so"),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stack {
    Zink22,
    Zink25,
    Zink26,
    Angle,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Loader {
    /// 1.3.239.
    Debian,
    /// Chromium's, whose `vkGetInstanceProcAddr` returns NULL for every name that it does not know.
    Recent,
    /// That of Debian unstable.
    Newest,
}

impl Loader {
    /// One of each behaviour. The rigs of Mesa 26 have the newest.
    #[cfg(unix)]
    pub const ALL: [Self; 2] = [Self::Debian, Self::Recent];
    /// Windows has one loader here, which treats unknown names as Debian's does.
    #[cfg(windows)]
    pub const ALL: [Self; 1] = [Self::Debian];

    fn folder(self) -> Option<PathBuf> {
        match self {
            Self::Debian => None,
            Self::Recent => Some(paths::download("chromium").join("loader")),
            Self::Newest => Some(paths::download("loader")),
        }
    }
}

/// Variables of the caller that would change what a test sees.
const FOREIGN_PREFIXES: [&str; 11] =
    ["VK_", "TANDEM_", "MESA_", "LIBGL_", "GALLIUM_", "ZINK_", "__GLX_", "__EGL_", "EGL_", "DISPLAY", "WAYLAND_"];
const KEPT_PREFIXES: [&str; 2] = ["TANDEM_TEST_", "VK_TANDEM_AFFINITY_LOG"];

/// By default two lavapipe GPUs on Debian's loader, under `tandem run --no-gl`, with no X server.
#[derive(Clone, Debug)]
#[must_use]
pub struct Rig {
    drivers: Vec<Driver>,
    idle_drivers: Vec<PathBuf>,
    libraries: Vec<PathBuf>,
    stack: Option<Stack>,
    loader: Loader,
    #[cfg_attr(windows, expect(dead_code))]
    x11: bool,
    /// The download that has ANGLE.
    angle: &'static str,
    profiles: Vec<Profile>,
    has_suites_profile: bool,
    validation: Option<Validation>,
    allowed_messages: Vec<&'static str>,
    real_kernel: bool,
    tandem: bool,
    run_options: Vec<OsString>,
    variables: Vec<(OsString, OsString)>,
    directory: Option<PathBuf>,
    timeout: Duration,
}

impl Default for Rig {
    fn default() -> Self {
        Self::new()
    }
}

impl Rig {
    pub fn new() -> Self {
        Self {
            drivers: vec![Driver::Lavapipe22; 2],
            idle_drivers: Vec::new(),
            libraries: Vec::new(),
            stack: None,
            loader: Loader::Debian,
            x11: false,
            angle: "angle",
            profiles: env::var("TANDEM_TEST_PROFILE").iter().map(|name| Profile::named(name)).collect(),
            has_suites_profile: true,
            validation: Validation::for_suite(),
            allowed_messages: Vec::new(),
            real_kernel: false,
            tandem: true,
            run_options: Vec::new(),
            variables: Vec::new(),
            directory: None,
            timeout: Duration::from_secs(120),
        }
    }

    /// One GPU for each entry.
    pub fn drivers(self, drivers: &[Driver]) -> Self {
        Self { drivers: drivers.to_vec(), ..self }
    }

    /// That many lavapipe 22.3 GPUs.
    pub fn gpus(self, count: usize) -> Self {
        self.drivers(&vec![Driver::Lavapipe22; count])
    }

    pub fn gl(self, stack: Stack) -> Self {
        Self { stack: Some(stack), ..self }
    }

    /// The ANGLE of Debian's Chromium, which unlike the other build has window systems.
    pub fn angle_with_windows(self) -> Self {
        Self { angle: "angle_x11", ..self.gl(Stack::Angle) }
    }

    pub fn loader(self, loader: Loader) -> Self {
        Self { loader, ..self }
    }

    /// Gives each process an X server of its own.
    pub fn x11(self) -> Self {
        Self { x11: true, ..self }
    }

    /// Runs each process in QEMU, where lavapipe 25.0 has dma-bufs and sync files. That is too slow for `make test`.
    pub fn on_real_kernel(self) -> Self {
        Self { real_kernel: true, timeout: Duration::from_secs(1800), ..self }
    }

    /// Puts the simulator below Tandem, and below the validation layer. `TANDEM_TEST_PROFILE` names the profile of
    /// every rig that asks for none.
    pub fn profile(self, profile: Profile) -> Self {
        self.profiles(&[profile])
    }

    /// A profile for each GPU. With none the simulator stays out, whatever `TANDEM_TEST_PROFILE` says.
    pub fn profiles(self, profiles: &[Profile]) -> Self {
        Self { profiles: profiles.to_vec(), has_suites_profile: false, ..self }
    }

    /// Gives the first two simulated cards a render node each, which Mesa finds and opens.
    pub fn render_nodes(self) -> Self {
        self.env(NODES_VARIABLE, "1").env("LD_PRELOAD", paths::simulator())
    }

    /// Puts the validation layer below Tandem: the recent build, unless `TANDEM_TEST_VALIDATION` names one.
    pub fn validated(self) -> Self {
        Self { validation: self.validation.or(Some(Validation::Recent)), ..self }
    }

    /// Puts this build of the validation layer below Tandem.
    pub fn validation(self, validation: Validation) -> Self {
        Self { validation: Some(validation), ..self }
    }

    /// Ignores `TANDEM_TEST_VALIDATION`, for a test that the validation layer would disturb.
    pub fn without_validation(self) -> Self {
        Self { validation: None, ..self }
    }

    /// Validation messages with these ids do not fail the test.
    pub fn allow_messages(mut self, ids: &[&'static str]) -> Self {
        self.allowed_messages.extend(ids);
        self
    }

    /// Starts the process directly and not under `tandem run`. With [`Self::gl`], GL is plain Zink.
    pub fn without_tandem(self) -> Self {
        Self { tandem: false, ..self }
    }

    /// More options for `tandem run`.
    pub fn run_options(mut self, options: &[&str]) -> Self {
        self.run_options.extend(options.iter().map(OsString::from));
        self
    }

    pub fn env(mut self, name: impl AsRef<OsStr>, value: impl AsRef<OsStr>) -> Self {
        self.variables.push((name.as_ref().into(), value.as_ref().into()));
        self
    }

    /// Forces a transport. `opaque-fd` needs equal UUIDs, which the cards of `TANDEM_TEST_PROFILE` may lack.
    pub fn transport(self, name: &str) -> Self {
        let rig = if name == "opaque-fd" && self.has_suites_profile { self.profiles(&[]) } else { self };
        rig.env("VK_TANDEM_AFFINITY_TRANSPORT", name)
    }

    /// Puts a folder on the library path, after those of the loader and Mesa.
    pub fn libraries(mut self, folder: PathBuf) -> Self {
        self.libraries.push(folder);
        self
    }

    /// Installs a driver that shows no GPU, before the others.
    pub fn idle_driver(mut self, library: PathBuf) -> Self {
        self.idle_drivers.push(library);
        self
    }

    /// The working folder, which is otherwise [`crate::scratch`].
    pub fn current_dir(self, directory: impl Into<PathBuf>) -> Self {
        Self { directory: Some(directory.into()), ..self }
    }

    pub fn timeout(self, timeout: Duration) -> Self {
        Self { timeout, ..self }
    }

    /// Runs `body` in a new process, and fails the test unless that succeeds with no validation message.
    ///
    /// The child runs the test's code up to this call again, so that code must take the same path each time.
    #[track_caller]
    pub fn run(&self, body: impl FnOnce()) -> Outcome {
        self.require_success(self.try_run(body))
    }

    /// Like [`Self::run`], but only a time-out fails the test.
    #[track_caller]
    pub fn try_run(&self, body: impl FnOnce()) -> Outcome {
        let step = Step::next();
        if step.role() == Role::Perform {
            step.perform(body);
        }
        let outcome = self.outcome(&step, &Step::command_line(), &step.variables());
        assert!(step.was_entered(), "the child did not reach the closure on {self:?}: {outcome}");
        outcome
    }

    /// Runs a program with its arguments, and fails the test unless that succeeds with no validation message.
    #[track_caller]
    pub fn program(&self, command_line: impl IntoIterator<Item: AsRef<OsStr>>) -> Outcome {
        self.require_success(self.try_program(command_line))
    }

    /// Like [`Self::program`], but only a time-out fails the test.
    #[track_caller]
    pub fn try_program(&self, command_line: impl IntoIterator<Item: AsRef<OsStr>>) -> Outcome {
        let command_line: Vec<OsString> = command_line.into_iter().map(|word| word.as_ref().into()).collect();
        self.outcome(&Step::next(), &command_line, &[])
    }

    /// Runs the `tandem` command itself on this rig's drivers. Only a time-out fails the test.
    #[track_caller]
    pub fn try_tandem(&self, arguments: &[&str]) -> Outcome {
        let command_line = [paths::tandem().into()].into_iter().chain(arguments.iter().map(OsString::from));
        Self { tandem: false, stack: None, ..self.clone() }.with_libraries_of(self).try_program(command_line)
    }

    /// Like [`Self::try_tandem`], but the command must succeed.
    #[track_caller]
    pub fn tandem(&self, arguments: &[&str]) -> Outcome {
        self.require_success(self.try_tandem(arguments))
    }

    fn with_libraries_of(mut self, other: &Self) -> Self {
        self.variables.splice(0..0, other.library_variables());
        self
    }

    /// Zink compiles otherwise for a card, and its shader cache cannot tell a simulated one from the driver below.
    fn cache(&self) -> &'static str {
        if self.profiles.iter().all(|&profile| profile == Profile::Plain) { "rig/cache" } else { "rig/cache-cards" }
    }

    /// Debian's layer crashes under ANGLE, and under Zink on lavapipe 25.0, with or without Tandem.
    fn validation_build(&self) -> Option<Validation> {
        let is_too_new =
            self.stack.is_some_and(|stack| stack != Stack::Zink22 || self.drivers.contains(&Driver::Lavapipe25));
        // There is no build of it for Windows.
        self.validation.filter(|_| cfg!(unix)).map(|asked| if is_too_new { Validation::Recent } else { asked })
    }

    #[track_caller]
    fn require_success(&self, mut outcome: Outcome) -> Outcome {
        if let Some((validation, stack)) = self.validation_build().zip(self.stack) {
            outcome
                .validation
                .retain(|message| !validation.stacks_own(stack).iter().any(|own| message.text.contains(own)));
        }
        outcome.validation.retain(|message| !self.allowed_messages.contains(&message.id.as_str()));
        outcome.validation.retain(|message| !message.is_layers_own_stall());
        if self.stack == Some(Stack::Angle) {
            outcome.validation.retain(|message| !message.doubts_reused_buffer());
        }
        if matches!(self.stack, Some(Stack::Zink25 | Stack::Zink26)) && !self.profiles.is_empty() {
            outcome.validation.retain(|message| !message.is_about_zinks_shader_objects());
        }
        if self.stack.is_some_and(|stack| stack != Stack::Angle) {
            outcome.validation.retain(|message| !message.is_about_zinks_shared_memory());
        }
        if self.validation_build() == Some(Validation::Debian) && self.profiles.contains(&Profile::Nvidia) {
            outcome.validation.retain(|message| !message.doubts_linear_attachment());
        }
        if self.drivers.contains(&Driver::SwiftShader) {
            outcome.validation.retain(|message| !message.doubts_host_import());
        }
        assert!(outcome.status.success(), "the process failed on {self:?}: {outcome}");
        assert!(outcome.validation.is_empty(), "the validation layer complained on {self:?}: {outcome}");
        outcome
    }

    #[track_caller]
    fn outcome(&self, step: &Step, command_line: &[OsString], variables: &[(&str, OsString)]) -> Outcome {
        if step.role() == Role::Start {
            let mut command = self.command(command_line, &step.folder);
            // Under Wine all processes share the X server of scripts/run-in-wine.
            #[cfg(unix)]
            let server = self.x11.then(crate::xvfb::Xvfb::start);
            #[cfg(unix)]
            command.envs(server.iter().map(|server| ("DISPLAY", &server.display)));
            command.envs(variables.iter().cloned()).envs(self.variables.iter().cloned());
            fs::write(step.folder.join("command"), format!("{command:?}\n")).unwrap();
            process::record(&mut command, self.timeout, &step.folder);
        }
        let outcome = Outcome::read(&step.folder);
        assert!(!outcome.timed_out, "the process timed out on {self:?}: {outcome}");
        outcome
    }

    fn command(&self, command_line: &[OsString], folder: &Path) -> Command {
        let command_line = [&self.emulator(folder), &self.launcher(), command_line].concat();
        let mut command = Command::new(&command_line[0]);
        command.args(&command_line[1..]).current_dir(self.directory.clone().unwrap_or_else(crate::scratch));

        for (name, _) in env::vars_os() {
            let starts_with = |prefix: &&str| name.to_string_lossy().starts_with(prefix);
            if FOREIGN_PREFIXES.iter().any(starts_with) && !KEPT_PREFIXES.iter().any(starts_with) {
                command.env_remove(name);
            }
        }
        // The user's own layers and settings stay out, and caches are shared among the tests.
        command.env("XDG_RUNTIME_DIR", folder).env("XDG_CACHE_HOME", paths::target().join(self.cache()));
        command.env("XDG_CONFIG_HOME", folder.join("config")).env("XDG_DATA_HOME", folder.join("data"));
        command.env_remove("LD_LIBRARY_PATH").envs(self.library_variables());
        if !self.tandem && self.stack.is_some() {
            command.envs([("MESA_LOADER_DRIVER_OVERRIDE", "zink"), ("GALLIUM_DRIVER", "zink")]);
            command.envs([("LIBGL_ALWAYS_SOFTWARE", "1"), ("LIBGL_KOPPER_DRI2", "1")]);
        }
        if self.needs_no_launcher() {
            command.env("TANDEM_ENABLE", "1");
            if self.stack == Some(Stack::Angle) {
                command.env("VK_TANDEM_AFFINITY_ANGLE", paths::download("angle"));
            }
        }
        self.separate_shader_caches(&mut command);
        self.add_drivers(&mut command, folder);
        self.add_layers(&mut command, folder);
        command
    }

    /// Under Wine the layer is installed, and the two more processes of `tandem run` would double a test's time.
    fn needs_no_launcher(&self) -> bool {
        cfg!(windows) && self.tandem && self.run_options.is_empty()
    }

    /// Mesa 26 maps a longer index than earlier versions, which cut the file short. It then dies of SIGBUS.
    fn separate_shader_caches(&self, command: &mut Command) {
        if self.stack != Some(Stack::Zink26) && !self.drivers.contains(&Driver::Lavapipe26) {
            return;
        }
        let is_older = |driver: &Driver| matches!(driver, Driver::Lavapipe22 | Driver::Lavapipe25);
        if self.drivers.iter().any(is_older) || matches!(self.stack, Some(Stack::Zink22 | Stack::Zink25)) {
            command.env("MESA_SHADER_CACHE_DISABLE", "true");
        } else {
            command.env("MESA_SHADER_CACHE_DIR", paths::target().join(format!("{}-mesa26", self.cache())));
        }
    }

    fn launcher(&self) -> Vec<OsString> {
        if !self.tandem || self.needs_no_launcher() {
            return Vec::new();
        }
        let stack = match self.stack {
            None => vec!["--no-gl".into()],
            Some(Stack::Angle) => vec!["--angle".into(), paths::download(self.angle).into()],
            Some(Stack::Zink22 | Stack::Zink25 | Stack::Zink26) => Vec::new(),
        };
        [vec![paths::tandem().into(), "run".into()], stack, self.run_options.clone(), vec!["--".into()]].concat()
    }

    fn emulator(&self, folder: &Path) -> Vec<OsString> {
        if !self.real_kernel {
            return Vec::new();
        }
        paths::download("kernel");
        let (script, whole_test) = (paths::root().join("scripts/run-in-qemu"), folder.parent().unwrap());
        vec![script.into(), "--writable".into(), whole_test.into(), "--".into()]
    }

    fn library_variables(&self) -> Vec<(OsString, OsString)> {
        let loader = self.loader.folder();
        let mesa = match self.stack {
            Some(Stack::Zink25) => Some("mesa25"),
            Some(Stack::Zink26) => Some("mesa26"),
            _ => self.drivers.contains(&Driver::Lavapipe26).then_some("mesa26"),
        };
        let mesa = mesa.map(|name| paths::download(name).join("lib"));
        let search_path = env::join_paths(loader.iter().chain(&mesa).chain(&self.libraries)).unwrap();
        let search_path = (!search_path.is_empty()).then(|| ("LD_LIBRARY_PATH".into(), search_path));
        let folders = [("LIBGL_DRIVERS_PATH", "dri"), ("GBM_BACKENDS_PATH", "gbm")];
        let folders = mesa.iter().flat_map(|lib| folders.map(|(name, folder)| (name.into(), lib.join(folder).into())));
        search_path.into_iter().chain(folders).collect()
    }

    fn add_drivers(&self, command: &mut Command, folder: &Path) {
        let libraries = self.idle_drivers.iter().cloned().chain(self.drivers.iter().map(|driver| driver.library()));
        let manifests = libraries.enumerate().map(|(index, library)| {
            assert!(library.exists(), "{} is missing: run `make test`", library.display());
            let manifest = json!({ "library_path": crate::host_path(library), "api_version": "1.3.0" });
            write_manifest(folder.join(format!("driver{index}.json")), "ICD", manifest)
        });
        let mut manifests: Vec<PathBuf> = manifests.collect();
        if manifests.is_empty() {
            // An empty list would let the loader find the machine's drivers.
            manifests.push(folder.join("no-driver.json"));
        }
        command.env("VK_ICD_FILENAMES", env::join_paths(manifests).unwrap());
    }

    /// Explicit layers come after implicit ones such as Tandem. Debian's loader orders them as it finds them, and the
    /// recent one as they are named.
    fn add_layers(&self, command: &mut Command, folder: &Path) {
        let mut layers = Vec::new();
        if let Some(validation) = self.validation_build() {
            layers.push(("VK_LAYER_KHRONOS_validation", validation.library()));
            command.envs([validation.synchronization_switch()]);
            // Once the layer has forgotten a fence, it also doubts the events that ANGLE set before that fence.
            command.env("ANGLE_FEATURE_OVERRIDES_DISABLED", "useVkEventForImageBarrier");
        }
        // Wine has no opaque handles, so a test that asks for them gets the simulator's.
        let needs_handles = cfg!(windows) && self.variables.iter().any(|(_, value)| value == "opaque-fd");
        let profiles = if self.profiles.is_empty() && needs_handles { &[Profile::Plain][..] } else { &self.profiles };
        if !profiles.is_empty() {
            layers.push(("VK_LAYER_TANDEM_simulator", paths::simulator()));
            let names: Vec<String> = profiles.iter().map(|profile| format!("{profile:?}")).collect();
            command.env(PROFILE_VARIABLE, names.join(","));
            // With or without Tandem, Zink 26 maps its descriptor buffers even on a card that has no BAR at all.
            let has_bar = |profile| Profile::CARDS.contains(profile) || *profile == Profile::Plain;
            if self.stack == Some(Stack::Zink26) && !profiles.iter().all(has_bar) {
                command.env("ZINK_DESCRIPTORS", "lazy");
            }
            // Plain Zink takes no other kind of device here, and on another kind Zink 22.3 crashes the validation layer.
            let needs_cpu = |&stack: &Stack| !self.tandem || stack == Stack::Zink22 && self.validation.is_some();
            command.envs(self.stack.filter(needs_cpu).map(|_| (CPU_TYPE_VARIABLE, "1")));
        }
        if layers.is_empty() {
            return;
        }
        let manifests = layers.iter().map(|(name, library)| {
            let manifest = json!({
                "name": name, "type": "GLOBAL", "library_path": library, "description": name,
                "api_version": "1.4.0", "implementation_version": "1",
            });
            write_manifest(folder.join(format!("{name}.json")), "layer", manifest)
        });
        command.env("VK_LAYER_PATH", env::join_paths(manifests).unwrap());
        command.env("VK_INSTANCE_LAYERS", env::join_paths(layers.iter().map(|(name, _)| name)).unwrap());
    }
}

fn write_manifest(path: PathBuf, key: &str, value: serde_json::Value) -> PathBuf {
    let version = if key == "ICD" { "1.0.0" } else { "1.1.2" };
    fs::write(&path, json!({ "file_format_version": version, key: value }).to_string()).unwrap();
    path
}
