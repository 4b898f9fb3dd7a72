//! Notes what blits must know of a program's commands and cannot ask GL later. `observed.txt` lists the commands.
//!
//! These functions run in every program, so they raise no GL error and seldom ask the stack anything.

use tandem_layer::guard;

use super::{
    condition::condition,
    group::group,
    images::attachments,
    images::{Attached, Kind, TEXTURE_TARGETS},
};
use crate::{
    context::{self, Context},
    gl,
};

/// How a command says which framebuffer it means.
#[derive(Clone, Copy)]
pub(crate) enum Framebuffer {
    /// By the target that it is bound to.
    Bound(u32),
    Named(u32),
}

pub(crate) use Framebuffer::{Bound, Named};

fn in_current(note: impl FnOnce(&Context)) {
    guard(None, || context::with_current(|context| note(context)));
}

/// # Safety
/// `first` is NULL or points to `count` names, as GL requires of the program.
unsafe fn names<'a>(count: i32, first: *const u32) -> &'a [u32] {
    match usize::try_from(count) {
        // SAFETY: the pointer is not NULL, so it points to that many names.
        Ok(count) if !first.is_null() => unsafe { std::slice::from_raw_parts(first, count) },
        _ => &[],
    }
}

pub(crate) fn begin_condition(query: u32, mode: u32) {
    in_current(|context| condition(context).note(context, Some((query, mode))));
}

pub(crate) fn end_condition() {
    in_current(|context| condition(context).note(context, None));
}

pub(crate) fn use_renderbuffer(name: u32) {
    if name != 0 {
        in_current(|context| {
            let group = group(context);
            group.images.get_or_add(Kind::Renderbuffer, name);
            group.own_names.give_up(name);
        });
    }
}

pub(crate) fn ask_for_renderbuffer(name: u32) {
    in_current(|context| group(context).own_names.give_up(name));
}

#[inline]
pub(crate) fn use_texture(name: u32, target: u32) {
    // A texture with no note is taken to be 2D, so the most frequent bind costs nothing.
    if target != gl::TEXTURE_2D && name != 0 {
        note_target(name, target);
    }
}

fn note_target(name: u32, target: u32) {
    let is_face = (gl::TEXTURE_CUBE_MAP_POSITIVE_X..=gl::TEXTURE_CUBE_MAP_NEGATIVE_Z).contains(&target);
    let target = if is_face { gl::TEXTURE_CUBE_MAP } else { target };
    if !TEXTURE_TARGETS.iter().any(|&(known, _)| known == target) {
        return;
    }
    in_current(|context| {
        let images = &group(context).images;
        // Only its first use gives a texture a target.
        if !images.contains(Kind::Texture, name) && !Kind::Texture.exists(name) {
            images.add_texture(name, target);
        }
    });
}

/// # Safety
/// `first` is NULL or points to `count` names.
pub(crate) unsafe fn create_textures(target: u32, count: i32, first: *const u32) {
    if target != gl::TEXTURE_2D && TEXTURE_TARGETS.iter().any(|&(known, _)| known == target) {
        // SAFETY: GL has just written that many names there.
        let names = unsafe { names(count, first) };
        in_current(|context| {
            for &name in names {
                group(context).images.add_texture(name, target);
            }
        });
    }
}

pub(crate) fn attach_renderbuffer(framebuffer: Framebuffer, point: u32, name: u32) {
    attach(framebuffer, point, Kind::Renderbuffer, name, 0, 0);
}

pub(crate) fn attach_texture(framebuffer: Framebuffer, point: u32, name: u32, level: i32, layer: i32) {
    attach(framebuffer, point, Kind::Texture, name, level, layer);
}

fn attach(framebuffer: Framebuffer, point: u32, kind: Kind, name: u32, level: i32, layer: i32) {
    in_current(|context| {
        let framebuffer = match framebuffer {
            Bound(gl::READ_FRAMEBUFFER) => gl::integer(gl::READ_FRAMEBUFFER_BINDING) as u32,
            Bound(_) => gl::integer(gl::DRAW_FRAMEBUFFER_BINDING) as u32,
            Named(name) => name,
        };
        let object = (name != 0).then(|| group(context).images.get_or_add(kind, name));
        attachments(context).set(framebuffer, point, object.map(|object| Attached { object, layer }), level);
    });
}

/// # Safety
/// `first` is NULL or points to `count` names.
pub(crate) unsafe fn delete_framebuffers(count: i32, first: *const u32) {
    // SAFETY: they are the program's arguments to a GL function that reads that many names.
    let names = unsafe { names(count, first) };
    in_current(|context| attachments(context).forget(names));
}

/// # Safety
/// `first` is NULL or points to `count` names.
pub(crate) unsafe fn delete_renderbuffers(count: i32, first: *const u32) {
    // SAFETY: they are the program's arguments to a GL function that reads that many names.
    let names = unsafe { names(count, first) };
    in_current(|context| {
        let group = group(context);
        for &name in names {
            group.own_names.give_up(name);
            group.images.delete(context, Kind::Renderbuffer, name);
        }
    });
}

/// # Safety
/// `first` is NULL or points to `count` names.
pub(crate) unsafe fn delete_textures(count: i32, first: *const u32) {
    // SAFETY: they are the program's arguments to a GL function that reads that many names.
    let names = unsafe { names(count, first) };
    in_current(|context| {
        for &name in names {
            group(context).images.delete(context, Kind::Texture, name);
        }
    });
}
