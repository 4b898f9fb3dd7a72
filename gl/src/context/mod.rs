//! Every GL context of the process, whichever window system made it.
//!
//! Tandem makes its own contexts through libglvnd like any program, so all of them pass the hooks of `glx` and `egl`.

mod companion;
mod current;
mod features;
pub(crate) mod gl_errors;

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::{
        Arc, OnceLock,
        atomic::{
            AtomicBool, AtomicU8, AtomicU32,
            Ordering::{Relaxed, SeqCst},
        },
    },
};

pub(crate) use current::{current, switch, with_current};
use parking_lot::{Mutex, RwLock};
use tandem_layer::{Device, Queue, settings, stack};

use crate::{
    Error, ErrorKind, Result,
    backend::{self, Backend, StackContext},
    ffi::Handle,
    gl,
    services::blit,
    services::fence::waits,
    stream as gate,
};

static CONTEXTS: RwLock<BTreeMap<usize, Arc<Context>>> = RwLock::new(BTreeMap::new());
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

#[derive(Default)]
pub(crate) struct ShareGroup {
    /// The names that `glGenSemaphoresEXT` has given out, where Tandem supplies it.
    pub semaphores: Mutex<BTreeSet<u32>>,
}

pub(crate) struct Context {
    pub system: &'static dyn Backend,
    pub stack: StackContext,
    /// `None` if the stack does not run on the layer.
    device: Option<Arc<Device>>,
    /// One reference for each context that shares objects with this one.
    pub share_group: Arc<ShareGroup>,
    companion: companion::Companion,
    /// Whether it is another context's companion, which the program never sees.
    pub is_hidden: bool,
    is_associated: AtomicBool,
    binding: current::Binding,
    version: OnceLock<Version>,
    stack_features: OnceLock<features::StackFeatures>,
    attention: AtomicBool,
    /// Whether the stack may hold work that a sync object would not make it submit.
    needs_flush: AtomicBool,
    recording: AtomicU8,
    /// The error that `glGetError` returns before the stack's.
    pub error: AtomicU32,
    pub waits: waits::Pending,
    pub blit: blit::state::BlitState,
    pub mail: blit::Mail,
}

/// Runs the stack's function that creates a context, and records the context. `attributes` are read only if it succeeds.
pub(crate) fn create(
    system: &'static dyn Backend,
    display: Handle,
    share: Handle,
    attributes: impl IntoIterator<Item = [i32; 2]>,
    create: impl FnOnce() -> Handle,
) -> Handle {
    let (handle, device) = backend::observe_display(display, create);
    if handle.is_null() {
        return handle;
    }
    let share_group = find(share).map(|share| share.share_group.clone()).unwrap_or_default();
    let blit = find(share).map(|share| blit::state::BlitState::sharing_with(&share.blit)).unwrap_or_default();
    let attributes = attributes.into_iter().collect();
    let context =
        Context { share_group, blit, ..Context::new(system, StackContext::new(display, handle, attributes), device) };
    let gpu = |context: &Context| context.device.as_ref().map(|device| device.gpu().id);
    let mut contexts = CONTEXTS.write();
    if contexts.values().next().is_some_and(|other| gpu(other) != gpu(&context)) {
        gate::start_using();
    }
    contexts.insert(handle.addr(), Arc::new(context));
    handle
}

pub(crate) fn find(handle: Handle) -> Result<Arc<Context>> {
    CONTEXTS.read().get(&handle.addr()).cloned().ok_or(Error::new(ErrorKind::BadContext, "there is no such context"))
}

pub(crate) fn all() -> Vec<Arc<Context>> {
    CONTEXTS.read().values().cloned().collect()
}

/// Call this before the stack destroys a context. One that is current lives on until it is released.
pub(crate) fn forget(handle: Handle) {
    let Some(context) = CONTEXTS.write().remove(&handle.addr()) else { return };
    if !context.binding.retire() {
        context.close();
    }
}

fn on_display(display: Handle) -> impl Iterator<Item = Arc<Context>> {
    all().into_iter().filter(move |context| context.display() == display)
}

/// Call this before the stack terminates a display, which destroys its contexts once they are not current.
pub(crate) fn forget_display(display: Handle) {
    on_display(display).filter(|context| !context.is_hidden).for_each(|context| forget(context.handle()));
    // What is left are the companions of current contexts, which go with the display.
    on_display(display).for_each(|companion| companion.dismiss());
}

/// Call this before an X connection closes, which ends even the contexts that are current.
pub(crate) fn close_display(display: Handle) {
    // The program may have destroyed it already, so that it is not listed.
    let current = current::take_if(|context| context.display() == display);
    let closing: Vec<_> = current.into_iter().chain(on_display(display)).collect();
    // Otherwise one would give another's wait the grace.
    closing.iter().for_each(|context| waits::withdraw(context));
    closing.iter().for_each(|context| context.close());
    forget_display(display);
    backend::forget_display(display);
}

impl std::ops::Deref for Context {
    type Target = StackContext;

    fn deref(&self) -> &StackContext {
        &self.stack
    }
}

impl Context {
    fn new(system: &'static dyn Backend, stack: StackContext, device: Option<Arc<Device>>) -> Self {
        Self {
            system,
            stack,
            device,
            share_group: Arc::default(),
            companion: Default::default(),
            is_hidden: false,
            is_associated: AtomicBool::new(false),
            binding: Default::default(),
            version: OnceLock::new(),
            stack_features: OnceLock::new(),
            attention: AtomicBool::new(false),
            needs_flush: AtomicBool::new(true),
            recording: AtomicU8::new(0),
            error: AtomicU32::new(gl::NO_ERROR),
            waits: Default::default(),
            blit: Default::default(),
            mail: Default::default(),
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

    /// Whether no other context uses its queue.
    pub fn is_alone_on_device(&self) -> bool {
        let device = |context: &Self| context.device.as_ref().map(Arc::as_ptr);
        CONTEXTS.read().values().all(|other| other.is(self) || device(other) != device(self))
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

    pub fn shares_objects(&self) -> bool {
        Arc::strong_count(&self.share_group) > 1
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

    /// Whether something is pending that its next command must see to.
    pub fn needs_attention(&self) -> bool {
        self.attention.load(Relaxed)
    }

    pub fn ask_attention(&self) {
        gate::start_using();
        self.attention.store(true, SeqCst);
    }

    pub fn clear_attention(&self) {
        self.attention.swap(false, SeqCst);
    }

    pub fn note_deferred_work(&self) {
        self.needs_flush.store(true, Relaxed);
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

    /// The stack is about to destroy the context, and will wait for its queue.
    fn close(&self) {
        if gate::is_in_use() {
            waits::withdraw(self);
            waits::get_past(self, settings::get().signal_grace);
            blit::disconnect(self);
            self.companion.dismiss();
        }
    }
}
