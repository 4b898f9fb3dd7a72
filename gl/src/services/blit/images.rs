//! What GL cannot tell of a program's textures and renderbuffers.
//!
//! It has no query for a texture's target. And a framebuffer keeps an image alive after its name is deleted, and goes on
//! reporting that name, which may by then be another image's.

use std::{
    collections::BTreeMap,
    sync::{
        Arc, OnceLock,
        atomic::{AtomicU32, Ordering::Relaxed},
    },
};

use parking_lot::{Mutex, RwLock};

use super::calls::{answer, bind_renderbuffer};
use crate::{context::Context, gl};

/// Each target that can be attached, with the state that names its texture.
pub(super) const TEXTURE_TARGETS: [(u32, u32); 10] = [
    (gl::TEXTURE_2D, gl::TEXTURE_BINDING_2D),
    (gl::TEXTURE_CUBE_MAP, gl::TEXTURE_BINDING_CUBE_MAP),
    (gl::TEXTURE_2D_ARRAY, gl::TEXTURE_BINDING_2D_ARRAY),
    (gl::TEXTURE_3D, gl::TEXTURE_BINDING_3D),
    (gl::TEXTURE_2D_MULTISAMPLE, gl::TEXTURE_BINDING_2D_MULTISAMPLE),
    (gl::TEXTURE_RECTANGLE, gl::TEXTURE_BINDING_RECTANGLE),
    (gl::TEXTURE_CUBE_MAP_ARRAY, gl::TEXTURE_BINDING_CUBE_MAP_ARRAY),
    (gl::TEXTURE_2D_MULTISAMPLE_ARRAY, gl::TEXTURE_BINDING_2D_MULTISAMPLE_ARRAY),
    (gl::TEXTURE_1D, gl::TEXTURE_BINDING_1D),
    (gl::TEXTURE_1D_ARRAY, gl::TEXTURE_BINDING_1D_ARRAY),
];

/// A texture of the largest size has this many levels.
const LEVELS: i32 = 16;

/// The two kinds of image have separate names.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Kind {
    Texture,
    Renderbuffer,
}

impl Kind {
    pub fn of(target: u32) -> Self {
        if target == gl::RENDERBUFFER { Self::Renderbuffer } else { Self::Texture }
    }

    pub fn exists(self, name: u32) -> bool {
        let exists = if self == Self::Renderbuffer { gl::IsRenderbuffer } else { gl::IsTexture };
        // SAFETY: neither takes a pointer.
        unsafe { exists(name) != 0 }
    }
}

/// One texture or renderbuffer of the program's, for as long as it has a name or is attached.
pub(super) struct Object {
    pub name: u32,
    /// `GL_RENDERBUFFER`, or the texture's target.
    pub target: u32,
    /// One bit for each level that has ever been attached.
    attached_levels: AtomicU32,
    /// Set as its name is deleted: the sizes of those levels.
    last_sizes: OnceLock<BTreeMap<i32, [i32; 2]>>,
}

impl PartialEq for Object {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other)
    }
}

impl Object {
    fn new(name: u32, target: u32) -> Arc<Self> {
        Arc::new(Self { name, target, attached_levels: AtomicU32::new(0), last_sizes: OnceLock::new() })
    }

    pub fn has_name(&self) -> bool {
        self.last_sizes.get().is_none()
    }

    /// The size that a level gives a framebuffer. `None` if the context cannot tell.
    pub fn size(&self, context: &Context, level: i32) -> Option<[i32; 2]> {
        match self.last_sizes.get() {
            Some(sizes) => sizes.get(&level).copied(),
            None => self.measure(context, level),
        }
    }

    fn measure(&self, context: &Context, level: i32) -> Option<[i32; 2]> {
        if self.target == gl::RENDERBUFFER {
            let _bound = bind_renderbuffer(self.name);
            // SAFETY: each query has one value.
            let get = |what| answer(|out| unsafe { gl::GetRenderbufferParameteriv(gl::RENDERBUFFER, what, out) });
            return Some([gl::RENDERBUFFER_WIDTH, gl::RENDERBUFFER_HEIGHT].map(get));
        }
        let [width, height] = self.measure_by_name(context, level).or_else(|| self.measure_bound(context, level))?;
        // The height of a 1D array counts its layers.
        Some([width, if self.target == gl::TEXTURE_1D_ARRAY { 1 } else { height }])
    }

    /// Of a cube map, this sees only the first face.
    fn measure_by_name(&self, context: &Context, level: i32) -> Option<[i32; 2]> {
        let version = context.version();
        if version.is_es || version.number < (4, 5) {
            return None;
        }
        // SAFETY: each query has one value.
        let get = |side| answer(|out| unsafe { gl::GetTextureLevelParameteriv(self.name, level, side, out) });
        Some([gl::TEXTURE_WIDTH, gl::TEXTURE_HEIGHT].map(get)).filter(|size| size[0] > 0)
    }

    fn measure_bound(&self, context: &Context, level: i32) -> Option<[i32; 2]> {
        let version = context.version();
        // A display list would store the bind.
        if version.is_es && version.number < (3, 1) || context.is_recording() {
            return None;
        }
        let _bound = bind_texture(self.target, self.name)?;
        let faces = match self.target {
            gl::TEXTURE_CUBE_MAP => gl::TEXTURE_CUBE_MAP_POSITIVE_X..=gl::TEXTURE_CUBE_MAP_NEGATIVE_Z,
            target => target..=target,
        };
        // SAFETY: each query has one value.
        let get = |face, side| answer(|out| unsafe { gl::GetTexLevelParameteriv(face, level, side, out) });
        faces.map(|face| [gl::TEXTURE_WIDTH, gl::TEXTURE_HEIGHT].map(|side| get(face, side))).find(|size| size[0] > 0)
    }
}

/// Binds a texture for a while. `None` if that target cannot be attached.
#[must_use]
pub(super) fn bind_texture(target: u32, name: u32) -> Option<impl Sized> {
    let &(_, binding) = TEXTURE_TARGETS.iter().find(|&&(known, _)| known == target)?;
    Some(gl::bound(gl::BindTexture, target, binding, name))
}

/// The objects of one share group, by name.
#[derive(Default)]
pub(super) struct Images(RwLock<BTreeMap<(Kind, u32), Arc<Object>>>);

impl Images {
    pub fn contains(&self, kind: Kind, name: u32) -> bool {
        self.0.read().contains_key(&(kind, name))
    }

    pub fn add_texture(&self, name: u32, target: u32) {
        self.0.write().insert((Kind::Texture, name), Object::new(name, target));
    }

    pub fn get_or_add(&self, kind: Kind, name: u32) -> Arc<Object> {
        let target = if kind == Kind::Renderbuffer { gl::RENDERBUFFER } else { gl::TEXTURE_2D };
        self.0.write().entry((kind, name)).or_insert_with(|| Object::new(name, target)).clone()
    }

    /// The program is about to delete the name in the current context.
    pub fn delete(&self, context: &Context, kind: Kind, name: u32) {
        let mut objects = self.0.write();
        let Some(object) = objects.remove(&(kind, name)) else { return };
        if Arc::strong_count(&object) > 1 {
            let attached = if kind.exists(name) { object.attached_levels.load(Relaxed) } else { 0 };
            let levels = (0..LEVELS).filter(|level| attached & 1 << level != 0);
            let sizes = levels.filter_map(|level| Some((level, object.measure(context, level)?)));
            object.last_sizes.get_or_init(|| sizes.collect());
        }
    }

    /// No thread deletes a name while the result lives. No other method may be called meanwhile.
    #[must_use]
    pub fn keep_names(&self) -> impl Sized {
        self.0.read()
    }
}

#[derive(Clone)]
pub(super) struct Attached {
    pub object: Arc<Object>,
    /// Mesa reports 0 for a layer of a 1D, cube map or multisample array.
    pub layer: i32,
}

/// The attachment points for which `point` stands.
pub(super) fn single_points(point: u32) -> impl Iterator<Item = u32> {
    let is_both = point == gl::DEPTH_STENCIL_ATTACHMENT;
    [if is_both { gl::DEPTH_ATTACHMENT } else { point }].into_iter().chain(is_both.then_some(gl::STENCIL_ATTACHMENT))
}

/// The objects that the program has attached to the framebuffers of one context, by framebuffer and attachment point.
#[derive(Default)]
pub(super) struct Attachments(Mutex<BTreeMap<u32, BTreeMap<u32, Attached>>>);

pub(super) fn attachments(context: &Context) -> &Attachments {
    context.attachments.get()
}

impl Attachments {
    pub fn get(&self, framebuffer: u32, point: u32) -> Option<Attached> {
        self.0.lock().get(&framebuffer)?.get(&point).cloned()
    }

    pub fn set(&self, framebuffer: u32, point: u32, image: Option<Attached>, level: i32) {
        if let Some(Attached { object, .. }) = &image
            && (0..LEVELS).contains(&level)
        {
            object.attached_levels.fetch_or(1 << level, Relaxed);
        }
        let mut framebuffers = self.0.lock();
        let attached = framebuffers.entry(framebuffer).or_default();
        for point in single_points(point) {
            match &image {
                Some(image) => attached.insert(point, image.clone()),
                None => attached.remove(&point),
            };
        }
    }

    pub fn forget(&self, deleted: &[u32]) {
        let mut framebuffers = self.0.lock();
        for name in deleted {
            framebuffers.remove(name);
        }
    }
}
