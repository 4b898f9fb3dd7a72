//! What a context has from its stack, and what it can have from Tandem.

use std::ffi::CStr;

use super::Context;
use crate::gl;

#[derive(Clone, Copy, Default)]
pub(crate) struct StackFeatures {
    /// GL_EXT_semaphore.
    pub has_semaphores: bool,
    /// Whether it answers the UUID queries of EXT_external_objects.
    pub has_uuids: bool,
}

impl Context {
    pub fn has_progress_fences(&self) -> bool {
        self.device().is_ok_and(|device| device.has_timeline())
    }

    /// The context is current.
    pub fn stack_features(&self) -> StackFeatures {
        if let Some(features) = self.stack_features.get() {
            return *features;
        }
        let version = gl::string(gl::VERSION);
        // Between `glBegin` and `glEnd` the stack answers nothing.
        if version.is_empty() {
            return StackFeatures::default();
        }
        let extensions = self.stack_extensions();
        let lists = |name: &str| extensions.iter().any(|listed| listed == name);
        let has_semaphores = lists("GL_EXT_semaphore");
        // ANGLE lists the extensions and leaves their UUID queries unimplemented.
        let has_uuids = (has_semaphores || lists("GL_EXT_memory_object")) && !version.contains("ANGLE");
        *self.stack_features.get_or_init(|| StackFeatures { has_semaphores, has_uuids })
    }

    /// Old contexts have only the string, and core ones only the indexed query.
    pub fn stack_extensions(&self) -> Vec<String> {
        if self.version().number < (3, 0) {
            return gl::string(gl::EXTENSIONS).split_whitespace().map(String::from).collect();
        }
        // SAFETY: the result is NULL or a C string that lives as long as the context.
        let name = |index| unsafe {
            let name = gl::GetStringi(gl::EXTENSIONS, index);
            (!name.is_null()).then(|| CStr::from_ptr(name.cast()).to_string_lossy().into_owned())
        };
        (0..gl::integer(gl::NUM_EXTENSIONS) as u32).filter_map(name).collect()
    }
}
