//! What `commands.txt` says of each GL function. That file explains the classes and the rules for pointers.

#[allow(unused_imports)]
use std::ffi::c_void;

use crate::gl::{self, Command};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Class {
    Work,
    LazyWork,
    Draw,
    Flush,
    Sync,
    Bracket,
    Context,
    Attribute,
    Matrix,
    Binding,
    VertexArray,
    Client,
    TextureStorage,
    TextureCopy,
    Texture,
    Renderbuffer,
    Framebuffer,
    Buffer,
    Shader,
    Program,
    Uniform,
    Query,
    Any,
    NewNames,
    Constant,
    GetState,
    GetContext,
    GetTexture,
    GetRenderbuffer,
    GetFramebuffer,
    GetBuffer,
    GetProgram,
    GetUniform,
    GetVertexArray,
    GetQuery,
    Map,
    Hold,
}

impl Class {
    pub const COUNT: usize = Self::Hold as usize + 1;

    /// Whether it may give the GPU something to do.
    #[inline]
    pub fn is_work(self) -> bool {
        use Class::*;
        matches!(
            self,
            Work | LazyWork | Draw | Bracket | TextureStorage | TextureCopy | Buffer | Query | Any | Map | Hold
        )
    }

    /// Whether Mesa may keep its work from a sync object until a flush.
    #[inline]
    pub fn is_lazy(self) -> bool {
        matches!(self, Self::LazyWork | Self::Bracket | Self::Any)
    }

    #[inline]
    pub fn retargets(self) -> bool {
        matches!(self, Self::TextureStorage | Self::TextureCopy | Self::Renderbuffer | Self::Framebuffer | Self::Any)
    }
}

/// Shaders and programs share their names.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Kind {
    Texture,
    Renderbuffer,
    Framebuffer,
    Buffer,
    Program,
}

/// How a function's first argument tells which object it acts on.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Subject {
    /// It is the target to which the object is bound.
    Bound,
    Named(Kind),
    Unknown,
}

/// The place of an argument.
pub(super) type Index = u8;

#[derive(Clone, Copy)]
pub(super) enum Count {
    Fixed(u16),
    Argument { index: Index, times: u8 },
    OfParameter(Index),
    OfClear(Index),
}

#[derive(Clone, Copy)]
pub(super) enum Pointer {
    Elements {
        count: Count,
        bytes: u8,
    },
    Text {
        length: Option<Index>,
    },
    /// Without a format it is a bitmap, and without a size the polygon stipple.
    Image {
        size: [Option<Index>; 3],
        format_and_type: Option<(Index, Index)>,
    },
    Unpack {
        bytes: Index,
    },
    Texel {
        format_and_type: (Index, Index),
    },
    Pack,
    Indices {
        count: Index,
        index_type: Index,
    },
    IndexLists {
        count: Index,
    },
    Indirect,
    Lists,
    Kept,
    Unknown,
}

pub(super) struct Info {
    pub class: Class,
    /// The core function of which this is an extension's spelling, or itself.
    pub canonical: Command,
    pub pointers: &'static [(Index, Pointer)],
    pub subject: Subject,
    pub clips: bool,
    pub retargets: bool,
    pub blocks: bool,
}

include!(concat!(env!("OUT_DIR"), "/classes.rs"));

#[inline]
pub(super) fn info(command: Command) -> &'static Info {
    &INFO[command.slot()]
}

pub(super) fn is_limit(state: u32) -> bool {
    LIMITS.binary_search(&state).is_ok()
}
