//! The bridges and scratch images that the blits from one device to another take turns with.

use std::sync::Arc;

use ash::vk;
use parking_lot::Mutex;
use tandem_core::progress::{Point, Stage};

use super::scratch::Scratches;
use crate::{
    Device, Error, Result,
    process::PROCESS,
    transfer::{self, Bridge},
};

/// One being written, one being read, and one to absorb jitter.
const SLOTS: usize = 3;
/// A staged bridge is two buffers, which overlap by themselves.
const STAGED_SLOTS: usize = 2;
/// Each blit that waits for a signal that nobody has issued needs a bridge to itself.
const MAX_SLOTS: usize = 32;
/// A bridge that this many blits in a row have not filled makes way for a smaller one.
const PATIENCE: u64 = 256;

/// The pools of which a device is the source. Each holds the device, until [`Pool::remove`] breaks the cycle.
#[derive(Default)]
struct Pools(Mutex<Vec<Arc<Pool>>>);

pub(super) struct Pool {
    devices: [Arc<Device>; 2],
    pub limits: [vk::PhysicalDeviceLimits; 2],
    /// Held while a blit is submitted, so it ranks above the queues' locks.
    pub stock: Mutex<Stock>,
}

#[derive(Default)]
pub(super) struct Stock {
    pub slots: Slots,
    pub scratches: Scratches,
}

impl Pool {
    pub fn between(src: &Arc<Device>, dst: &Arc<Device>) -> Arc<Self> {
        let mut pools = src.attachments.get::<Pools>().0.lock();
        let found = pools.iter().find(|pool| Arc::ptr_eq(&pool.devices[1], dst));
        found.cloned().unwrap_or_else(|| {
            // SAFETY: each physical device belongs to its instance.
            let limits = [src, dst]
                .map(|end| unsafe { end.instance.next.get_physical_device_properties(end.physical.handle) }.limits);
            let pool = Arc::new(Self { devices: [src.clone(), dst.clone()], limits, stock: Mutex::default() });
            pools.push(pool.clone());
            pool
        })
    }

    /// Drops the pools at either end of which `device` is, and returns their devices.
    pub fn remove(device: &Arc<Device>) -> Vec<Arc<Device>> {
        let involves = |pool: &mut Arc<Self>| pool.devices.iter().any(|end| Arc::ptr_eq(end, device));
        let mut removed = Vec::new();
        for source in PROCESS.devices.all::<Device>().iter().chain([device]) {
            removed.extend(source.attachments.get::<Pools>().0.lock().extract_if(.., involves));
        }
        removed.iter().flat_map(|pool| pool.devices.clone()).collect()
    }

    /// What both drivers would like the rows of a buffer to be aligned to, within reason.
    pub fn pitch_alignment(&self) -> u64 {
        let [src, dst] = self.limits.each_ref().map(|limits| limits.optimal_buffer_copy_row_pitch_alignment);
        src.max(dst).min(256).next_power_of_two()
    }
}

pub(super) struct Slot {
    pub bridge: Arc<Bridge>,
    /// Where its last user is done with it.
    pub free_at: Option<Point>,
    size: u64,
    last_filled: u64,
}

impl Slot {
    fn is(&self, stage: Stage) -> bool {
        self.free_at.as_ref().is_none_or(|point| point.is(stage))
    }
}

/// A slot may be dropped while it is busy: each submission keeps its bridge alive.
#[derive(Default)]
pub(super) struct Slots {
    /// The least recently used comes first.
    slots: Vec<Slot>,
    blits: u64,
}

impl Slots {
    /// A bridge of at least `size` bytes, which may be written from its `free_at` on.
    pub fn take(&mut self, src: &Arc<Device>, dst: &Arc<Device>, size: u64) -> Result<&mut Slot> {
        self.blits += 1;
        let target = if self.slots.iter().any(|slot| slot.bridge.is_staged()) { STAGED_SLOTS } else { SLOTS };
        self.trim(target, size);

        // The last one used is the likeliest to be in a cache.
        let idle = || self.slots.iter().rposition(|slot| slot.size >= size && slot.is(Stage::Reached));
        let idle = idle().or_else(|| (PROCESS.hub.catch_up(), idle()).1);
        // Waiting for a slot that depends on the program could close a cycle that the program never made.
        let busy = || self.slots.iter().position(|slot| slot.size >= size && slot.is(Stage::Assured));
        let mut slot = match idle.or_else(|| busy().filter(|_| self.slots.len() >= target)) {
            Some(index) => self.slots.remove(index),
            None => self.create(src, dst, size)?,
        };
        if slot.size == size {
            slot.last_filled = self.blits;
        }
        let index = self.slots.len();
        self.slots.push(slot);
        Ok(&mut self.slots[index])
    }

    fn trim(&mut self, target: usize, size: u64) {
        let usable = self.slots.iter().filter(|slot| slot.is(Stage::Assured)).count();
        let (mut surplus, now) = (usable.saturating_sub(target), self.blits);
        self.slots.retain(|slot| {
            let is_outdated = slot.size != size && now - slot.last_filled > PATIENCE;
            let goes = (surplus > 0 || is_outdated) && slot.is(Stage::Assured);
            surplus = surplus.saturating_sub(goes.into());
            !goes
        });
    }

    fn create(&mut self, src: &Arc<Device>, dst: &Arc<Device>, mut size: u64) -> Result<Slot> {
        if let Some(index) = self.slots.iter().position(|slot| slot.size < size && slot.is(Stage::Assured)) {
            let outgrown = self.slots.remove(index);
            // A busy bridge lingers, so a stream of growing frames must not replace one each time.
            if !outgrown.is(Stage::Reached) {
                size = size.max(outgrown.size + outgrown.size / 4);
            }
        }
        let (from, to) = (src.gpu().id, dst.gpu().id);
        if self.slots.len() >= MAX_SLOTS {
            let reason =
                format!("{MAX_SLOTS} blits from GPU {from} to GPU {to} wait for signals that nobody has issued");
            return Err(Error::Refused(vk::Result::ERROR_TOO_MANY_OBJECTS, reason));
        }
        let bridge = Arc::new(transfer::connect(src, dst, |route| Bridge::new(src, dst, route, size))?);
        log::debug!("blits from GPU {from} to GPU {to} get a bridge of {size} bytes, by {:?}", bridge.route);
        Ok(Slot { bridge, free_at: None, size, last_filled: self.blits })
    }
}
