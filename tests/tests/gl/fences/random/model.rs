//! GL's order, with no limits and no clock: a call joins its context's queue, and each queue runs as far as its waits let
//! it. A signal follows the earlier commands of its own queue, among them its blits and copies.

use std::{collections::VecDeque, mem::replace};

use super::program::{CELLS, Color, Command, POOL, Program};

/// All that a program can see of one context.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Pixels {
    pub canvas: [Color; CELLS],
    pub texture: Color,
    pub log: Vec<Color>,
    pub reads: Vec<Color>,
    pub shown: Option<Color>,
}

#[derive(Default)]
struct Machine {
    pixels: [Pixels; POOL.len()],
    fences: [u64; POOL.len()],
    queues: [VecDeque<Command>; POOL.len()],
}

impl Machine {
    /// Runs the next command of a context, and returns whether it could.
    fn step(&mut self, own: usize) -> bool {
        let pixels = &mut self.pixels;
        match self.queues[own].front().copied() {
            None => return false,
            Some(Command::Wait(fence, value)) if self.fences[fence] < value => return false,
            Some(Command::Signal(value)) => self.fences[own] = value,
            Some(Command::Clear(color)) => pixels[own].canvas = [color; CELLS],
            Some(Command::Draw { cell, color }) => pixels[own].canvas[cell] = color,
            Some(Command::Upload { texture, color }) => pixels[texture].texture = color,
            Some(Command::Sample { texture, cell }) => pixels[own].canvas[cell] = pixels[texture].texture,
            Some(Command::Store { cell, texture }) => pixels[texture].texture = pixels[own].canvas[cell],
            Some(Command::Blit { cell, to, to_cell }) => pixels[to].canvas[to_cell] = pixels[own].canvas[cell],
            Some(Command::Copy { from, to }) => pixels[to].texture = pixels[from].texture,
            Some(Command::Log(cell)) => pixels[own].log.push(pixels[own].canvas[cell]),
            Some(Command::Read(cell)) => pixels[own].reads.push(pixels[own].canvas[cell]),
            Some(Command::Swap(color)) => pixels[own].shown = Some(replace(&mut pixels[own].canvas, [color; CELLS])[0]),
            Some(_) => {}
        }
        self.queues[own].pop_front();
        true
    }

    /// Whether a call has returned.
    fn has_returned(&self, (context, command): (usize, Command)) -> bool {
        match command {
            Command::ClientWait(fence, value) => self.fences[fence] >= value,
            Command::Read(_) | Command::Poll | Command::Finish => self.queues[context].is_empty(),
            _ => true,
        }
    }
}

/// The pixels of each context at the end, or `None` if the program deadlocks. `pick` chooses a number below its
/// argument, and so the schedule.
pub fn run(program: &Program, mut pick: impl FnMut(usize) -> usize) -> Option<[Pixels; POOL.len()]> {
    let (mut machine, mut issued) = (Machine::default(), vec![0_usize; program.threads.len()]);
    let actors = issued.len() + POOL.len();
    loop {
        let act = |actor: usize| match actor.checked_sub(issued.len()) {
            Some(context) => machine.step(context),
            None => {
                let (done, rest) = program.threads[actor].split_at(issued[actor]);
                let next = rest.first().filter(|_| done.last().is_none_or(|call| machine.has_returned(*call)));
                if let Some(&(context, command)) = next {
                    machine.queues[context].push_back(command);
                    issued[actor] += 1;
                }
                next.is_some()
            }
        };
        if !(0..actors).cycle().skip(pick(actors)).take(actors).any(act) {
            break;
        }
    }
    let has_ended = program.threads.iter().map(Vec::len).eq(issued) && machine.queues.iter().all(VecDeque::is_empty);
    has_ended.then_some(machine.pixels)
}
