//! Says why a stack has opened no display on a GPU.

use std::{env, fmt::Display};

use tandem_core::gpu::Gpu;
use tandem_layer::{
    settings,
    stack::{self, Progress},
};

use crate::{Error, ErrorKind};

pub(crate) fn no_gl_on(gpu: &Gpu, reason: impl Display) -> Error {
    Error::new(ErrorKind::Unavailable, format!("no GL on GPU {} ({}): {reason}", gpu.id, gpu.facts.name))
}

/// The cause, as far as the layer and the environment show it. `has_opened` says that the stack reported success.
/// `None` means that the stack gave up before it came to Vulkan.
pub(super) fn cause(progress: Progress, has_opened: bool) -> Option<String> {
    let is_angle = cfg!(windows) || settings::get().angle.is_some();
    let stack = if is_angle { "ANGLE" } else { "Zink" };
    let names_zink = |variable| env::var_os(variable).is_some_and(|driver| driver == "zink");
    Some(match progress {
        Progress::NoInstance(code) => format!("{stack}'s vkCreateInstance returned {code:?}"),
        Progress::NoDevice(code) => format!("{stack}'s vkCreateDevice returned {code:?}"),
        Progress::SawGpu => format!("{stack} saw the GPU and refused it; its own messages say what it lacks"),
        Progress::NotStarted if !is_angle && !names_zink("MESA_LOADER_DRIVER_OVERRIDE") => {
            "MESA_LOADER_DRIVER_OVERRIDE is not zink; start the program with `tandem run`".into()
        }
        Progress::NotStarted if has_opened => {
            "the display does not run on the Tandem layer; start the program with `tandem run`".into()
        }
        Progress::NotStarted => return None,
    })
}

/// The same for a display that has no window system, which leaves only the stack to blame.
pub(super) fn headless_cause(progress: Progress, has_opened: bool) -> String {
    cause(progress, has_opened).unwrap_or_else(|| {
        if cfg!(windows) || settings::get().angle.is_some() {
            "ANGLE stopped before it listed the GPUs".into()
        } else if stack::is_present() {
            "Mesa stopped before Zink listed the GPUs".into()
        } else {
            "Zink is missing from this Mesa; on Debian, install libgl1-mesa-dri".into()
        }
    })
}
