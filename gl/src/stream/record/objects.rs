//! Objects behind a wait. One that is made there can be set up at once, until a recorded command may have used it.

use std::{
    collections::{HashMap, HashSet},
    ffi::c_void,
};

use tandem_core::order::Position;

use super::{
    Plan, Recorder,
    arguments::count,
    pixels::UNPACK_STATE,
    shadow::{Known, active_unit},
};
use crate::{
    context::gl_errors::quietly,
    gl::{self, Command},
    stream::{
        Word,
        call::Call,
        executor,
        intercept::execute,
        registry::{Class, Kind, Pointer, Subject},
    },
};

const TEXTURE_EXTERNAL_OES: u32 = 0x8D65;
const TEXTURE_BINDING_EXTERNAL_OES: u32 = 0x8D67;

type Object = (Kind, u32);

#[derive(Default)]
pub(super) struct Objects {
    /// Made behind the wait, with whether the program has bound or changed each.
    fresh: HashMap<Object, bool>,
    /// The last recorded command that changes each.
    edits: HashMap<Object, Position>,
    /// The same for commands that do not tell which object of a kind they change.
    unknown_edits: HashMap<Kind, Position>,
    /// Names that recorded commands bind. The stack may not know yet that they are taken.
    bound: HashSet<Object>,
    deleted: HashSet<Object>,
}

impl Objects {
    pub fn note_work(&mut self) {
        if !self.fresh.is_empty() {
            self.fresh.retain(|_, is_touched| !*is_touched);
        }
    }

    pub fn last_edit(&self, object: Object) -> Position {
        self.edits.get(&object).max(self.unknown_edits.get(&object.0)).copied().unwrap_or(0)
    }
}

#[derive(Clone, Copy)]
pub(super) struct Target {
    kind: Kind,
    target: u32,
    /// The state that names the object that is bound to it.
    pub binding: u32,
}

const TEXTURE_TARGETS: [(u32, u32); 12] = [
    (gl::TEXTURE_1D, gl::TEXTURE_BINDING_1D),
    (gl::TEXTURE_2D, gl::TEXTURE_BINDING_2D),
    (gl::TEXTURE_3D, gl::TEXTURE_BINDING_3D),
    (gl::TEXTURE_1D_ARRAY, gl::TEXTURE_BINDING_1D_ARRAY),
    (gl::TEXTURE_2D_ARRAY, gl::TEXTURE_BINDING_2D_ARRAY),
    (gl::TEXTURE_RECTANGLE, gl::TEXTURE_BINDING_RECTANGLE),
    (gl::TEXTURE_CUBE_MAP, gl::TEXTURE_BINDING_CUBE_MAP),
    (gl::TEXTURE_CUBE_MAP_ARRAY, gl::TEXTURE_BINDING_CUBE_MAP_ARRAY),
    (gl::TEXTURE_BUFFER, gl::TEXTURE_BINDING_BUFFER),
    (gl::TEXTURE_2D_MULTISAMPLE, gl::TEXTURE_BINDING_2D_MULTISAMPLE),
    (gl::TEXTURE_2D_MULTISAMPLE_ARRAY, gl::TEXTURE_BINDING_2D_MULTISAMPLE_ARRAY),
    (TEXTURE_EXTERNAL_OES, TEXTURE_BINDING_EXTERNAL_OES),
];
const BUFFER_TARGETS: [(u32, u32); 15] = [
    (gl::ARRAY_BUFFER, gl::ARRAY_BUFFER_BINDING),
    (gl::ATOMIC_COUNTER_BUFFER, gl::ATOMIC_COUNTER_BUFFER_BINDING),
    (gl::COPY_READ_BUFFER, gl::COPY_READ_BUFFER_BINDING),
    (gl::COPY_WRITE_BUFFER, gl::COPY_WRITE_BUFFER_BINDING),
    (gl::DISPATCH_INDIRECT_BUFFER, gl::DISPATCH_INDIRECT_BUFFER_BINDING),
    (gl::DRAW_INDIRECT_BUFFER, gl::DRAW_INDIRECT_BUFFER_BINDING),
    (gl::ELEMENT_ARRAY_BUFFER, gl::ELEMENT_ARRAY_BUFFER_BINDING),
    (gl::PARAMETER_BUFFER, gl::PARAMETER_BUFFER_BINDING),
    (gl::PIXEL_PACK_BUFFER, gl::PIXEL_PACK_BUFFER_BINDING),
    (gl::PIXEL_UNPACK_BUFFER, gl::PIXEL_UNPACK_BUFFER_BINDING),
    (gl::QUERY_BUFFER, gl::QUERY_BUFFER_BINDING),
    (gl::SHADER_STORAGE_BUFFER, gl::SHADER_STORAGE_BUFFER_BINDING),
    (gl::TEXTURE_BUFFER, gl::TEXTURE_BUFFER_BINDING),
    (gl::TRANSFORM_FEEDBACK_BUFFER, gl::TRANSFORM_FEEDBACK_BUFFER_BINDING),
    (gl::UNIFORM_BUFFER, gl::UNIFORM_BUFFER_BINDING),
];
const FRAMEBUFFER_TARGETS: [(u32, u32); 2] =
    [(gl::DRAW_FRAMEBUFFER, gl::DRAW_FRAMEBUFFER_BINDING), (gl::READ_FRAMEBUFFER, gl::READ_FRAMEBUFFER_BINDING)];

fn targets(kind: Kind) -> &'static [(u32, u32)] {
    match kind {
        Kind::Texture => &TEXTURE_TARGETS,
        Kind::Buffer => &BUFFER_TARGETS,
        Kind::Framebuffer => &FRAMEBUFFER_TARGETS,
        Kind::Renderbuffer => &[(gl::RENDERBUFFER, gl::RENDERBUFFER_BINDING)],
        Kind::Program => &[],
    }
}

pub(super) fn kind_of_binding(state: u32) -> Option<Kind> {
    let kinds = [Kind::Texture, Kind::Buffer, Kind::Framebuffer, Kind::Renderbuffer];
    kinds.into_iter().find(|&kind| targets(kind).iter().any(|&(_, binding)| binding == state))
}

pub(super) fn is_texture_binding(state: u32) -> bool {
    kind_of_binding(state) == Some(Kind::Texture)
}

pub(super) fn is_buffer_binding(state: u32) -> bool {
    kind_of_binding(state) == Some(Kind::Buffer)
}

impl Target {
    pub fn find(kind: Kind, target: u32) -> Option<Self> {
        let target = match target {
            gl::TEXTURE_CUBE_MAP_POSITIVE_X..=gl::TEXTURE_CUBE_MAP_NEGATIVE_Z => gl::TEXTURE_CUBE_MAP,
            gl::FRAMEBUFFER => gl::DRAW_FRAMEBUFFER,
            other => other,
        };
        targets(kind).iter().find(|known| known.0 == target).map(|&(target, binding)| Self { kind, target, binding })
    }

    /// Binds an object for a while.
    #[must_use]
    pub fn bind(self, name: u32) -> impl Drop {
        let bind = match self.kind {
            Kind::Texture => gl::BindTexture,
            Kind::Renderbuffer => gl::BindRenderbuffer,
            Kind::Framebuffer => gl::BindFramebuffer,
            Kind::Buffer | Kind::Program => gl::BindBuffer,
        };
        gl::bound(bind, self.target, self.binding, name)
    }
}

/// Binds a framebuffer for a while.
#[must_use]
pub(super) fn bound(target: u32, name: u32) -> Option<impl Drop> {
    Target::find(Kind::Framebuffer, target).map(|target| target.bind(name))
}

/// The target to which a call binds an object, and that object's name.
pub(super) fn binding_made(call: &Call) -> Option<(Target, u32)> {
    let (kind, name) = match call.canonical() {
        Command::BindTexture => (Kind::Texture, 1),
        Command::BindRenderbuffer => (Kind::Renderbuffer, 1),
        Command::BindFramebuffer => (Kind::Framebuffer, 1),
        Command::BindBuffer => (Kind::Buffer, 1),
        Command::BindBufferBase | Command::BindBufferRange => (Kind::Buffer, 2),
        _ => return None,
    };
    Some((Target::find(kind, call.get(0))?, call.get(name)))
}

pub(super) fn kind_edited(class: Class) -> Option<Kind> {
    Some(match class {
        Class::Texture | Class::TextureStorage | Class::TextureCopy => Kind::Texture,
        Class::Renderbuffer => Kind::Renderbuffer,
        Class::Framebuffer => Kind::Framebuffer,
        Class::Buffer => Kind::Buffer,
        Class::Shader | Class::Program => Kind::Program,
        _ => return None,
    })
}

/// The names in the last two arguments of a call that makes or deletes objects.
pub(super) fn listed_names(call: &Call) -> Vec<u32> {
    let (length, first) = (count(call, call.arity() - 2), call.get::<*mut c_void>(call.arity() - 1).cast::<u32>());
    // SAFETY: the program passes that many names, and its call has not returned.
    if first.is_null() { Vec::new() } else { unsafe { std::slice::from_raw_parts(first, length) }.to_vec() }
}

impl Recorder<'_> {
    /// The object that a call acts on, and the target through which it does.
    pub(super) fn subject(&mut self, kind: Kind, call: &Call) -> Option<(u32, Option<Target>)> {
        let target = match (call.canonical(), call.info().subject) {
            (Command::DrawBuffer | Command::DrawBuffers, _) => gl::DRAW_FRAMEBUFFER,
            (Command::ReadBuffer, _) => gl::READ_FRAMEBUFFER,
            (_, Subject::Bound) => call.get(0),
            (_, Subject::Named(named)) if named == kind => return Some((call.get(0), None)),
            _ => return None,
        };
        let target = Target::find(kind, target)?;
        Some((self.integer(target.binding)?, Some(target)))
    }

    pub(super) fn run_ahead_if_ready(&self, position: Position, call: impl FnOnce() -> u64) -> Option<Plan> {
        self.has_run(position).then(|| Plan::Done(executor::ahead(self.context, call)))
    }

    /// Runs a call at once, on the object that it would find at the end of the backlog.
    pub(super) fn run_on(
        &self,
        (name, target): (u32, Option<Target>),
        position: Position,
        call: &mut Call,
    ) -> Option<Plan> {
        self.run_ahead_if_ready(position, || {
            // Any unit will do for a texture.
            let _bound = target.map(|target| target.bind(name));
            execute(self.context, call)
        })
    }

    pub(super) fn make_names(&mut self, call: &mut Call) -> Plan {
        use Command as C;
        let (context, command) = (self.context, call.canonical());
        let kind = match command {
            C::GenTextures | C::CreateTextures => Kind::Texture,
            C::GenRenderbuffers | C::CreateRenderbuffers => Kind::Renderbuffer,
            C::GenFramebuffers | C::CreateFramebuffers => Kind::Framebuffer,
            C::GenBuffers | C::CreateBuffers => Kind::Buffer,
            C::CreateProgram | C::CreateProgramObjectARB | C::CreateShader | C::CreateShaderObjectARB => Kind::Program,
            _ => return Plan::Ahead(0),
        };
        let objects = &mut self.state.objects;
        Plan::Done(executor::ahead(context, || {
            loop {
                let result = execute(context, call);
                let names = if kind == Kind::Program { vec![result as u32] } else { listed_names(call) };
                // The program may have chosen one of the names itself, in a recorded command.
                if names.iter().all(|&name| !objects.bound.contains(&(kind, name)) || name == 0) {
                    for name in names {
                        objects.deleted.remove(&(kind, name));
                        objects.fresh.insert((kind, name), false);
                    }
                    break result;
                }
                objects.bound.retain(|&(other, name)| other != kind || !names.contains(&name));
            }
        }))
    }

    /// Whether a recorded command deletes the object that a binding names.
    pub(super) fn is_deleted(&self, binding: u32, name: u32) -> bool {
        kind_of_binding(binding).is_some_and(|kind| self.state.objects.deleted.contains(&(kind, name)))
    }

    /// The last command on which a framebuffer's completeness and formats may depend.
    pub(super) fn last_framebuffer_change(&self, name: u32) -> Position {
        let images = self.state.last_image_change();
        self.state.objects.last_edit((Kind::Framebuffer, name)).max(if name == 0 { 0 } else { images })
    }

    pub(super) fn get_of_object(&mut self, kind: Kind, call: &mut Call) -> Plan {
        use Command as C;
        let asks_existence =
            matches!(call.canonical(), C::IsTexture | C::IsRenderbuffer | C::IsFramebuffer | C::IsBuffer);
        if asks_existence && self.state.objects.deleted.contains(&(kind, call.get(0))) {
            return Plan::Done(0);
        }
        let Some(subject) = self.subject(kind, call) else {
            // Such as a proxy texture, or a named framebuffer of the direct state access extension.
            return Plan::Ahead(self.last(&[
                Class::Texture,
                Class::TextureStorage,
                Class::Framebuffer,
                Class::Binding,
            ]));
        };
        let position = match kind {
            Kind::Framebuffer => self.last_framebuffer_change(subject.0),
            _ => self.state.objects.last_edit((kind, subject.0)),
        };
        self.run_on(subject, position, call).unwrap_or(if subject.1.is_some() {
            Plan::Hold
        } else {
            Plan::Ahead(position)
        })
    }

    /// The object that a call acts on, if no recorded command can have used it.
    pub(super) fn fresh_subject(&mut self, kind: Kind, call: &Call) -> Option<(u32, Option<Target>)> {
        (!self.state.is_in_bracket()).then_some(())?;
        let subject = self.subject(kind, call)?;
        let is_fresh = self.has_run(self.state.objects.last_edit((kind, subject.0)));
        *self.state.objects.fresh.get_mut(&(kind, subject.0)).filter(|_| is_fresh)? = true;
        Some(subject)
    }

    pub(super) fn edit_object(&mut self, call: &mut Call) -> Plan {
        // A shader matters only to a later link.
        let is_unlinked =
            call.info().class == Class::Shader && self.has_run(self.last(&[Class::Shader, Class::Program]));
        self.edit_fresh_object(call).unwrap_or(if is_unlinked { Plan::Ahead(0) } else { Plan::Record })
    }

    fn edit_fresh_object(&mut self, call: &mut Call) -> Option<Plan> {
        let class = call.info().class;
        let subject = self.fresh_subject(kind_edited(class)?, call)?;
        let position = match class {
            Class::Framebuffer => self.last_framebuffer_change(subject.0),
            Class::Program => self.last(&[Class::Shader]),
            _ => 0,
        };
        let is_upload = |(_, pointer): &(_, Pointer)| matches!(pointer, Pointer::Image { .. } | Pointer::Unpack { .. });
        if !call.info().pointers.iter().any(is_upload) {
            return self.run_on(subject, position, call);
        }
        (self.integer(gl::PIXEL_UNPACK_BUFFER_BINDING)? == 0).then_some(())?;
        let (unpack, context) = (self.unpack_state()?, self.context);
        self.run_ahead_if_ready(self.last(&[Class::Any]), || {
            let buffer = Target::find(Kind::Buffer, gl::PIXEL_UNPACK_BUFFER);
            // An old context lacks some of this state.
            let restorers = quietly(context, || {
                let stores = UNPACK_STATE.into_iter().zip(unpack.0).map(|(state, value)| stored(state, value as i32));
                (buffer.map(|buffer| buffer.bind(0)), stores.collect::<Vec<_>>())
            });
            let bound = subject.1.map(|target| target.bind(subject.0));
            let result = execute(context, call);
            quietly(context, || drop((bound, restorers)));
            result
        })
    }

    /// Notes a call that runs at once.
    pub(super) fn note_mention(&mut self, call: &Call) {
        let object = match call.info().subject {
            Subject::Named(kind) => Some((kind, call.get(0))),
            _ => binding_made(call).map(|(target, name)| (target.kind, name)),
        };
        if let Some((target, name)) = binding_made(call) {
            self.state.objects.deleted.remove(&(target.kind, name));
        }
        if let Some(is_touched) = object.and_then(|object| self.state.objects.fresh.get_mut(&object)) {
            *is_touched = true;
        }
    }

    pub(super) fn follow_objects(&mut self, call: &Call, position: Position) {
        use Command as C;
        let class = call.info().class;
        if let Some((target, name)) = binding_made(call) {
            return self.follow_binding(call, target, name);
        }
        let Some(kind) = kind_edited(class) else {
            if let Subject::Named(kind) = call.info().subject {
                self.state.objects.fresh.remove(&(kind, call.get(0)));
            }
            return;
        };
        if matches!(
            call.canonical(),
            C::DeleteTextures | C::DeleteRenderbuffers | C::DeleteFramebuffers | C::DeleteBuffers
        ) {
            for name in listed_names(call).into_iter().filter(|&name| name != 0) {
                self.follow_deletion((kind, name), position);
            }
        } else if let Some((name, _)) = self.subject(kind, call) {
            self.state.objects.edits.insert((kind, name), position);
        } else {
            self.state.objects.unknown_edits.insert(kind, position);
        }
    }

    fn follow_binding(&mut self, call: &Call, target: Target, name: u32) {
        let (objects, object) = (&mut self.state.objects, (target.kind, name));
        objects.deleted.remove(&object);
        objects.bound.insert(object);
        if objects.fresh.get_mut(&object).is_some_and(|is_touched| !std::mem::replace(is_touched, true)) {
            // Only its first binding makes the object, and a framebuffer that is set up at once may need it.
            self.ask(0, || {
                let _unit = (target.kind == Kind::Texture).then(|| active_unit(0));
                let _restored = target.bind(gl::integer(target.binding) as u32);
                if call.arity() == 2 {
                    // SAFETY: the call takes a target and a name.
                    unsafe { call.with(&[target.target.to_word(), name.to_word()]) }.invoke();
                }
            });
        }
    }

    fn follow_deletion(&mut self, object @ (kind, name): Object, position: Position) {
        let objects = &mut self.state.objects;
        objects.fresh.remove(&object);
        objects.bound.remove(&object);
        objects.deleted.insert(object);
        objects.edits.insert(object, position);
        for (&(state, _), known) in &mut self.state.shadow.known {
            if let Known::Values(values) = known
                && values[0] == f64::from(name)
                && kind_of_binding(state) == Some(kind)
            {
                values[0] = 0.0;
            }
        }
        if kind == Kind::Buffer {
            self.forget_buffer(name);
        }
    }
}

/// Sets a pixel store parameter for a while.
fn stored(state: u32, value: i32) -> impl Drop {
    let before = gl::integer(state);
    // SAFETY: it takes no pointer.
    let store = move |value| unsafe { gl::PixelStorei(state, value) };
    store(value);
    gl::Restore(move || store(before))
}
