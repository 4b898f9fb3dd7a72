//! Waits of the program's threads.

use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::SeqCst},
    },
    time::{Duration, Instant},
};

use super::{
    Hub, MutexGuard, settle_and_unlock, sleep,
    state::{Relay, State, Waiter},
};
use crate::progress::{LaneId, Point, Points, Stage, WaitError};

/// How long a thread waits on a GPU's semaphore itself, where no other signal can wake it, before the relay takes over.
const CARRY_LIMIT: Duration = Duration::from_millis(1);
/// Finding the signal that raises all of a wait's points takes time for each pair of points, under the lock.
const MOST_CARRIED_POINTS: usize = 16;

impl Hub {
    /// Blocks until the lane's waits are released, up to the first whose signals have not come as far as `stage`.
    pub fn await_releases(&self, id: LaneId, stage: Stage) {
        let (mut points, mut last) = (Points::new(), None);
        if let Some(Relay { lane, .. }) = self.lock().relay(id) {
            for wait in lane.waits.iter().take_while(|wait| wait.points.iter().all(|point| point.is(stage))) {
                points.extend(wait.points.iter().cloned());
                last = Some(wait.tick);
            }
        }
        if let Some(last) = last {
            // A wait is released however it ends.
            let _ = self.wait(&points, Stage::Reached, None);
            self.retry_releases(id, last);
        }
    }

    /// Blocks until every point is past `stage`. `None` waits without limit.
    pub fn wait(&self, points: &[Point], stage: Stage, timeout: Option<Duration>) -> Result<(), WaitError> {
        self.sleep_until(points, stage, None, timeout)?;
        if stage == Stage::Reached { points.iter().try_for_each(Point::outcome) } else { Ok(()) }
    }

    /// Blocks until every point is past `stage`, or `interrupt` is reached. Its only error is the timeout.
    pub fn sleep_until(
        &self,
        points: &[Point],
        stage: Stage,
        interrupt: Option<Point>,
        timeout: Option<Duration>,
    ) -> Result<(), WaitError> {
        if !points.iter().all(|point| point.is(stage)) {
            let deadline = timeout.and_then(|timeout| Instant::now().checked_add(timeout));
            let may_carry = AtomicBool::new(stage == Stage::Reached && points.len() <= MOST_CARRIED_POINTS);
            let waiter = Arc::new(Waiter { points: points.into(), stage, interrupt, wake: Arc::default(), may_carry });
            let mut state = self.lock();
            state.waiters.push(waiter.clone());
            if state.relays.iter().any(|relay| !relay.is_needed) {
                // The waiter may need a relay that has been sleeping through its signals.
                settle_and_unlock(state);
                state = self.lock();
            }
            while !waiter.is_done() && deadline.is_none_or(|deadline| Instant::now() < deadline) {
                let left = deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()));
                state = self.carry_or_sleep(state, &waiter, left);
            }
            state.waiters.retain(|other| !Arc::ptr_eq(other, &waiter));
            // A relay may have been left asleep for this waiter.
            settle_and_unlock(state);
            if !waiter.is_done() {
                // A short wait may end before anybody has asked the GPU.
                self.catch_up();
            }
            if !waiter.is_done() {
                return Err(WaitError::Timeout);
            }
        }
        Ok(())
    }

    fn carry_or_sleep<'a>(
        &'a self,
        mut state: MutexGuard<'a, State>,
        waiter: &Waiter,
        left: Option<Duration>,
    ) -> MutexGuard<'a, State> {
        let find = |relay: &mut Relay| Some((relay.id, waiter.carries(&mut relay.lane)?, relay.lane.timelines.clone()));
        let Some((id, tick, timelines)) = state.relays.iter_mut().find_map(find) else {
            return sleep(&waiter.wake, state, left);
        };
        drop(state);
        let is_signalled = timelines.await_briefly(tick, left.map_or(CARRY_LIMIT, |left| left.min(CARRY_LIMIT)));
        waiter.may_carry.store(false, SeqCst);
        self.change_relay(id, |Relay { lane, .. }| {
            lane.finish_signals(|signal| is_signalled && signal.tick == tick, Ok(()));
        });
        self.lock()
    }
}
