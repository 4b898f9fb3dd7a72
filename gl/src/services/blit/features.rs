//! What a context has beyond the first version of GL that can blit. Asking for state that it lacks would be an error,
//! which is undefined under KHR_no_error.

use std::{ffi::CStr, sync::OnceLock};

use crate::{context::Context, gl};

#[derive(Clone, Copy)]
pub(super) struct Features {
    pub has_viewport_array: bool,
    /// Whether `GL_FRAMEBUFFER_SRGB` can be turned off.
    pub has_srgb_switch: bool,
    pub has_flip: bool,
}

/// The context is current.
pub(super) fn features(context: &Context) -> Features {
    *context.attachments.get::<OnceLock<Features>>().get_or_init(|| Features::of(context))
}

impl Features {
    fn of(context: &Context) -> Self {
        let extensions = extensions(context);
        let has = |name: &str| extensions.iter().any(|listed| listed == name);
        Self {
            has_viewport_array: has("GL_ARB_viewport_array") || has("GL_OES_viewport_array"),
            has_srgb_switch: !context.version().is_es || has("GL_EXT_sRGB_write_control"),
            has_flip: has("GL_MESA_framebuffer_flip_y"),
        }
    }
}

fn extensions(context: &Context) -> Vec<String> {
    if context.version().number < (3, 0) {
        return gl::string(gl::EXTENSIONS).split(' ').map(String::from).collect();
    }
    let name = |index| {
        // SAFETY: it takes no pointer.
        let name = unsafe { gl::GetStringi(gl::EXTENSIONS, index) };
        // SAFETY: the result is NULL or a C string that lives as long as the context.
        (!name.is_null()).then(|| unsafe { CStr::from_ptr(name.cast()) }.to_string_lossy().into_owned())
    };
    (0..gl::integer(gl::NUM_EXTENSIONS) as u32).filter_map(name).collect()
}
