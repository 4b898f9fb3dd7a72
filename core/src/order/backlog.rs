//! What a context has yet to run, in its order.

use std::collections::VecDeque;

use crate::progress::{Point, Points, Stage};

/// The bytes that a backlog may take before its caller is held.
pub const BACKLOG_LIMIT: usize = 64 << 20;

/// Room for this many steps stays allocated while the backlog is empty.
const KEPT_CAPACITY: usize = 1024;

/// Counts the work that a program has recorded in a context. The first is 1.
pub type Position = u64;

/// The destination's half of a blit.
pub struct Delivery<W> {
    /// Where the source's half ends. It is assured.
    pub after: Point,
    pub work: W,
    /// Whether it should run even if the program never calls the context again.
    pub is_prompt: bool,
    /// Whether another context could run it.
    pub allows_proxy: bool,
}

pub(super) enum Step<W> {
    Wait(Points),
    Work {
        work: W,
        bytes: usize,
    },
    Delivery(Delivery<W>),
    /// Stands for a call that is holding its caller, so that later blits cannot keep it waiting for ever.
    Marker,
}

impl<W> Step<W> {
    pub fn awaited(&self) -> &[Point] {
        match self {
            Self::Wait(points) => points,
            Self::Work { .. } | Self::Marker => &[],
            Self::Delivery(delivery) => std::slice::from_ref(&delivery.after),
        }
    }

    pub fn is_past(&self, stage: Stage) -> bool {
        self.awaited().iter().all(|point| point.is(stage))
    }

    /// Whether it can be dealt with while the program's thread keeps the context.
    pub fn needs_no_context(&self) -> bool {
        matches!(self, Self::Wait(_) | Self::Delivery(Delivery { allows_proxy: true, .. }))
    }

    fn bytes(&self) -> usize {
        size_of::<Self>() + if let Self::Work { bytes, .. } = self { *bytes } else { 0 }
    }
}

pub(super) struct Backlog<W> {
    steps: VecDeque<Step<W>>,
    bytes: usize,
    prompt_deliveries: usize,
    /// The last work that was recorded, flushed and taken out.
    pub recorded: Position,
    flushed: Position,
    pub started: Position,
}

impl<W> Backlog<W> {
    pub fn new() -> Self {
        Self { steps: VecDeque::new(), bytes: 0, prompt_deliveries: 0, recorded: 0, flushed: 0, started: 0 }
    }

    pub fn head(&self) -> Option<&Step<W>> {
        self.steps.front()
    }

    pub fn is_full(&self) -> bool {
        self.bytes >= BACKLOG_LIMIT
    }

    /// Whether it holds something that must run with no further call from the program.
    pub fn is_due(&self) -> bool {
        self.started < self.flushed || self.prompt_deliveries > 0
    }

    pub fn flush(&mut self) {
        self.flushed = self.recorded;
    }

    pub fn push(&mut self, step: Step<W>) {
        self.insert(self.steps.len(), step);
    }

    fn insert(&mut self, index: usize, step: Step<W>) {
        self.bytes += step.bytes();
        match &step {
            Step::Work { .. } | Step::Marker => self.recorded += 1,
            Step::Delivery(delivery) => self.prompt_deliveries += usize::from(delivery.is_prompt),
            Step::Wait(_) => {}
        }
        self.steps.insert(index, step);
    }

    /// The steps that need no further call from the program to end. A wait behind them may be for a signal that is yet
    /// to come, and so must see a blit that comes now.
    pub fn assured(&self) -> impl Iterator<Item = &Step<W>> {
        self.steps.iter().take_while(|step| !matches!(step, Step::Wait(_)) || step.is_past(Stage::Assured))
    }

    pub fn waits_before(&self, position: Position) -> impl Iterator<Item = &Points> {
        let mut reached = self.started;
        let earlier = self.steps.iter().take_while(move |step| {
            reached += Position::from(matches!(step, Step::Work { .. } | Step::Marker));
            reached < position
        });
        earlier.filter_map(|step| if let Step::Wait(points) = step { Some(points) } else { None })
    }

    pub fn deliver(&mut self, delivery: Delivery<W>) {
        self.insert(self.assured().count(), Step::Delivery(delivery));
    }

    /// Takes out the delivery that a new one would directly follow, if it `is_meant` and nobody was promised it.
    pub fn withdraw_last_delivery(&mut self, is_meant: impl Fn(&W) -> bool) -> Option<Step<W>> {
        let count = self.assured().count();
        let is_delivery = |&index: &usize| matches!(self.steps[index], Step::Delivery(_));
        let index = (0..count).rev().take_while(is_delivery).find(
            |&index| matches!(&self.steps[index], Step::Delivery(old) if !old.is_prompt && is_meant(&old.work)),
        )?;
        self.steps.remove(index).inspect(|step| self.bytes -= step.bytes())
    }

    pub fn pop(&mut self) -> Option<Step<W>> {
        let step = self.steps.pop_front()?;
        self.bytes -= step.bytes();
        match &step {
            Step::Work { .. } | Step::Marker => self.started += 1,
            Step::Delivery(delivery) => self.prompt_deliveries -= usize::from(delivery.is_prompt),
            Step::Wait(_) => {}
        }
        if self.steps.is_empty() {
            self.steps.shrink_to(KEPT_CAPACITY);
        }
        Some(step)
    }

    /// What all waits are for, if the first step is a wait with no signal on its way and all work `is_suitable`.
    pub fn open_waits(&self, is_suitable: impl Fn(&W) -> bool) -> Option<Points> {
        let suits = |step: &Step<W>| match step {
            Step::Work { work, .. } => is_suitable(work),
            other => !matches!(other, Step::Delivery(_)),
        };
        let is_stuck = self.head().is_some() && self.assured().next().is_none();
        (is_stuck && self.steps.iter().all(suits)).then(|| self.steps.iter().flat_map(Step::awaited).cloned().collect())
    }

    pub fn move_waits_to_end(&mut self) {
        let (waits, rest) = self.steps.drain(..).partition::<VecDeque<_>, _>(|step| matches!(step, Step::Wait(_)));
        self.steps = rest;
        self.steps.extend(waits);
    }

    /// Ends the waits whose signals are not on their way.
    pub fn abandon_waits(&mut self) {
        for step in &mut self.steps {
            if let Step::Wait(points) = step {
                points.retain(|point| point.is(Stage::Assured));
            }
        }
    }
}
