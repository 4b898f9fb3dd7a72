//! The one definition of each setting. The parser, the manifest, `vk_layer_settings.txt` and the reference page all
//! follow from it.

use std::time::Duration;

use log::LevelFilter;

use super::{
    ENVIRONMENT_PREFIX, LogTarget, Settings,
    words::{nearest, quoted},
};
use crate::transport::Transport;

/// One value of a setting that has a fixed set.
pub struct Choice {
    pub word: &'static str,
    pub description: &'static str,
}

pub enum Kind {
    Text,
    Switch,
    Number { unit: &'static str, max: u32 },
    Choice(&'static [Choice]),
    Folder,
    OutputFile,
}

pub struct Definition {
    pub key: &'static str,
    pub label: &'static str,
    pub description: &'static str,
    pub kind: Kind,
    pub default: &'static str,
    /// Takes a value that is not empty. The error says what would be right.
    pub(super) apply: fn(&mut Settings, &str) -> Result<(), String>,
}

impl Definition {
    pub fn variable(&self) -> String {
        format!("{ENVIRONMENT_PREFIX}{}", self.key.to_uppercase())
    }
}

/// Settings that go together, for vkconfig.
pub struct Preset {
    pub label: &'static str,
    pub description: &'static str,
    pub values: &'static [(&'static str, &'static str)],
}

pub const GPUS: &str = "gpus";

const LONGEST_GRACE_MS: u32 = 3_600_000;

const TRANSPORTS: [Choice; 5] = [
    Choice { word: "auto", description: "The first of the others that works for each pair" },
    Choice { word: Transport::DmaBuf.name(), description: "One driver exports a dma-buf and the other imports it" },
    Choice {
        word: Transport::OpaqueFd.name(),
        description: "An opaque file descriptor, between equal GPUs and drivers",
    },
    Choice { word: Transport::Host.name(), description: "One host allocation that both drivers import" },
    Choice { word: Transport::Staging.name(), description: "A mapped buffer on each side, and a copy by the CPU" },
];

const LOG_LEVELS: [Choice; 6] = [
    Choice { word: "off", description: "Nothing" },
    Choice { word: "error", description: "Why a call failed" },
    Choice { word: "warning", description: "Also what is probably a mistake" },
    Choice { word: "info", description: "Also the choices that Tandem makes" },
    Choice { word: "debug", description: "Also the detail for a bug report" },
    Choice { word: "trace", description: "Everything" },
];

pub const DEFINITIONS: &[Definition] = &[
    Definition {
        key: GPUS,
        label: "GPUs",
        description: "The GPUs that the program sees, in order, with commas between them. Name each by id, PCI \
                      address, UUID, DRM node, vendor:device, driver, type or part of its name; ! before one leaves \
                      it out. Empty means all.",
        kind: Kind::Text,
        default: "",
        apply: |settings, value| {
            settings.gpus = Some(Ok(value.parse().map_err(|error| format!("{error}"))?));
            Ok(())
        },
    },
    Definition {
        key: "cuda_visible_devices",
        label: "Follow CUDA_VISIBLE_DEVICES",
        description: "If CUDA_VISIBLE_DEVICES is set, show only the GPUs that it lists, by index or UUID.",
        kind: Kind::Switch,
        default: "false",
        apply: |settings, value| switch(value).map(|on| settings.follow_cuda = on),
    },
    Definition {
        key: "transport",
        label: "Transport",
        description: "How pixels travel between two GPUs.",
        kind: Kind::Choice(&TRANSPORTS),
        default: "auto",
        apply: |settings, value| {
            let word = choice(value, &TRANSPORTS)?;
            settings.transport = Transport::ALL.into_iter().find(|transport| transport.name() == word);
            Ok(())
        },
    },
    Definition {
        key: "compile_threads",
        label: "Compile threads",
        description: "The most threads that compile in the background until the program asks for another number. 0 \
                      or none compiles on the calling thread, and auto follows the number of CPUs.",
        kind: Kind::Text,
        default: "auto",
        apply: |settings, value| {
            settings.compile_threads = match value.to_lowercase().as_str() {
                "auto" => u32::MAX,
                "none" => 0,
                _ => number(value, u32::MAX).map_err(|reason| reason + ", \"none\" or \"auto\"")?,
            };
            Ok(())
        },
    },
    Definition {
        key: "parallel_pipelines",
        label: "Parallel pipelines",
        description: "Spread the pipelines of one vkCreateGraphicsPipelines or vkCreateComputePipelines call over the \
                      compile threads.",
        kind: Kind::Switch,
        default: "false",
        apply: |settings, value| switch(value).map(|on| settings.parallel_pipelines = on),
    },
    Definition {
        key: "angle",
        label: "ANGLE",
        description: "The folder of an ANGLE build, with libEGL.so and libGLESv2.so, that serves EGL in place of Zink.",
        kind: Kind::Folder,
        default: "",
        apply: |settings, value| {
            settings.angle = Some(value.into());
            Ok(())
        },
    },
    Definition {
        key: "zink",
        label: "Zink",
        description: "On Windows, the folder of Mesa's libgallium_wgl.dll, if that is not beside the program or Tandem.",
        kind: Kind::Folder,
        default: "",
        apply: |settings, value| {
            settings.zink = Some(value.into());
            Ok(())
        },
    },
    Definition {
        key: "signal_grace_ms",
        label: "Signal grace",
        description: "Has no effect, since no clock decides the order of GL commands. Settings files that name it stay valid.",
        kind: Kind::Number { unit: "ms", max: LONGEST_GRACE_MS },
        default: "2000",
        apply: |settings, value| {
            number(value, LONGEST_GRACE_MS).map(|ms| settings.signal_grace = Duration::from_millis(ms.into()))
        },
    },
    Definition {
        key: "log_level",
        label: "Log level",
        description: "How much Tandem logs.",
        kind: Kind::Choice(&LOG_LEVELS),
        default: "warning",
        apply: |settings, value| {
            // The log crate knows every word but "warning", which it calls "warn".
            let level = value.parse().or_else(|_| choice(value, &LOG_LEVELS).map(|_| LevelFilter::Warn));
            level.map(|level| settings.log_level = level)
        },
    },
    Definition {
        key: "log_file",
        label: "Log file",
        description: "Where the log goes: stderr, stdout, or a file to append to.",
        kind: Kind::OutputFile,
        default: "stderr",
        apply: |settings, value| {
            settings.log_file = match value.to_lowercase().as_str() {
                "stderr" => LogTarget::Stderr,
                "stdout" => LogTarget::Stdout,
                _ => LogTarget::File(value.into()),
            };
            Ok(())
        },
    },
];

pub const PRESETS: &[Preset] = &[
    Preset { label: "Discrete GPUs", description: "Show only discrete GPUs.", values: &[(GPUS, "discrete")] },
    Preset { label: "Integrated GPU", description: "Show only the integrated GPU.", values: &[(GPUS, "integrated")] },
    Preset {
        label: "Cluster job",
        description: "Show only the GPUs that the scheduler gave to the job.",
        values: &[(GPUS, "all"), ("cuda_visible_devices", "true")],
    },
    Preset {
        label: "Troubleshooting",
        description: "Take the plainest paths, and log in detail.",
        values: &[("transport", "staging"), ("compile_threads", "none"), ("log_level", "debug")],
    },
];

fn switch(value: &str) -> Result<bool, String> {
    match value.to_lowercase().as_str() {
        "true" | "on" | "yes" | "1" => Ok(true),
        "false" | "off" | "no" | "0" => Ok(false),
        _ => Err(not_one_of(value, &["true", "false"])),
    }
}

fn number(value: &str, max: u32) -> Result<u32, String> {
    let number = value.parse().ok().filter(|&number| number <= max);
    number.ok_or_else(|| format!("{} is not a whole number from 0 to {max}", quoted(value)))
}

fn choice(value: &str, choices: &[Choice]) -> Result<&'static str, String> {
    let plain = |word: &str| word.to_lowercase().replace(['-', '_'], "");
    let words: Vec<&str> = choices.iter().map(|choice| choice.word).collect();
    words.iter().copied().find(|word| plain(word) == plain(value)).ok_or_else(|| not_one_of(value, &words))
}

fn not_one_of(value: &str, words: &[&str]) -> String {
    let nearest = nearest(value, words.iter().copied());
    format!("{} is not one of {}; did you mean \"{nearest}\"?", quoted(value), words.join(", "))
}
