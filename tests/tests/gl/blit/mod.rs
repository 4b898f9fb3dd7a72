//! `glXBlitContextFramebufferAMD`, apart from which pixel goes where: see `differential` for that.

mod delivery;
mod drawables;
mod errors;
mod extensions;
pub mod idle;
mod memory;
mod names;
mod orphans;
mod running_ahead;
mod samples;
mod state;
mod target;
pub mod windows;

use tandem_tests::gl::{self, Blit, Context, CopyEnd, Framebuffer, Setup};

pub const SIZE: [i32; 2] = [16, 12];
pub const RED: [u8; 4] = [255, 0, 0, 255];
pub const GREEN: [u8; 4] = [0, 255, 0, 255];
pub const BLUE: [u8; 4] = [0, 0, 255, 255];

/// A red source on the first GPU, which is current, and a blue destination on the second.
pub struct Pair {
    pub source: Context,
    pub destination: Context,
    pub origin: Framebuffer,
    pub target: Framebuffer,
}

impl Pair {
    pub fn new(setup: Setup) -> Self {
        let [source, destination] = setup.contexts();
        Self::of(source, destination)
    }

    pub fn of(source: Context, destination: Context) -> Self {
        let target = destination.with(|| Framebuffer::solid(SIZE, BLUE));
        let origin = source.with(|| Framebuffer::solid(SIZE, RED));
        Self { source, destination, origin, target }
    }

    /// For a copy from the origin to the target.
    pub fn ends(&self) -> [CopyEnd; 2] {
        let ends = [(&self.source, &self.origin), (&self.destination, &self.target)];
        ends.map(|(context, framebuffer)| CopyEnd::new(context, framebuffer.images[0], [0, 0]))
    }

    /// Blits all of the source, waits for it, and makes the destination current.
    #[track_caller]
    pub fn send(&self) {
        self.source.with(|| Blit::whole(SIZE).to(&self.destination));
        gl::assert_no_error();
        gl::finish();
        self.destination.make_current();
    }
}
