//! Model checks of the relay: shuttle runs each scenario under many schedules, and fails on a deadlock.

use std::sync::{
    Arc,
    atomic::{AtomicBool, Ordering::SeqCst},
};

use shuttle::{
    rand::Rng,
    scheduler::RandomScheduler,
    sync::{Condvar, Mutex},
    thread::{self, JoinHandle},
};

use super::*;

pub(crate) fn check(scenario: fn()) {
    shuttle::Runner::new(RandomScheduler::new_from_seed(1, 2000), Default::default()).run(scenario);
}

/// An in-order queue that runs as far as its gates allow.
#[derive(Default)]
struct Gpu {
    state: Mutex<GpuState>,
    changed: Condvar,
}

#[derive(Default)]
struct GpuState {
    /// For each signal, the gate ahead of it.
    signals: Vec<u64>,
    gates: u64,
    opened: u64,
    lost: bool,
}

impl Timelines for Gpu {
    fn await_signal(&self, tick: u64) -> Result<(), DeviceLost> {
        let blocked = |gpu: &mut GpuState| !gpu.lost && gpu.opened < gpu.signals[tick as usize - 1];
        if self.changed.wait_while(self.state.lock().unwrap(), blocked).unwrap().lost {
            Err(DeviceLost)
        } else {
            Ok(())
        }
    }

    fn await_briefly(&self, tick: u64, _: std::time::Duration) -> bool {
        self.signalled() >= tick && shuttle::rand::thread_rng().r#gen()
    }

    fn signalled(&self) -> u64 {
        let gpu = self.state.lock().unwrap();
        gpu.signals.iter().take_while(|&&gate| !gpu.lost && gate <= gpu.opened).count() as u64
    }

    fn open_gate(&self, tick: u64) {
        let mut gpu = self.state.lock().unwrap();
        assert!(tick == gpu.opened + 1 && tick <= gpu.gates, "gates open in turn, and only once they are queued");
        gpu.opened = tick;
        self.changed.notify_all();
    }
}

pub(crate) struct Queue {
    hub: Arc<Hub>,
    gpu: Arc<Gpu>,
    lane: LaneId,
    relay: JoinHandle<()>,
}

impl Queue {
    pub fn new(hub: &Arc<Hub>) -> Self {
        let gpu = Arc::new(Gpu::default());
        let (lane, for_relay) = (hub.open_lane(gpu.clone()), hub.clone());
        Self { hub: hub.clone(), gpu, lane, relay: thread::spawn(move || for_relay.relay(lane, |_| ())) }
    }

    pub fn wait(&self, point: Point) {
        let mut gpu = self.gpu.state.lock().unwrap();
        gpu.gates += 1;
        let tick = gpu.gates;
        drop(gpu);
        self.hub.add_gate(self.lane, tick, [point]);
    }

    pub fn signal(&self, point: Point, step: Option<HostStep>) {
        self.signal_after(None, point, step);
    }

    fn signal_after(&self, source: Option<Point>, point: Point, step: Option<HostStep>) {
        let mut gpu = self.gpu.state.lock().unwrap();
        let behind = gpu.gates;
        gpu.signals.push(behind);
        let tick = gpu.signals.len() as u64;
        drop(gpu);
        self.hub.add_signal(self.lane, tick, [point], source, step);
    }

    pub fn close(self) {
        self.hub.close_lane(self.lane);
        self.relay.join().unwrap();
    }
}

pub(crate) fn at(fence: &Arc<Fence>, value: u64) -> Point {
    Point { fence: fence.clone(), value }
}

#[test]
fn ping_pong_finishes_in_any_order_of_calls() {
    check(|| {
        let (hub, fence) = (Arc::new(Hub::default()), Fence::new(1));
        let players = [1, 2].map(|first| {
            let (queue, fence) = (Queue::new(&hub), fence.clone());
            thread::spawn(move || {
                for value in [first, first + 2] {
                    queue.wait(at(&fence, value - 1));
                    let earlier = at(&fence, value - 1);
                    queue.signal(at(&fence, value), Some(Box::new(move || assert!(earlier.is(Stage::Reached)))));
                }
                queue
            })
        });
        assert_eq!(hub.wait(&[at(&fence, 4)], Stage::Reached, None), Ok(()));
        players.into_iter().for_each(|player| player.join().unwrap().close());
    });
}

#[test]
fn a_signal_is_assured_only_once_the_waits_ahead_of_it_are() {
    check(|| {
        let (hub, [first, second]) = (Arc::new(Hub::default()), [1, 2].map(Fence::new));
        let queue = Queue::new(&hub);
        queue.wait(at(&first, u64::MAX));
        queue.signal(at(&second, 7), None);
        assert!(at(&second, 7).is(Stage::Issued) && !at(&second, 7).is(Stage::Assured));
        assert_eq!(hub.direct_signal(&at(&second, 7)), None);
        hub.signal_now(&[at(&first, u64::MAX), at(&first, 3)], Ok(()));
        assert!(at(&second, 7).is(Stage::Assured));
        hub.catch_up();
        assert_eq!((first.value(), second.value()), (u64::MAX, 7));
        queue.close();
    });
}

#[test]
fn awaiting_gates_stops_short_of_a_stalled_one() {
    check(|| {
        let (hub, fence) = (Arc::new(Hub::default()), Fence::new(1));
        let (src, dst) = (Queue::new(&hub), Queue::new(&hub));
        src.signal(at(&fence, 1), None);
        dst.wait(at(&fence, 1));
        assert!(!hub.is_stalled(dst.lane));
        dst.wait(at(&fence, 2));
        hub.await_gates(dst.lane);
        assert!(dst.gpu.state.lock().unwrap().opened == 1 && hub.is_stalled(dst.lane));
        src.close();
        dst.close();
    });
}

#[test]
fn a_point_that_joins_a_signal_shares_its_fate() {
    check(|| {
        for is_lost in [false, true] {
            let (hub, [start, own, joined]) = (Arc::new(Hub::default()), [1, 0, 2].map(Fence::new));
            let queue = Queue::new(&hub);
            queue.gpu.state.lock().unwrap().lost = is_lost;
            queue.wait(at(&start, 1));
            queue.signal(at(&own, 1), None);
            hub.join_signal(queue.lane, &at(&own, 1), &[at(&joined, 1)]);
            assert!(at(&joined, 1).is(Stage::Issued) && !at(&joined, 1).is(Stage::Assured));
            hub.signal_now(&[at(&start, 1)], Ok(()));
            hub.join_signal(queue.lane, &at(&own, 1), &[at(&joined, 2)]);
            assert!(at(&joined, 2).is(Stage::Assured));
            assert_eq!(hub.wait(&[at(&joined, 2)], Stage::Reached, None).is_err(), is_lost);
            queue.close();
        }
    });
}

#[test]
fn a_gate_that_a_point_has_joined_opens_after_it() {
    check(|| {
        let (hub, fence) = (Arc::new(Hub::default()), Fence::new(1));
        let (src, dst) = (Queue::new(&hub), Queue::new(&hub));
        [1, 2].into_iter().for_each(|value| src.signal(at(&fence, value), None));
        dst.wait(at(&fence, 1));
        assert!(!hub.join_gate(dst.lane, &[at(&fence, 3)]));
        if !hub.join_gate(dst.lane, &[at(&fence, 2)]) {
            dst.wait(at(&fence, 2));
        }
        let done = at(&Fence::new(2), 1);
        dst.signal(done.clone(), Some(Box::new(move || assert_eq!(fence.value(), 2))));
        assert_eq!(hub.wait(&[done], Stage::Reached, None), Ok(()));
        src.close();
        dst.close();
    });
}

#[test]
fn a_host_step_comes_before_its_fence() {
    check(|| {
        let (hub, fence, done) = (Arc::new(Hub::default()), Fence::new(1), Arc::new(AtomicBool::new(false)));
        let (queue, for_step) = (Queue::new(&hub), done.clone());
        queue.signal(at(&fence, 1), Some(Box::new(move || for_step.store(true, SeqCst))));
        assert_eq!(hub.direct_signal(&at(&fence, 1)), None);
        hub.catch_up();
        assert_eq!(hub.wait(&[at(&fence, 1)], Stage::Reached, None), Ok(()));
        assert!(done.load(SeqCst));
        queue.close();
    });
}

#[test]
fn destruction_ends_the_waits_that_no_signal_covers() {
    check(|| {
        let (hub, fence) = (Arc::new(Hub::default()), Fence::new(1));
        let queue = Queue::new(&hub);
        let waiters = [1, 2].map(|value| {
            let (hub, point) = (hub.clone(), at(&fence, value));
            thread::spawn(move || hub.wait(&[point], Stage::Reached, None))
        });
        queue.signal(at(&fence, 1), None);
        hub.destroy(&fence);
        assert_eq!(waiters.map(|waiter| waiter.join().unwrap()), [Ok(()), Err(WaitError::Destroyed)]);
        queue.close();
    });
}

#[test]
fn a_lost_gpu_wakes_its_waiters_and_the_other_carries_on() {
    check(|| {
        let (hub, [first, second]) = (Arc::new(Hub::default()), [1, 2].map(Fence::new));
        let (lost, healthy) = (Queue::new(&hub), Queue::new(&hub));
        lost.gpu.state.lock().unwrap().lost = true;
        healthy.wait(at(&first, 1));
        healthy.signal(at(&second, 1), None);
        lost.signal(at(&first, 1), None);
        assert_eq!(hub.wait(&[at(&first, 1)], Stage::Reached, None), Err(WaitError::DeviceLost));
        assert_eq!(hub.wait(&[at(&second, 1)], Stage::Reached, None), Ok(()));
        lost.close();
        healthy.close();
    });
}

#[test]
fn the_second_half_of_a_blit_is_lost_with_the_first() {
    check(|| {
        let (hub, [sent, done]) = (Arc::new(Hub::default()), [0, 1].map(Fence::new));
        let (src, dst) = (Queue::new(&hub), Queue::new(&hub));
        src.gpu.state.lock().unwrap().lost = true;
        src.signal(at(&sent, 1), None);
        dst.wait(at(&sent, 1));
        dst.signal_after(Some(at(&sent, 1)), at(&done, 1), None);
        assert_eq!(hub.wait(&[at(&done, 1)], Stage::Reached, None), Err(WaitError::DeviceLost));
        src.close();
        dst.close();
    });
}

#[test]
fn catching_up_shows_a_finished_blit_whichever_lane_is_older() {
    check(|| {
        let (hub, [sent, done]) = (Arc::new(Hub::default()), [0, 1].map(Fence::new));
        let (dst, src) = (Queue::new(&hub), Queue::new(&hub));
        src.signal(at(&sent, 1), None);
        // The GPU waits on the other's semaphore directly, so there is no gate.
        dst.signal_after(Some(at(&sent, 1)), at(&done, 1), None);
        hub.catch_up();
        assert_eq!(done.value(), 1);
        src.close();
        dst.close();
    });
}

#[test]
fn closing_a_lane_frees_it_from_a_wait_that_never_ends() {
    check(|| {
        let (hub, [never, after]) = (Arc::new(Hub::default()), [1, 2].map(Fence::new));
        let queue = Queue::new(&hub);
        queue.wait(at(&never, 1));
        queue.signal(at(&after, 1), None);
        queue.close();
        assert_eq!((never.value(), after.value()), (0, 1));
    });
}
