//! Random programs with no data race: a fence orders any two uses of a cell or a texture by different contexts.

use std::collections::{HashMap, VecDeque};

use tandem_tests::Random;

/// The contexts from which a program takes its own, as their GPU and their share group. The last one's canvas is a drawable.
pub const POOL: [(usize, usize); 8] = [(0, 0), (0, 0), (1, 2), (1, 2), (1, 2), (1, 5), (2, 6), (0, 7)];
pub const WITH_DRAWABLE: usize = POOL.len() - 1;

/// Each context has a canvas of this many cells as its framebuffer, a texture, and a fence that it signals.
pub const CELLS: usize = 3;

pub type Color = [u8; 4];
/// An index into [`POOL`]. It also names that context's texture and its fence.
pub type ContextId = usize;

#[derive(Clone, Copy, Debug)]
pub enum Command {
    Clear(Color),
    Draw {
        cell: usize,
        color: Color,
    },
    Upload {
        texture: ContextId,
        color: Color,
    },
    Sample {
        texture: ContextId,
        cell: usize,
    },
    Store {
        cell: usize,
        texture: ContextId,
    },
    Blit {
        cell: usize,
        to: ContextId,
        to_cell: usize,
    },
    /// NV_copy_image between the textures of two contexts.
    Copy {
        from: ContextId,
        to: ContextId,
    },
    /// Copies a cell to the end of the context's log, on the GPU.
    Log(usize),
    /// Shows the canvas, which is then undefined, and clears it.
    Swap(Color),
    Signal(u64),
    Wait(ContextId, u64),
    Flush,
    /// Asks for state, errors and the status of a new sync object.
    Peek,
    Pause,
    // The rest hold their thread.
    ClientWait(ContextId, u64),
    Read(usize),
    Poll,
    Finish,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Resource {
    Cell(ContextId, usize),
    Texture(ContextId),
}

impl Command {
    fn resources(self, own: ContextId) -> Vec<Resource> {
        use Resource::*;
        match self {
            Self::Clear(_) | Self::Swap(_) => (0..CELLS).map(|cell| Cell(own, cell)).collect(),
            Self::Draw { cell, .. } | Self::Log(cell) | Self::Read(cell) => vec![Cell(own, cell)],
            Self::Upload { texture, .. } => vec![Texture(texture)],
            Self::Sample { texture, cell } | Self::Store { cell, texture } => vec![Texture(texture), Cell(own, cell)],
            Self::Blit { cell, to, to_cell } => vec![Cell(own, cell), Cell(to, to_cell)],
            Self::Copy { from, to } => vec![Texture(from), Texture(to)],
            _ => Vec::new(),
        }
    }
}

pub struct Program {
    pub contexts: Vec<ContextId>,
    /// Each thread's calls, with the context that is current for each.
    pub threads: Vec<Vec<(ContextId, Command)>>,
}

impl std::fmt::Display for Program {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        for (index, calls) in self.threads.iter().enumerate() {
            writeln!(formatter, "thread {index}")?;
            for run in calls.chunk_by(|first, second| first.0 == second.0) {
                let commands: Vec<_> = run.iter().map(|(_, command)| command).collect();
                writeln!(formatter, "  context {}: {commands:?}", run[0].0)?;
            }
        }
        Ok(())
    }
}

/// Writes commands in an order in which they could run one by one.
#[derive(Default)]
struct Writer {
    calls: Vec<(ContextId, Command)>,
    signalled: [u64; POOL.len()],
    /// The highest value of each fence that each context has waited for.
    awaited: [[u64; POOL.len()]; POOL.len()],
    /// The last user, and the first of its signals that follows the use.
    last_uses: HashMap<Resource, (ContextId, u64)>,
}

impl Writer {
    fn signal(&mut self, context: ContextId) {
        self.signalled[context] += 1;
        self.calls.push((context, Command::Signal(self.signalled[context])));
    }

    fn add(&mut self, context: ContextId, command: Command, random: &mut Random) {
        for resource in command.resources(context) {
            let last_use = self.last_uses.insert(resource, (context, self.signalled[context] + 1));
            let Some((user, value)) = last_use else { continue };
            if user != context && self.awaited[context][user] < value {
                if self.signalled[user] < value {
                    self.signal(user);
                }
                self.awaited[context][user] = value;
                let wait = if random.one_in(12) { Command::ClientWait } else { Command::Wait };
                self.calls.push((context, wait(user, value)));
            }
        }
        self.calls.push((context, command));
    }
}

fn index(random: &mut Random, count: usize) -> usize {
    random.range(0..=count as i32 - 1) as usize
}

fn random_command(random: &mut Random, own: ContextId, contexts: &[ContextId]) -> Command {
    let select = |is_meant: &dyn Fn(ContextId) -> bool| -> Vec<_> {
        contexts.iter().copied().filter(|&other| is_meant(other)).collect()
    };
    let other = random.pick(&select(&|other| other != own));
    let texture = random.pick(&select(&|other| POOL[other].1 == POOL[own].1));
    let (cell, color) = (index(random, CELLS), (random.bits() as u32 | 0xFF00_0000).to_le_bytes());
    match index(random, 40) {
        0 => Command::Clear(color),
        1..=5 => Command::Draw { cell, color },
        6..=7 => Command::Upload { texture, color },
        8..=11 => Command::Sample { texture, cell },
        12..=13 => Command::Store { cell, texture },
        14..=21 => Command::Blit { cell, to: other, to_cell: index(random, CELLS) },
        22..=24 => Command::Copy { from: own, to: other },
        25 => Command::Copy { from: other, to: own },
        26..=29 if own == WITH_DRAWABLE => Command::Swap(color),
        26..=33 => Command::Log(cell),
        34..=35 => Command::Flush,
        36..=37 => Command::Peek,
        38 => Command::Pause,
        _ => random.pick(&[Command::Read(cell), Command::Poll, Command::Finish]),
    }
}

/// Keeps each context's order, and lets one context run far ahead of another, so that waits precede their signals.
fn shuffle(random: &mut Random, calls: Vec<(ContextId, Command)>) -> Vec<(ContextId, Command)> {
    let mut queues = [const { VecDeque::new() }; POOL.len()];
    for call in &calls {
        queues[call.0].push_back(*call);
    }
    let (mut shuffled, longest_run) = (Vec::new(), random.pick(&[2, 8, 30]));
    while shuffled.len() < calls.len() {
        let queue = &mut queues[index(random, POOL.len())];
        shuffled.extend(queue.drain(..queue.len().min(1 + index(random, longest_run))));
    }
    shuffled
}

impl Program {
    pub const MOST_COMMANDS: usize = 48;

    /// It may deadlock, since a thread may be held for a call that it has yet to make.
    pub fn random(random: &mut Random) -> Self {
        let mut contexts: Vec<ContextId> = (0..POOL.len()).collect();
        let count = random.range(2..=4) as usize;
        while contexts.len() > count {
            contexts.swap_remove(index(random, contexts.len()));
        }
        let mut writer = Writer::default();
        for _ in 0..Self::MOST_COMMANDS / 2 + index(random, Self::MOST_COMMANDS / 2) {
            let context = random.pick(&contexts);
            writer.add(context, random_command(random, context, &contexts), random);
            if random.one_in(8) {
                writer.signal(context);
            }
        }
        let thread_count = 1 + index(random, count);
        let thread = |thread: usize| {
            let own: Vec<ContextId> = contexts.iter().copied().skip(thread).step_by(thread_count).collect();
            let calls = writer.calls.iter().copied().filter(|(context, _)| own.contains(context)).collect();
            let mut calls = if random.one_in(6) { calls } else { shuffle(random, calls) };
            calls.extend(own.iter().map(|&context| (context, Command::Finish)));
            calls
        };
        let threads = (0..thread_count).map(thread).collect();
        Self { contexts, threads }
    }
}
