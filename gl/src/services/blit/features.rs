//! What a context has beyond the first version of GL that can blit. Asking for state that it lacks would be an error,
//! which is undefined under KHR_no_error.

use std::sync::OnceLock;

use crate::context::Context;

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
        let extensions = context.stack_extensions();
        let has = |name: &str| extensions.iter().any(|listed| listed == name);
        Self {
            has_viewport_array: has("GL_ARB_viewport_array") || has("GL_OES_viewport_array"),
            has_srgb_switch: !context.version().is_es || has("GL_EXT_sRGB_write_control"),
            has_flip: has("GL_MESA_framebuffer_flip_y"),
        }
    }
}
