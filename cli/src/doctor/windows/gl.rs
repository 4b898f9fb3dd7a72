//! The GL files, and in a child the stack behind them, as a program would find them.

use anyhow::{Result, ensure};

use super::Finding;
use crate::{gl::native, launch::Installation};

pub const REMEDY: &str = "put Mesa's libgallium_wgl.dll beside tandem.exe, or name it in VK_TANDEM_AFFINITY_ZINK; if it \
                          is there, this GPU's Vulkan driver may lack what Zink needs, and --gpu can leave it out";

pub fn libraries(_angle: bool) -> Finding {
    match Installation::find().map(|installation| installation.opengl()) {
        Ok(file) if file.exists() => Finding::fine("OpenGL", file.display().to_string()),
        _ => {
            let remedy = "unpack Tandem again; GL programs need it, and Vulkan programs do not";
            Finding::failure("OpenGL", "no opengl32.dll lies beside tandem.exe", remedy)
        }
    }
}

pub fn context() -> Result<Finding> {
    let (renderer, version, has_fences) = native::with_context(None, |gl| {
        Ok((gl.string(glow::RENDERER), gl.string(glow::VERSION), gl.has_progress_fences()))
    })?;
    ensure!(renderer.contains("zink"), "the renderer is {renderer}");
    Ok(if has_fences {
        Finding::fine("", version)
    } else {
        let remedy = "update this GPU's Vulkan driver, or leave the GPU out with --gpu";
        Finding::warning("", format!("{version}, without GL_NVX_progress_fence"), remedy)
    })
}

/// Runs `job` after making a context as an ordinary program would. Returns the window system's name.
pub fn after_own_display(job: impl FnOnce() -> Result<()>) -> Result<&'static str> {
    native::with_context(None, |_| job()).map(|()| "WGL")
}
