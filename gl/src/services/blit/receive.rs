//! The destination's half of a blit.

use std::sync::Arc;

use tandem_core::{
    blit::Blit,
    order::Delivery,
    progress::{Point, Stage},
};
use tandem_layer::fence;

use super::{own_calls, parcel::Parcel, pin::Pin, target::Target, write::write};
use crate::{
    Error, ErrorKind, Result,
    context::{self, Context, gl_errors::hold},
    gl, stream,
};

/// With this many blits waiting for a destination, they land even if it runs no command.
const MAX_WAITING: usize = 3;
/// Smaller blits are taken for tiles, of which many make one frame.
const FRAME_TEXELS: u64 = 512 * 512;

/// A blit in its destination's backlog.
struct Landing {
    /// Without one, it only tells when the blits before it have landed.
    blit: Option<(Parcel, Arc<Pin>)>,
    /// For a source that must know when the pixels are there.
    landed: Option<Point>,
    _counted: Arc<()>,
}

impl Drop for Landing {
    fn drop(&mut self) {
        if let Some(landed) = self.landed.take() {
            fence::hub().signal_now(&[landed], Ok(()));
        }
    }
}

/// Each blit that has yet to land in a context holds a reference.
#[derive(Default)]
struct Landings(Arc<()>);

/// How many blits have yet to land in a context.
pub(super) fn waiting(destination: &Context) -> usize {
    Arc::strong_count(&destination.attachments.get::<Landings>().0) - 1
}

/// Whether the pixels can be seen with no command in the destination: in another context, or on the screen.
fn is_watched(destination: &Context, pin: &Pin) -> bool {
    let drawable = pin.drawable;
    let has_drawable = |other: &&Arc<Context>| !other.is(destination) && other.drawables().contains(&drawable);
    match pin.target() {
        Some(target) if target.is_default_framebuffer() && drawable != 0 => {
            let contexts = context::all();
            let mut others = contexts.iter().filter(has_drawable).peekable();
            match destination.system.shares_drawables() {
                true => target.is_front_buffer() || others.peek().is_some(),
                false => others.peek().is_some() && !others.any(|other| other.is_current()),
            }
        }
        Some(target) if target.is_default_framebuffer() => false,
        _ => destination.shares_objects(),
    }
}

/// Puts a blit into its destination's order. `source` is current.
pub(super) fn post(source: &Context, destination: &Arc<Context>, parcel: Parcel, pin: Arc<Pin>) {
    let landed = is_watched(destination, &pin).then(|| Point::private(1));
    let allows_proxy = pin.target().is_some_and(|target| {
        target.can_be_shared()
            || target.is_default_framebuffer() && pin.drawable != 0 && destination.system.shares_drawables()
    });
    // On one queue the two halves are in order already.
    let after = if source.shares_device_with(destination) { Point::private(0) } else { parcel.written.clone() };
    let is_prompt = landed.is_some() || waiting(destination) >= MAX_WAITING;
    let (blit, target) = (parcel.blit, pin.clone());
    // No command has run between the two, so nothing can have seen the pixels of the first.
    let supersedes = |old: &Landing| {
        old.blit.as_ref().is_some_and(|(parcel, pin)| parcel.is_covered_by(blit) && pin.is_like(&target))
    };
    let work = Landing {
        blit: Some((parcel, pin)),
        landed: landed.clone(),
        _counted: destination.attachments.get::<Landings>().0.clone(),
    };
    if stream::deliver(destination, Delivery { after, work, is_prompt, allows_proxy }, supersedes)
        && let Some(landed) = landed
    {
        stream::owe(source, landed, destination);
    }
}

/// Holds the thread until the part of another context's backlog that is sure to run has run, unless only the
/// program's thread could run it. Returns whether it has.
pub(super) fn settle(context: &Arc<Context>) -> bool {
    let landed = [Point::private(1)];
    let work = Landing { blit: None, landed: Some(landed[0].clone()), _counted: Arc::default() };
    let marker = Delivery { after: Point::private(0), work, is_prompt: true, allows_proxy: true };
    stream::deliver(context, marker, |_| false) && fence::wait(&landed, Stage::Reached, None).is_ok()
}

/// Holds the thread of a source that is a stream of frames ahead of its destination, so that staging does not pile up.
pub(super) fn throttle(destination: &Arc<Context>, blit: Blit) {
    let texels = [blit.x, blit.y].map(|span| span.src_range().len() as u64).iter().product::<u64>();
    if texels >= FRAME_TEXELS && waiting(destination) >= MAX_WAITING && !stream::is_replaying() {
        settle(destination);
    }
}

/// Lands the blits that wait for other contexts of the drawables to which `next` is about to be bound.
pub(crate) fn hand_over(next: &Context, drawables: [usize; 2]) {
    let current = context::current();
    let needs_them = |other: &&Arc<Context>| {
        let drawable = other.drawables()[0];
        !other.is(next) && drawable != 0 && drawables.contains(&drawable) && waiting(other) > 0
    };
    for other in context::all().iter().filter(needs_them) {
        match &current {
            Some(current) if current.is(other) => _ = stream::catch_up(current),
            // No companion could be bound to the drawable.
            Some(current)
                if !other.system.shares_drawables() && current.drawables().contains(&other.drawables()[0]) => {}
            _ => _ = settle(other),
        }
    }
}

impl stream::Delivery for Landing {
    fn run(mut self: Box<Self>, destination: &Arc<Context>) {
        let Some((parcel, pin)) = self.blit.take() else { return stream::submit(destination) };
        let target = (!pin.is_current(destination)).then(|| pin.resolve(destination));
        let has_moved_on = !destination.drawables().starts_with(&[pin.drawable]) && pin.drawable != 0;
        if has_moved_on && target.is_some_and(Target::is_default_framebuffer) {
            self.blit = Some((parcel, pin));
            return self.run_by_proxy(destination);
        }
        if !parcel.written.is(Stage::Reached) {
            stream::submit(destination);
        }
        let read = land(destination, parcel, target);
        if read.is_ok() {
            stream::note_submitted(destination);
            if pin.target().is_some_and(Target::is_front_buffer) {
                gl::submit();
            }
        }
        stream::note_queued(destination, read.as_ref().ok().map_or(&[], std::slice::from_ref));
        self.finish(destination, read);
    }

    fn run_by_proxy(mut self: Box<Self>, destination: &Arc<Context>) {
        let Some((parcel, pin)) = self.blit.take() else { return };
        let target = pin.target().expect("only a blit whose target is known takes this way");
        let drawable = if target.is_default_framebuffer() { pin.drawable } else { 0 };
        let read = stream::in_companion(destination, drawable, |companion| land(companion, parcel, Some(target)));
        let read = read.and_then(|read| read);
        stream::note_queued(destination, read.as_ref().ok().map_or(&[], std::slice::from_ref));
        self.finish(destination, read);
    }
}

/// `actor` is current.
fn land(actor: &Context, parcel: Parcel, target: Option<&Target>) -> Result<Point> {
    own_calls::run(actor, || write(actor, parcel, target))
}

impl Landing {
    fn finish(&mut self, destination: &Context, read: Result<Point>) {
        match read {
            Ok(read) => {
                if let Some(landed) = self.landed.take() {
                    fence::hub().signal_after(&[read], &[landed]);
                }
            }
            Err(error) => report_loss(destination, &error),
        }
    }
}

/// The call that made the blit has long returned. A fault of the program's own framebuffer is only logged, since GL
/// allows a later command no such error.
fn report_loss(destination: &Context, error: &Error) {
    log::error!("a blit did not reach its destination: {error}");
    if !matches!(error.kind, ErrorKind::Gl(code) if code != gl::OUT_OF_MEMORY) {
        hold(destination, gl::OUT_OF_MEMORY);
    }
}
