//! `tandem doctor`. Whatever touches a driver runs in a child, so that a crash or a hang is one more finding.

mod finding;
mod full;
#[cfg_attr(windows, path = "windows/gl.rs")]
mod gl;
mod main_job;
#[cfg_attr(windows, path = "windows/manifests.rs")]
mod manifests;
mod setup;
#[cfg(unix)]
mod tools;
mod variables;
mod vulkan;

use std::process::ExitCode;

use anyhow::Result;
use clap::ValueEnum;
use finding::{Finding, Status};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::{
    launch::{Environment, GlOptions, GpuOptions, Installation, child},
    sys,
};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    gpus: GpuOptions,
    #[command(flatten)]
    gl: GlOptions,
    /// Also compare blits and fences on every transport between every pair of GPUs, time them, and advise a setting
    #[arg(long)]
    full: bool,
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// Be a process of --full
    #[arg(long, hide = true)]
    child: Option<full::Job>,
}

/// What one child looks at.
#[derive(Clone, Copy, Debug, ValueEnum)]
pub enum Subject {
    Gpus,
    Pairs,
    Context,
    Job,
    #[cfg(unix)]
    Glx,
}

#[derive(Serialize, Deserialize)]
enum Answer {
    Finding(Finding),
    Gpu(SeenGpu),
}

#[derive(Clone, Serialize, Deserialize)]
struct SeenGpu {
    id: u32,
    is_cpu: bool,
    description: String,
}

#[derive(Default)]
struct Doctor {
    findings: Vec<Finding>,
    gpus: Vec<SeenGpu>,
    settings: Vec<String>,
    pairs: Vec<full::Pair>,
    json: bool,
}

pub fn run(args: &Args) -> Result<ExitCode> {
    if let Some(job) = args.child {
        return full::serve(job);
    }
    let mut doctor = Doctor { json: args.json, ..Doctor::default() };
    doctor.add(setup::loader());
    doctor.extend(variables::check(&args.gpus));
    match Installation::find() {
        Ok(installation) => doctor.check(args, &installation)?,
        Err(error) => doctor.add(Finding::failure("library", format!("{error:#}"), "install Tandem again")),
    }
    if args.json {
        println!("{:#}", doctor.as_json());
    } else {
        doctor.report();
    }
    Ok(if doctor.count(Status::Failure) == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

/// The child's side.
pub fn examine(subject: Subject) -> Result<ExitCode> {
    match subject {
        Subject::Gpus => vulkan::gpus()?,
        Subject::Pairs => vulkan::pairs()?,
        Subject::Context => gl::context()?.send(),
        Subject::Job => main_job::run()?.send(),
        #[cfg(unix)]
        Subject::Glx => gl::glx()?.send(),
    }
    Ok(ExitCode::SUCCESS)
}

impl Doctor {
    fn check(&mut self, args: &Args, installation: &Installation) -> Result<()> {
        self.extend(manifests::check(installation));
        #[cfg(unix)]
        self.extend(tools::check(installation));
        let layer_on = |gpus: &GpuOptions| {
            let mut environment = Environment::for_layer(installation, gpus)?;
            environment.provide_runtime_folder();
            anyhow::Ok(environment)
        };
        let environment = match layer_on(&args.gpus) {
            Ok(environment) => environment,
            Err(error) => {
                self.add(Finding::failure("layer", format!("{error:#}"), "mend what is named here"));
                return Ok(());
            }
        };
        let sources = environment.sources();
        self.extend(setup::settings(&sources));
        self.settings = sources.describe().collect();

        self.ask(&environment, Subject::Gpus, "layer")?;
        if self.gpus.is_empty() {
            return Ok(());
        }
        let expected = args.gpus.software_gpus.filter(|_| !sources.resolve(&[]).0.selects_gpus());
        if let Some(count) = expected.filter(|&count| count as usize != self.gpus.len()) {
            let detail = format!("only {} of {count} came up", self.gpus.len());
            self.add(Finding::failure("software GPUs", detail, Subject::Gpus.remedy()));
        }
        self.ask(&environment, Subject::Pairs, "pairs")?;

        let angle = args.gl.angle.is_some() || sources.resolve(&[]).0.angle.is_some();
        let libraries = gl::libraries(angle);
        let complete = libraries.status == Status::Fine;
        self.add(libraries);
        let mut gpus_with_gl = Vec::new();
        for gpu in self.gpus.clone().into_iter().filter(|_| complete) {
            let topic = format!("{} on GPU {}", if angle { "ANGLE" } else { "Zink" }, gpu.id);
            let mut environment = layer_on(&GpuOptions { gpu: vec![gpu.id.to_string()], ..args.gpus })?;
            if let Err(error) = environment.add_gl(installation, &args.gl, gpu.is_cpu) {
                self.add(Finding::failure(topic, format!("{error:#}"), "name the folder of ANGLE's libraries"));
                break;
            }
            self.ask(&environment, Subject::Context, &topic)?;
            if self.findings.iter().all(|finding| finding.topic != topic || finding.status == Status::Fine) {
                gpus_with_gl.push(gpu.id);
            }
            #[cfg(unix)]
            if gpu.id == self.gpus[0].id && !angle {
                self.ask(&environment, Subject::Glx, "GLX")?;
            }
        }
        if let Some(first) = self.gpus.iter().find(|gpu| gpus_with_gl.contains(&gpu.id)) {
            let ids: Vec<String> = gpus_with_gl.iter().map(u32::to_string).collect();
            let mut environment = layer_on(&GpuOptions { gpu: ids, ..args.gpus })?;
            environment.add_gl(installation, &args.gl, first.is_cpu)?;
            self.ask(&environment, Subject::Job, "a GL program")?;
        }
        if args.full {
            let mut subjects = Vec::new();
            for (from, to) in self.gpus.iter().flat_map(|from| self.gpus.iter().map(move |to| (from, to))) {
                if from.id == to.id && self.gpus.len() > 1 {
                    continue;
                }
                let vulkan = layer_on(&GpuOptions { gpu: vec![format!("{},{}", from.id, to.id)], ..args.gpus })?;
                let has_gl = from.id != to.id && gpus_with_gl.contains(&from.id) && gpus_with_gl.contains(&to.id);
                let mut gl = has_gl.then(|| vulkan.clone());
                if let Some(gl) = &mut gl {
                    gl.add_gl(installation, &args.gl, from.is_cpu)?;
                }
                subjects.push(full::Subject { from: from.id, to: to.id, vulkan, gl });
            }
            self.pairs = full::survey(&subjects, sources.resolve(&[]).0.transport, |finding| self.add(finding))?;
        }
        Ok(())
    }

    /// `topic` is for the findings that name none.
    fn ask(&mut self, environment: &Environment, subject: Subject, topic: &str) -> Result<()> {
        let mut command = environment.own_command()?;
        command.args(["examine", &format!("{subject:?}").to_lowercase()]);
        let failures = self.count(Status::Failure);
        let mut ending = child::ask(command, |answer| match answer {
            Answer::Gpu(gpu) => self.gpus.push(gpu),
            Answer::Finding(finding) if finding.topic.is_empty() => {
                self.add(Finding { topic: topic.into(), ..finding })
            }
            Answer::Finding(finding) => self.add(finding),
        })?;
        if let Some(failure) = ending.failure.take() {
            let detail = match (subject, ending.first_error()) {
                (Subject::Gpus, Some(error)) => error.replace("; run `tandem doctor`", ""),
                _ => format!("the check failed ({failure})\n{}", ending.output.trim()),
            };
            self.add(Finding::failure(topic, detail, subject.remedy()));
        } else if self.count(Status::Failure) > failures && !self.json {
            ending.output.lines().for_each(|line| println!("      log: {line}"));
        }
        Ok(())
    }

    fn add(&mut self, finding: Finding) {
        if !self.json {
            print!("{finding}");
        }
        self.findings.push(finding);
    }

    fn extend(&mut self, findings: Vec<Finding>) {
        findings.into_iter().for_each(|finding| self.add(finding));
    }

    fn count(&self, status: Status) -> usize {
        self.findings.iter().filter(|finding| finding.status == status).count()
    }

    fn as_json(&self) -> Value {
        json!({
            "version": env!("CARGO_PKG_VERSION"),
            "system": sys::system(),
            "gpus": self.gpus.iter().map(|gpu| json!({"id": gpu.id, "description": gpu.description})).collect::<Value>(),
            "settings": self.settings,
            "variables": variables::relevant().collect::<Value>(),
            "findings": self.findings,
            "pairs": self.pairs,
        })
    }

    fn report(&self) {
        println!("\nFor a bug report, copy all of this output.\n");
        println!("tandem {} on {}", env!("CARGO_PKG_VERSION"), sys::system());
        self.gpus.iter().for_each(|gpu| println!("GPU {}: {}", gpu.id, gpu.description));
        self.settings.iter().for_each(|setting| println!("setting {setting}"));
        variables::relevant().for_each(|(name, value)| println!("variable {name}={value}"));
        println!("failures: {}, warnings: {}", self.count(Status::Failure), self.count(Status::Warning));
    }
}

impl Subject {
    fn remedy(self) -> &'static str {
        match self {
            Self::Gpus => {
                "mend what is named here and above; `VK_LOADER_DEBUG=all tandem run -- vulkaninfo --summary` shows \
                 what the loader does"
            }
            Self::Pairs => vulkan::PAIR_REMEDY,
            Self::Context => gl::REMEDY,
            Self::Job => main_job::REMEDY,
            #[cfg(unix)]
            Self::Glx => "check that `glxinfo` works on this display, or unset DISPLAY and use EGL",
        }
    }
}
