//! Background threads under the limit of ARB_parallel_shader_compile.

use std::{
    collections::BTreeMap,
    io, mem,
    num::NonZero,
    panic::{AssertUnwindSafe, catch_unwind},
    sync::{Arc, Weak},
    thread,
    time::Instant,
};

use parking_lot::{Condvar, Mutex, MutexGuard};

/// The limit is a hint, and more threads than this, or than the cores, only cost memory.
const MOST_THREADS: usize = 64;

pub type Work = Box<dyn FnOnce() + Send>;

/// Starts a thread.
pub type Spawn = fn(Work) -> io::Result<Box<dyn Join>>;

/// A handle to a thread.
pub trait Join: Send {
    fn join(self: Box<Self>);
}

struct Worker {
    thread: Box<dyn Join>,
    /// The thread holds this until it is done with the pool.
    serving: Weak<()>,
}

/// Names a piece of work. Work starts in the order of its tickets.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Ticket(u64);

/// Starts threads only when work waits for one. They last until the limit is lowered or the pool is closed.
pub struct Pool(Arc<Shared>);

struct Shared {
    spawn: Spawn,
    state: Mutex<State>,
    /// There is new work, or a thread too many.
    roused: Condvar,
    /// A ticket has stopped being pending.
    settled: Condvar,
}

#[derive(Default)]
struct State {
    limit: u32,
    /// The number of threads that the limit stands for.
    capacity: usize,
    closed: bool,
    last_ticket: Ticket,
    queued: BTreeMap<Ticket, Work>,
    /// On a background thread or a waiting one.
    running: Vec<Ticket>,
    threads: usize,
    busy_threads: usize,
    workers: Vec<Worker>,
}

type Locked<'a> = MutexGuard<'a, State>;

fn capacity(limit: u32) -> usize {
    let cores = thread::available_parallelism().map_or(1, NonZero::get);
    if limit == u32::MAX { cores } else { (limit as usize).min(cores.max(MOST_THREADS)) }
}

impl Pool {
    pub fn new(limit: u32, spawn: Spawn) -> Self {
        let state = Mutex::new(State { limit, capacity: capacity(limit), ..State::default() });
        Self(Arc::new(Shared { spawn, state, roused: Condvar::new(), settled: Condvar::new() }))
    }

    pub fn limit(&self) -> u32 {
        self.0.state.lock().limit
    }

    /// Threads above the new limit finish what they are doing and end.
    pub fn set_limit(&self, limit: u32) {
        let capacity = capacity(limit);
        let mut state = self.0.state.lock();
        state.limit = limit;
        state.capacity = if state.closed { 0 } else { capacity };
        self.0.roused.notify_all();
        self.dispatch(&mut state);
    }

    /// Queues the work, or does it now if there can be no thread.
    pub fn submit(&self, work: Work) -> Ticket {
        let mut state = self.0.state.lock();
        state.last_ticket.0 += 1;
        let ticket = state.last_ticket;
        state.queued.insert(ticket, work);
        self.dispatch(&mut state);
        drop(state);
        self.0.roused.notify_one();
        ticket
    }

    /// Makes sure that all queued work gets done without anyone waiting for it.
    fn dispatch(&self, state: &mut Locked<'_>) {
        while state.threads < state.capacity && state.threads - state.busy_threads < state.queued.len() {
            let (shared, token) = (self.0.clone(), Arc::new(()));
            let serving = Arc::downgrade(&token);
            let serve = move || {
                shared.serve();
                drop(token);
            };
            let Ok(thread) = (self.0.spawn)(Box::new(serve)) else { break };
            state.threads += 1;
            for ended in state.workers.extract_if(.., |worker| worker.serving.strong_count() == 0) {
                ended.thread.join();
            }
            state.workers.push(Worker { thread, serving });
        }
        while state.threads.min(state.capacity) == 0
            && let Some((ticket, work)) = state.queued.pop_first()
        {
            self.0.run(state, ticket, work);
        }
    }

    /// Waits until none of the tickets is pending, and does the work of those that have not started. Returns false if
    /// the deadline comes first.
    pub fn wait(&self, tickets: &[Ticket], deadline: Option<Instant>) -> bool {
        let mut state = self.0.state.lock();
        for ticket in tickets {
            if state.queued.contains_key(ticket) && deadline.is_some_and(|deadline| Instant::now() >= deadline) {
                return false;
            }
            if let Some(work) = state.queued.remove(ticket) {
                self.0.run(&mut state, *ticket, work);
            }
        }
        tickets.iter().all(|ticket| self.0.block_while(&mut state, deadline, |state| state.running.contains(ticket)))
    }

    /// Drops the work if it has not started.
    pub fn withdraw(&self, ticket: Ticket) {
        let work = self.0.state.lock().queued.remove(&ticket);
        drop(work);
    }

    /// Ends the threads once they finish what they are doing, unless the deadline comes first. Queued work is left to
    /// whoever waits for it, and later work runs on its caller's thread.
    pub fn close(&self, deadline: Option<Instant>) {
        let mut state = self.0.state.lock();
        (state.closed, state.capacity) = (true, 0);
        self.0.roused.notify_all();
        if self.0.block_while(&mut state, deadline, |state| state.busy_threads > 0) {
            let workers = mem::take(&mut state.workers);
            drop(state);
            for worker in workers {
                worker.thread.join();
            }
        }
    }
}

impl Shared {
    fn serve(&self) {
        let mut state = self.state.lock();
        while state.threads <= state.capacity {
            match state.queued.pop_first() {
                Some((ticket, work)) => {
                    state.busy_threads += 1;
                    self.run(&mut state, ticket, work);
                    state.busy_threads -= 1;
                }
                None => self.roused.wait(&mut state),
            }
        }
        state.threads -= 1;
        // This thread may have used up a wake-up that was meant for work.
        self.roused.notify_one();
    }

    fn run(&self, state: &mut Locked<'_>, ticket: Ticket, work: Work) {
        state.running.push(ticket);
        // A panic must not leave the ticket pending for ever.
        MutexGuard::unlocked(state, || drop(catch_unwind(AssertUnwindSafe(work))));
        state.running.retain(|&other| other != ticket);
        self.settled.notify_all();
    }

    fn block_while(&self, state: &mut Locked<'_>, deadline: Option<Instant>, pending: impl Fn(&State) -> bool) -> bool {
        while pending(state) {
            match deadline {
                Some(deadline) if self.settled.wait_until(state, deadline).timed_out() => return !pending(state),
                Some(_) => {}
                None => self.settled.wait(state),
            }
        }
        true
    }
}

#[cfg(test)]
mod tests {
    use std::{
        sync::mpsc::{Receiver, Sender, channel},
        thread::ThreadId,
        time::Duration,
    };

    use super::*;

    const PATIENCE: Duration = Duration::from_secs(30);
    const A_MOMENT: Duration = Duration::from_millis(50);

    impl Join for thread::JoinHandle<()> {
        fn join(self: Box<Self>) {
            (*self).join().unwrap();
        }
    }

    fn pool(limit: u32) -> Pool {
        Pool::new(limit, |work| Ok(Box::new(thread::Builder::new().spawn(work)?)))
    }

    /// Work that reports its thread and then holds it until `release` is dropped.
    struct Held {
        ticket: Ticket,
        started: Receiver<ThreadId>,
        release: Option<Sender<()>>,
    }

    fn submit(pool: &Pool, hold: bool) -> Held {
        let ((start, started), (release, released)) = (channel(), channel::<()>());
        let release = Some(release);
        let work = move || {
            start.send(thread::current().id()).unwrap();
            if hold {
                released.recv().unwrap_err();
            }
        };
        Held { ticket: pool.submit(Box::new(work)), started, release }
    }

    impl Held {
        fn thread(&self) -> ThreadId {
            self.started.recv_timeout(PATIENCE).unwrap()
        }

        fn stays_queued(&self) -> bool {
            self.started.recv_timeout(A_MOMENT).is_err()
        }

        fn ran_here(&self) -> bool {
            self.started.try_recv() == Ok(thread::current().id())
        }
    }

    #[test]
    fn work_runs_on_the_caller_when_there_can_be_no_thread() {
        assert!(submit(&pool(0), false).ran_here());
        assert!(submit(&Pool::new(4, |_| Err(io::ErrorKind::WouldBlock.into())), false).ran_here());
    }

    #[test]
    fn a_higher_limit_starts_queued_work_and_a_lower_one_holds_it_back() {
        let pool = pool(1);
        let mut held = [(); 3].map(|()| submit(&pool, true));
        let first = held[0].thread();
        assert!(held[1].stays_queued());
        pool.set_limit(2);
        assert_ne!(held[1].thread(), first);
        pool.set_limit(1);
        held[0].release = None;
        assert!(held[2].stays_queued());
        held[1].release = None;
        assert_ne!(held[2].thread(), thread::current().id());
    }

    #[test]
    fn waiting_or_a_limit_of_zero_runs_queued_work() {
        let pool = pool(1);
        let blocker = submit(&pool, true);
        blocker.thread();
        let [left, awaited, withdrawn] = [(); 3].map(|()| submit(&pool, false));
        assert!(!pool.wait(&[awaited.ticket], Some(Instant::now())));
        assert!(pool.wait(&[awaited.ticket], None) && awaited.ran_here());
        assert!(!pool.wait(&[blocker.ticket], Some(Instant::now() + A_MOMENT)));
        pool.withdraw(withdrawn.ticket);
        assert!(!left.ran_here());
        pool.set_limit(0);
        assert!(left.ran_here() && !withdrawn.ran_here());
    }

    #[test]
    fn a_panic_costs_neither_the_thread_nor_the_waiter() {
        let pool = pool(1);
        let ticket = pool.submit(Box::new(|| std::panic::resume_unwind(Box::new(()))));
        assert_ne!(submit(&pool, false).thread(), thread::current().id());
        assert!(pool.wait(&[ticket], None));
    }

    #[test]
    fn closing_ends_the_threads_for_good() {
        let pool = pool(2);
        submit(&pool, false).thread();
        pool.close(None);
        assert_eq!(Arc::strong_count(&pool.0), 1);
        pool.set_limit(2);
        assert!(submit(&pool, false).ran_here());
    }
}
