//! Tandem's own renderbuffers. Each serves every context of its share group.

use std::sync::Arc;

use super::{
    calls::{Layer, bind_renderbuffer, temporary_framebuffer, use_no_color},
    formats,
    group::group,
    own_names::Name,
    srgb,
};
use crate::{
    Error, ErrorKind, Result,
    context::{Context, gl_errors::take_error},
    gl,
};

/// Make and use it within [`OwnNames::keep`](super::own_names::OwnNames::keep). Any thread may drop it.
#[derive(Clone)]
pub(super) struct Renderbuffer {
    name: Arc<Name>,
    pub format: u32,
    pub size: [u32; 2],
}

impl Renderbuffer {
    pub fn new(context: &Context, format: u32, size: [u32; 2]) -> Result<Self> {
        Self::allocated_by(context, format, size, |allocate| allocate()).map(|(renderbuffer, ())| renderbuffer)
    }

    /// `around` is handed the call that allocates the storage.
    pub fn allocated_by<T>(
        context: &Context,
        format: u32,
        [width, height]: [u32; 2],
        around: impl FnOnce(&mut dyn FnMut()) -> T,
    ) -> Result<(Self, T)> {
        let refusal = |kind| {
            Error::new(kind, format!("the GPU has no {width}x{height} renderbuffer of format {format:#x} for staging"))
        };
        if width.max(height) > gl::integer(gl::MAX_RENDERBUFFER_SIZE) as u32 {
            return Err(refusal(ErrorKind::Unavailable));
        }
        let group = group(context);
        let made = Self { name: group.own_names.generate(&group.images), format, size: [width, height] };
        let _own_format = (format == gl::SRGB8_ALPHA8).then(|| srgb::converting(context, true));
        let _bound = bind_renderbuffer(made.name.value);
        take_error();
        let mut error = None;
        let result = around(&mut || {
            // SAFETY: it takes no pointer.
            unsafe { gl::RenderbufferStorage(gl::RENDERBUFFER, format, width as i32, height as i32) };
            error = take_error();
        });
        match error {
            None => Ok((made, result)),
            Some(gl::OUT_OF_MEMORY) => Err(refusal(ErrorKind::BadAlloc)),
            Some(_) => Err(refusal(ErrorKind::Unavailable)),
        }
    }

    /// Whether the program has taken its name, so that it no longer exists.
    pub fn is_gone(&self) -> bool {
        self.name.is_given_up()
    }

    pub fn layer(&self) -> Layer {
        Layer { name: self.name.value, target: gl::RENDERBUFFER, level: 0, index: 0 }
    }

    /// Makes it the read or the draw framebuffer for a while.
    #[must_use]
    pub fn bind(&self, target: u32) -> impl Sized + use<> {
        let (framebuffer, point) = (temporary_framebuffer(target), formats::attachment(self.format));
        self.layer().attach(target, point);
        if point != gl::COLOR_ATTACHMENT0 {
            use_no_color(target);
        }
        framebuffer
    }
}
