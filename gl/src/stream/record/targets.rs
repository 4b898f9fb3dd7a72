//! Which target a blit into the context has while the context has a backlog.
//!
//! It is the one that the program has bound at the time of the blit. But a thread that waits is not held, and so may have
//! run frames ahead of the thread that blits. For that one, the target is that of the first work behind the open wait.

use std::collections::VecDeque;

use tandem_core::{
    order::Position,
    progress::{Points, Stage},
};

use super::Recorder;
use crate::{gl, stream::commands, sys};

/// The effect of recorded commands on the target of a blit.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Retargeting {
    pub framebuffer: Option<u32>,
    pub scissor_test: Option<bool>,
    pub scissor_box: Option<[i32; 4]>,
    pub srgb: Option<bool>,
    /// The last command that changes a framebuffer object itself.
    pub last_edit: Position,
}

#[derive(Default)]
pub(in crate::stream) struct Targets {
    /// At the end of the backlog.
    pub(super) last: Retargeting,
    waits: VecDeque<Wait>,
}

struct Wait {
    points: Points,
    thread: sys::ThreadId,
    framebuffer: Option<u32>,
    /// The draw framebuffer of the first work behind it, and the whole effect up to there.
    first_work: Option<(Option<u32>, Retargeting)>,
}

impl Targets {
    fn drop_ended_waits(&mut self) {
        while self.waits.front().is_some_and(|wait| wait.points.iter().all(|point| point.is(Stage::Assured))) {
            self.waits.pop_front();
        }
    }

    /// For a blit that the calling thread makes now.
    pub fn for_blit(&mut self) -> Retargeting {
        self.drop_ended_waits();
        let Some(wait @ Wait { first_work: Some((framebuffer, at_work)), .. }) = self.waits.front() else {
            return self.last;
        };
        // A program that puts the framebuffer of the wait back has meant it for the blit.
        let has_returned = self.last.framebuffer == wait.framebuffer && *framebuffer != wait.framebuffer;
        if has_returned || wait.thread == sys::thread_id() { self.last } else { *at_work }
    }
}

impl Recorder<'_> {
    pub(super) fn note_wait(&mut self, points: Points) {
        let framebuffer = self.integer(gl::DRAW_FRAMEBUFFER_BINDING);
        let mut targets = commands(self.context).targets.lock();
        targets.drop_ended_waits();
        targets.waits.push_back(Wait { points, thread: sys::thread_id(), framebuffer, first_work: None });
    }

    /// Work is about to be recorded.
    pub(super) fn note_work(&mut self) {
        self.state.objects.note_work();
        let targets = &commands(self.context).targets;
        if targets.lock().waits.back().is_some_and(|wait| wait.first_work.is_none()) {
            let framebuffer = self.integer(gl::DRAW_FRAMEBUFFER_BINDING);
            let Targets { last, waits } = &mut *targets.lock();
            for wait in waits.iter_mut().rev().take_while(|wait| wait.first_work.is_none()) {
                wait.first_work = Some((framebuffer, *last));
            }
        }
    }
}
