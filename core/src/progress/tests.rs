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

/// An in-order queue that runs as far as its waits allow.
#[derive(Default)]
struct Gpu {
    state: Mutex<GpuState>,
    changed: Condvar,
}

#[derive(Default)]
struct GpuState {
    /// For each signal, the wait ahead of it.
    signals: Vec<u64>,
    waits: u64,
    released: u64,
    lost: bool,
    /// How many more releases run out of memory.
    refusals: u32,
    /// How often a relay has waited for a signal.
    relayed: u32,
}

impl Timelines for Gpu {
    fn await_signal(&self, tick: u64) -> Result<(), DeviceLost> {
        self.state.lock().unwrap().relayed += 1;
        let blocked = |gpu: &mut GpuState| !gpu.lost && gpu.released < gpu.signals[tick as usize - 1];
        if self.changed.wait_while(self.state.lock().unwrap(), blocked).unwrap().lost {
            Err(DeviceLost)
        } else {
            Ok(())
        }
    }

    fn await_briefly(&self, tick: u64, _: std::time::Duration) -> bool {
        self.signalled().is_ok_and(|last| last >= tick) && shuttle::rand::thread_rng().r#gen()
    }

    fn signalled(&self) -> Result<u64, DeviceLost> {
        let gpu = self.state.lock().unwrap();
        let count = gpu.signals.iter().take_while(|&&wait| wait <= gpu.released).count();
        if gpu.lost { Err(DeviceLost) } else { Ok(count as u64) }
    }

    fn release_wait(&self, tick: u64) -> bool {
        let mut gpu = self.state.lock().unwrap();
        assert!(
            tick == gpu.released + 1 && tick <= gpu.waits,
            "waits are released in turn, and only once they are queued"
        );
        if gpu.refusals > 0 {
            gpu.refusals -= 1;
            return false;
        }
        gpu.released = tick;
        self.changed.notify_all();
        true
    }

    fn await_memory(&self, _: u32) {
        thread::yield_now();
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
        if shuttle::rand::thread_rng().gen_ratio(1, 4) {
            hub.relay_every_signal();
        }
        Self::on(hub, GpuState::default())
    }

    fn on(hub: &Arc<Hub>, state: GpuState) -> Self {
        let gpu = Arc::new(Gpu { state: Mutex::new(state), ..Gpu::default() });
        let (lane, for_relay) = (hub.open_lane(gpu.clone()), hub.clone());
        Self { hub: hub.clone(), gpu, lane, relay: thread::spawn(move || for_relay.relay(lane, |_| ())) }
    }

    pub fn wait(&self, point: Point) {
        let mut gpu = self.gpu.state.lock().unwrap();
        gpu.waits += 1;
        let tick = gpu.waits;
        drop(gpu);
        self.hub.add_wait(self.lane, tick, [point]);
    }

    pub fn signal(&self, point: Point, step: Option<HostStep>) {
        self.signal_after(None, point, step);
    }

    fn signal_after(&self, source: Option<Point>, point: Point, step: Option<HostStep>) {
        let mut gpu = self.gpu.state.lock().unwrap();
        let behind = gpu.waits;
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

fn step(work: impl FnOnce() + Send + 'static) -> Option<HostStep> {
    Some(Box::new(|| {
        work();
        Ok(())
    }))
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
                    queue.signal(at(&fence, value), step(move || assert!(earlier.is(Stage::Reached))));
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
fn awaiting_waits_stops_short_of_a_stalled_one() {
    check(|| {
        let (hub, fence) = (Arc::new(Hub::default()), Fence::new(1));
        let (src, dst) = (Queue::new(&hub), Queue::new(&hub));
        src.signal(at(&fence, 1), None);
        dst.wait(at(&fence, 1));
        assert!(!hub.is_stalled(dst.lane));
        dst.wait(at(&fence, 2));
        hub.await_releases(dst.lane, Stage::Assured);
        assert!(dst.gpu.state.lock().unwrap().released == 1 && hub.is_stalled(dst.lane));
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
fn a_wait_that_a_point_has_joined_is_released_after_it() {
    check(|| {
        let (hub, fence) = (Arc::new(Hub::default()), Fence::new(1));
        let (src, dst) = (Queue::new(&hub), Queue::new(&hub));
        [1, 2].into_iter().for_each(|value| src.signal(at(&fence, value), None));
        dst.wait(at(&fence, 1));
        assert!(!hub.join_wait(dst.lane, &[at(&fence, 3)]));
        if !hub.join_wait(dst.lane, &[at(&fence, 2)]) {
            dst.wait(at(&fence, 2));
        }
        let done = at(&Fence::new(2), 1);
        dst.signal(done.clone(), step(move || assert_eq!(fence.value(), 2)));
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
        queue.signal(at(&fence, 1), step(move || for_step.store(true, SeqCst)));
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
        // The GPU waits on the other's semaphore directly, so there is no wait.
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

#[test]
fn a_release_that_runs_out_of_memory_is_repeated() {
    check(|| {
        let (hub, [start, done]) = (Arc::new(Hub::default()), [1, 2].map(Fence::new));
        let queue = Queue::on(&hub, GpuState { refusals: 12, ..GpuState::default() });
        queue.wait(at(&start, 1));
        queue.signal(at(&done, 1), None);
        hub.signal_now(&[at(&start, 1)], Ok(()));
        if shuttle::rand::thread_rng().r#gen() {
            hub.await_releases(queue.lane, Stage::Issued);
            assert_eq!(queue.gpu.state.lock().unwrap().released, 1);
        }
        queue.close();
        assert_eq!(hub.wait(&[at(&done, 1)], Stage::Reached, None), Ok(()));
    });
}

#[test]
fn a_host_step_that_fails_loses_its_signal() {
    check(|| {
        let (hub, fence) = (Arc::new(Hub::default()), Fence::new(1));
        let queue = Queue::new(&hub);
        queue.signal(at(&fence, 1), Some(Box::new(|| Err(DeviceLost))));
        assert_eq!(hub.wait(&[at(&fence, 1)], Stage::Reached, None), Err(WaitError::DeviceLost));
        queue.close();
    });
}

#[test]
fn a_relay_sleeps_until_the_host_needs_its_signal() {
    check(|| {
        let (hub, [fence, other]) = (Arc::new(Hub::default()), [1, 2].map(Fence::new));
        let [src, dst] = [(); 2].map(|()| Queue::on(&hub, GpuState::default()));
        dst.wait(at(&other, 1));
        src.signal(at(&fence, 1), None);
        assert_eq!(hub.direct_signal(&at(&fence, 1)), Some((src.lane, 1)));
        hub.catch_up();
        assert_eq!((fence.value(), src.gpu.state.lock().unwrap().relayed), (1, 0));
        src.signal(at(&other, 1), None);
        dst.signal(at(&fence, 2), None);
        assert_eq!(hub.wait(&[at(&fence, 2)], Stage::Reached, None), Ok(()));
        // Two halves of a blit, with a direct wait between them.
        src.signal(at(&other, 2), None);
        dst.signal_after(Some(at(&other, 2)), at(&fence, 3), None);
        assert_eq!(hub.wait(&[at(&fence, 3)], Stage::Reached, None), Ok(()));
        src.close();
        dst.close();
    });
}

#[test]
fn relays_that_carry_every_signal_are_quiet_only_once_the_gpu_has_reached_what_it_can() {
    check(|| {
        let (hub, [done, never]) = (Arc::new(Hub::default()), [1, 2].map(Fence::new));
        let [src, dst] = [(); 2].map(|()| Queue::on(&hub, GpuState::default()));
        src.signal(at(&done, 1), None);
        dst.signal_after(Some(at(&done, 1)), at(&done, 2), None);
        dst.wait(at(&never, 1));
        dst.signal(at(&done, 3), None);
        hub.relay_every_signal();
        while !hub.is_quiet() {
            thread::yield_now();
        }
        assert_eq!(done.value(), 2);
        src.close();
        dst.close();
    });
}

#[test]
fn a_relay_can_be_made_to_carry_signals_that_nobody_waits_for() {
    check(|| {
        let (hub, fence) = (Arc::new(Hub::default()), Fence::new(1));
        let queue = Queue::on(&hub, GpuState::default());
        queue.signal(at(&fence, 1), None);
        hub.relay_every_signal();
        while fence.value() == 0 {
            thread::yield_now();
        }
        assert_eq!(queue.gpu.state.lock().unwrap().relayed, 1);
        queue.close();
    });
}

#[test]
fn a_point_comes_by_another_only_on_the_same_queue_and_no_later() {
    check(|| {
        let (hub, [never, first, joined, later, elsewhere]) =
            (Arc::new(Hub::default()), [1, 2, 3, 4, 5].map(Fence::new));
        let queues = [(); 2].map(|()| Queue::new(&hub));
        for queue in &queues {
            queue.wait(at(&never, 1));
        }
        queues[0].signal(at(&first, 1), None);
        hub.join_signal(queues[0].lane, &at(&first, 1), &[at(&joined, 2)]);
        queues[0].signal(at(&later, 1), None);
        queues[1].signal(at(&elsewhere, 1), None);
        let points = [at(&joined, 1), at(&joined, 2), at(&joined, 3), at(&later, 1), at(&elsewhere, 1)];
        assert_eq!(points.map(|point| hub.comes_by(&point, &at(&first, 1))), [true, true, false, false, false]);
        assert!(hub.comes_by(&at(&first, 1), &at(&later, 1)));
        let finished = Fence::new(6);
        hub.signal_now(&[at(&finished, 1)], Ok(()));
        queues[1].signal(at(&finished, 2), None);
        assert!(!hub.comes_by(&at(&finished, 2), &at(&finished, 1)));
        queues.into_iter().for_each(Queue::close);
    });
}
