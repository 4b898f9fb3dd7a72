//! Every GL context of the process, whichever window system made it.
//!
//! Tandem makes its own contexts through libglvnd like any program, so all of them pass the hooks of `glx` and `egl`.

mod companion;
mod current;
mod features;
pub(crate) mod gl_errors;

use std::{
    collections::BTreeMap,
    sync::{
        Arc, OnceLock,
        atomic::{AtomicBool, AtomicU8, AtomicU32, Ordering::Relaxed},
    },
};

pub(crate) use current::{current, is_current_elsewhere, set_current, with_current};
use parking_lot::RwLock;
use tandem_core::attachments::Attachments;
use tandem_layer::{Device, Queue, stack};

use crate::{
    Error, ErrorKind, Result,
    backend::{self, Backend, StackContext},
    ffi::Handle,
    gl,
    group_lock::{self, GroupLock},
    process::{self, IS_IN_USE},
};

/// By their handles. A context that the program has destroyed is not listed, though it may still be current.
#[derive(Default)]
struct Contexts(RwLock<BTreeMap<usize, Arc<Context>>>);

fn contexts() -> &'static RwLock<BTreeMap<usize, Arc<Context>>> {
    &process::state::<Contexts>().0
}

/// Whether the process uses a service, or may soon. Until then no GL call is looked at.
#[inline(always)]
pub(crate) fn is_in_use() -> bool {
    IS_IN_USE.load(Relaxed)
}

pub(crate) fn start_using() {
    if !is_in_use() {
        IS_IN_USE.store(true, Relaxed);
    }
}

/// States in which GL would refuse Tandem's commands or store them.
#[derive(Clone, Copy)]
pub(crate) enum Recording {
    Primitive = 1,
    List = 2,
}

#[derive(Clone, Copy)]
pub(crate) struct Version {
    pub is_es: bool,
    pub number: (u32, u32),
}

/// What contexts that share objects have in common.
#[derive(Default)]
struct ShareGroup {
    /// Each context but a companion holds a reference.
    members: Arc<()>,
    has_had_two_members: AtomicBool,
    attachments: Attachments,
}

pub(crate) struct Context {
    pub system: &'static dyn Backend,
    pub stack: StackContext,
    /// `None` if the stack does not run on the layer.
    device: Option<Arc<Device>>,
    first_group: Arc<ShareGroup>,
    _membership: Option<Arc<()>>,
    /// The group that it has left its first for, and its membership of that.
    joined: OnceLock<(Arc<ShareGroup>, Arc<()>)>,
    companion: companion::Companion,
    /// Whether it is another context's companion, which the program never sees.
    pub is_hidden: bool,
    is_associated: AtomicBool,
    binding: current::Binding,
    version: OnceLock<Version>,
    stack_features: OnceLock<features::StackFeatures>,
    /// Whether the stack may hold work that a sync object would not make it submit.
    needs_flush: AtomicBool,
    recording: AtomicU8,
    /// The error that `glGetError` returns before the stack's.
    pub error: AtomicU32,
    /// The state of the floors above.
    pub attachments: Attachments,
}

/// Runs the stack's function that creates a context, and records the context. `attributes` are read only if it succeeds.
pub(crate) fn create(
    system: &'static dyn Backend,
    display: Handle,
    share: Handle,
    attributes: impl IntoIterator<Item = [i32; 2]>,
    create: impl FnOnce() -> Handle,
) -> Handle {
    let share = find(share).ok();
    let group_lock = match &share {
        Some(share) => share.group_lock.clone(),
        None => (!system.is_thread_safe()).then(GroupLock::new),
    };
    let (handle, device) = backend::observe_display(display, || group_lock::hold_with(group_lock.as_ref(), create));
    if handle.is_null() {
        return handle;
    }
    let share_group = share.map(|share| share.group().clone()).unwrap_or_default();
    if Arc::strong_count(&share_group.members) > 1 {
        share_group.has_had_two_members.store(true, Relaxed);
    }
    let stack = StackContext::new(display, handle, attributes.into_iter().collect(), group_lock);
    let mut context = Context::new(system, stack, device, share_group);
    context._membership = Some(context.group().members.clone());
    let gpu = |context: &Context| context.device.as_ref().map(|device| device.gpu().id);
    let mut contexts = contexts().write();
    if contexts.values().next().is_some_and(|other| gpu(other) != gpu(&context)) {
        start_using();
    }
    contexts.insert(handle.addr(), Arc::new(context));
    handle
}

pub(crate) fn find(handle: Handle) -> Result<Arc<Context>> {
    contexts().read().get(&handle.addr()).cloned().ok_or(Error::new(ErrorKind::BadContext, "there is no such context"))
}

pub(crate) fn all() -> Vec<Arc<Context>> {
    contexts().read().values().cloned().collect()
}

pub(crate) fn remove(handle: Handle) -> Option<Arc<Context>> {
    contexts().write().remove(&handle.addr())
}

pub(crate) fn on_display(display: Handle) -> impl Iterator<Item = Arc<Context>> {
    all().into_iter().filter(move |context| context.display() == display)
}

impl std::ops::Deref for Context {
    type Target = StackContext;

    fn deref(&self) -> &StackContext {
        &self.stack
    }
}

impl Context {
    fn new(
        system: &'static dyn Backend,
        stack: StackContext,
        device: Option<Arc<Device>>,
        share_group: Arc<ShareGroup>,
    ) -> Self {
        Self {
            system,
            stack,
            device,
            first_group: share_group,
            _membership: None,
            joined: OnceLock::new(),
            companion: Default::default(),
            is_hidden: false,
            is_associated: AtomicBool::new(false),
            binding: Default::default(),
            version: OnceLock::new(),
            stack_features: OnceLock::new(),
            needs_flush: AtomicBool::new(true),
            recording: AtomicU8::new(0),
            error: AtomicU32::new(gl::NO_ERROR),
            attachments: Attachments::default(),
        }
    }

    pub fn handle(&self) -> Handle {
        self.stack.handle()
    }

    pub fn display(&self) -> Handle {
        self.stack.display()
    }

    pub fn device(&self) -> Result<&Arc<Device>> {
        let reason = "the context does not run on Zink or ANGLE under the layer; start the program with `tandem run`";
        self.device.as_ref().ok_or(Error::new(ErrorKind::Unavailable, reason))
    }

    pub fn queue(&self) -> Result<Arc<Queue>> {
        Ok(stack::queue(self.device()?)?)
    }

    pub fn shares_device_with(&self, other: &Self) -> bool {
        self.device.as_ref().map(Arc::as_ptr) == other.device.as_ref().map(Arc::as_ptr)
    }

    /// Whether a wait in its queue would hold no other context of the program.
    pub fn is_alone_on_device(&self) -> bool {
        let contexts = contexts().read();
        let mut others = contexts.values().filter(|it| !it.is_hidden && !it.is(self) && it.shares_device_with(self));
        // A companion acts for one of them.
        others.nth(self.is_hidden.into()).is_none()
    }

    pub fn is_lost(&self) -> bool {
        self.device.as_deref().is_some_and(stack::is_lost)
    }

    pub fn is(&self, other: &Self) -> bool {
        std::ptr::eq(self, other)
    }

    pub fn is_associated(&self) -> bool {
        self.is_associated.load(Relaxed)
    }

    pub fn set_associated(&self) {
        self.is_associated.store(true, Relaxed);
    }

    fn group(&self) -> &Arc<ShareGroup> {
        self.joined.get().map_or(&self.first_group, |(group, _)| group)
    }

    /// Whether it could leave its share group, and nobody would be left in that.
    #[cfg(windows)]
    pub fn may_join(&self) -> bool {
        !self.shares_objects() && self.joined.get().is_none()
    }

    /// Notes that the stack has given it the objects of `host` in place of its own.
    #[cfg(windows)]
    pub fn join(&self, host: &Self) {
        self.dismiss_companion();
        host.group().has_had_two_members.store(true, Relaxed);
        self.joined.get_or_init(|| (host.group().clone(), host.group().members.clone()));
    }

    /// Whether another context of the program has its objects.
    pub fn shares_objects(&self) -> bool {
        Arc::strong_count(&self.group().members) > 2
    }

    /// Whether another has ever had them, and so may have changed them.
    pub fn has_ever_shared_objects(&self) -> bool {
        self.group().has_had_two_members.load(Relaxed)
    }

    /// The state that the floors above keep for its share group.
    pub fn share_group(&self) -> &Attachments {
        &self.group().attachments
    }

    /// The context is current.
    pub fn version(&self) -> Version {
        *self.version.get_or_init(|| {
            let text = gl::string(gl::VERSION);
            let mut numbers =
                text.split(|letter: char| !letter.is_ascii_digit()).filter_map(|digits| digits.parse().ok());
            let number = (numbers.next().unwrap_or(0), numbers.next().unwrap_or(0));
            Version { is_es: text.starts_with("OpenGL ES"), number }
        })
    }

    pub fn note_deferred_work(&self) {
        self.needs_flush.store(true, Relaxed);
    }

    pub fn has_deferred_work(&self) -> bool {
        self.needs_flush.load(Relaxed)
    }

    /// Returns once the stack has passed all work of this context, which is current, to Vulkan.
    pub fn submit(&self) {
        if self.needs_flush.swap(false, Relaxed) { gl::submit() } else { gl::submit_recorded() }
    }

    pub fn is_recording(&self) -> bool {
        self.recording.load(Relaxed) != 0
    }

    pub fn set_recording(&self, what: Recording, on: bool) {
        // Only the context's own thread writes it.
        let others = self.recording.load(Relaxed) & !(what as u8);
        self.recording.store(if on { others | what as u8 } else { others }, Relaxed);
    }
}
