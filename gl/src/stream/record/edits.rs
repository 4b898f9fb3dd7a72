//! Recorded changes to framebuffers. A blit that is called after one may land before it, and must then allow for it.

use tandem_core::order::Position;

use super::{Recorder, objects::listed_names};
use crate::{
    gl::{self, Command},
    stream::{Commands, call::Call, commands, registry::Kind},
};

#[derive(Clone)]
pub(crate) enum Edit {
    /// `target` is `GL_RENDERBUFFER`, a face of a cube map, or anything else for other textures.
    Attach {
        point: u32,
        target: u32,
        name: u32,
        level: i32,
        layer: i32,
    },
    DrawBuffers(Vec<u32>),
    Unknown,
}

pub(in crate::stream) struct RecordedEdit {
    position: Position,
    /// `None` if it may be any.
    framebuffer: Option<u32>,
    edit: Edit,
}

impl Edit {
    /// `None` if the call does not bear on a blit into the framebuffer.
    fn of(call: &Call) -> Option<Self> {
        use Command as C;
        let attach = |target, name, level, layer| Self::Attach { point: call.get(1), target, name, level, layer };
        Some(match call.canonical() {
            C::FramebufferRenderbuffer | C::NamedFramebufferRenderbuffer => attach(gl::RENDERBUFFER, call.get(3), 0, 0),
            C::FramebufferTexture | C::NamedFramebufferTexture => attach(gl::NONE, call.get(2), call.get(3), 0),
            C::FramebufferTextureLayer | C::NamedFramebufferTextureLayer => {
                attach(gl::NONE, call.get(2), call.get(3), call.get(4))
            }
            C::FramebufferTexture1D | C::FramebufferTexture2D => attach(call.get(2), call.get(3), call.get(4), 0),
            C::FramebufferTexture3D => attach(call.get(2), call.get(3), call.get(4), call.get(5)),
            C::DrawBuffer | C::NamedFramebufferDrawBuffer => Self::DrawBuffers(vec![call.get(call.arity() - 1)]),
            C::DrawBuffers | C::NamedFramebufferDrawBuffers => Self::DrawBuffers(listed_names(call)),
            C::ReadBuffer | C::NamedFramebufferReadBuffer | C::DeleteFramebuffers => return None,
            _ => Self::Unknown,
        })
    }
}

impl Recorder<'_> {
    pub(super) fn follow_edit(&mut self, call: &Call, position: Position) {
        let commands = commands(self.context);
        if let Some(edit) = Edit::of(call) {
            let framebuffer = self.subject(Kind::Framebuffer, call).map(|(name, _)| name);
            let mut edits = commands.edits.lock();
            // Pruning only when the list is about to grow keeps a long backlog linear.
            if edits.len() == edits.capacity() {
                edits.retain(|edit| !commands.has_run(edit.position));
            }
            edits.push(RecordedEdit { position, framebuffer, edit });
        }
        commands.targets.lock().last.last_edit = position;
    }
}

impl Commands {
    /// The changes to a framebuffer that have yet to run, up to the command at `last`.
    pub fn pending_edits(&self, framebuffer: u32, last: Position) -> Vec<Edit> {
        let pending = |recorded: &RecordedEdit| match recorded.framebuffer {
            _ if recorded.position > last || self.has_run(recorded.position) => None,
            Some(name) => (name == framebuffer).then(|| recorded.edit.clone()),
            None => Some(Edit::Unknown),
        };
        self.edits.lock().iter().filter_map(pending).collect()
    }
}
