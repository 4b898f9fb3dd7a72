//! What a GPU is, and how it gets its id.

use std::{fmt, num::NonZeroU8};

/// The most GPUs that one process can tell apart: a mask has one bit for each.
pub const MAX_GPUS: usize = 64;

/// A GPU's number. It starts at 1 and means the same GPU in every API and instance of a process.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct GpuId(NonZeroU8);

impl GpuId {
    pub fn new(id: u32) -> Option<Self> {
        let id = NonZeroU8::new(u8::try_from(id).ok()?)?;
        (usize::from(id.get()) <= MAX_GPUS).then_some(Self(id))
    }

    pub fn get(self) -> u32 {
        self.0.get().into()
    }
}

impl fmt::Display for GpuId {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(formatter)
    }
}

/// In the order in which GPUs are numbered.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum GpuKind {
    Discrete,
    Integrated,
    Virtual,
    #[default]
    Other,
    Cpu,
}

impl GpuKind {
    /// Takes a `VkPhysicalDeviceType`.
    pub fn from_vulkan(device_type: i32) -> Self {
        match device_type {
            1 => Self::Integrated,
            2 => Self::Discrete,
            3 => Self::Virtual,
            4 => Self::Cpu,
            _ => Self::Other,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PciAddress {
    pub domain: u32,
    pub bus: u32,
    pub device: u32,
    pub function: u32,
}

impl fmt::Display for PciAddress {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{:04x}:{:02x}:{:02x}.{:x}", self.domain, self.bus, self.device, self.function)
    }
}

pub type Uuid = [u8; 16];

/// Windows' name for an adapter, which DXGI, CUDA and OpenCL use too. It holds until the driver or the machine restarts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Luid(pub u64);

impl From<[u8; 8]> for Luid {
    fn from(bytes: [u8; 8]) -> Self {
        Self(u64::from_le_bytes(bytes))
    }
}

/// As in the names of Windows' performance counters.
impl fmt::Display for Luid {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "luid_{:#010x}_{:#010x}", self.0 >> 32, self.0 as u32)
    }
}

/// What a driver reports about one of its devices.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct GpuFacts {
    pub name: String,
    pub kind: GpuKind,
    pub vendor_id: u32,
    pub device_id: u32,
    pub api_version: u32,
    pub driver_name: String,
    pub driver_info: String,
    pub device_uuid: Uuid,
    pub driver_uuid: Uuid,
    pub luid: Option<Luid>,
    pub pci: Option<PciAddress>,
    /// N of `/dev/dri/cardN`.
    pub drm_card: Option<u32>,
    /// N of `/dev/dri/renderDN`.
    pub drm_render: Option<u32>,
    /// The size of the largest device-local heap.
    pub memory_bytes: u64,
}

impl GpuFacts {
    /// Identifies and orders GPUs. It leaves out what may differ between instances, such as the API version.
    fn identity(&self) -> impl Ord + '_ {
        let place = (self.kind, self.pci.is_none(), self.pci, self.drm_render);
        (place, self.vendor_id, self.device_id, &self.driver_name, self.device_uuid, self.driver_uuid)
    }

    /// Equal for cards of one make under one driver.
    pub fn model(&self) -> (u32, u32, String) {
        (self.vendor_id, self.device_id, self.driver_info.clone())
    }

    /// The vendor's name, or else its id.
    pub fn vendor(&self) -> String {
        self.vendor_name().map_or_else(|| format!("{:#06x}", self.vendor_id), String::from)
    }

    /// The vendor's name, or `None` for an id that is not known here.
    pub fn vendor_name(&self) -> Option<&'static str> {
        Some(match self.vendor_id {
            0x1002 | 0x1022 => "AMD",
            0x1010 => "Imagination",
            0x106B => "Apple",
            0x10DE => "NVIDIA",
            0x13B5 => "Arm",
            0x1414 => "Microsoft",
            0x14E4 => "Broadcom",
            0x1AE0 => "Google",
            0x1AF4 => "Red Hat",
            0x5143 => "Qualcomm",
            0x8086 => "Intel",
            0x10005 => "Mesa",
            _ => return None,
        })
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Gpu {
    pub id: GpuId,
    pub facts: GpuFacts,
}

/// Every GPU that a process has seen, by id.
#[derive(Debug, Default)]
pub struct Registry {
    gpus: Vec<Gpu>,
}

impl Registry {
    pub const fn new() -> Self {
        Self { gpus: Vec::new() }
    }

    pub fn gpus(&self) -> &[Gpu] {
        &self.gpus
    }

    /// Returns the id of each device of one enumeration, or `None` past [`MAX_GPUS`].
    ///
    /// New devices are numbered by their facts, so the loader's order does not matter. Only devices whose facts are all
    /// equal are told apart by their order.
    pub fn identify(&mut self, devices: &[GpuFacts]) -> Vec<Option<GpuId>> {
        let mut order: Vec<usize> = (0..devices.len()).collect();
        // Layers below may reorder devices, and do not run in every process alike.
        order.sort_by_key(|&index| (devices[index].identity(), &devices[index].name));

        let mut ids = vec![None; devices.len()];
        for index in order {
            let facts = &devices[index];
            let unclaimed = |gpu: &&Gpu| gpu.facts.identity() == facts.identity() && !ids.contains(&Some(gpu.id));
            let known = self.gpus.iter().find(unclaimed).map(|gpu| gpu.id);
            ids[index] = known.or_else(|| self.add(facts));
        }
        ids
    }

    /// The device UUID to show for a GPU that has been identified. Equal software GPUs report one UUID, and programs merge
    /// such devices, so all but the first get another last byte.
    pub fn distinct_uuid(&self, id: GpuId) -> Uuid {
        let index = id.get() as usize - 1;
        let facts = &self.gpus[index].facts;
        let mut uuid = facts.device_uuid;
        if facts.kind == GpuKind::Cpu {
            uuid[15] ^= self.gpus[..index].iter().filter(|earlier| earlier.facts.device_uuid == uuid).count() as u8;
        }
        uuid
    }

    fn add(&mut self, facts: &GpuFacts) -> Option<GpuId> {
        let id = GpuId::new(u32::try_from(self.gpus.len() + 1).ok()?)?;
        self.gpus.push(Gpu { id, facts: facts.clone() });
        Some(id)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn card(kind: GpuKind, bus: Option<u32>) -> GpuFacts {
        GpuFacts {
            kind,
            pci: bus.map(|bus| PciAddress { domain: 0, bus, device: 0, function: 0 }),
            ..Default::default()
        }
    }

    fn numbers(registry: &mut Registry, devices: &[GpuFacts]) -> Vec<u32> {
        registry.identify(devices).into_iter().map(|id| id.map_or(0, GpuId::get)).collect()
    }

    #[test]
    fn ids_follow_kind_and_pci_address_in_any_order() {
        let mut devices = [
            card(GpuKind::Cpu, None),
            card(GpuKind::Discrete, Some(9)),
            card(GpuKind::Integrated, Some(0)),
            card(GpuKind::Discrete, Some(3)),
        ];
        assert_eq!(numbers(&mut Registry::new(), &devices), [4, 2, 3, 1]);
        devices.reverse();
        assert_eq!(numbers(&mut Registry::new(), &devices), [1, 3, 2, 4]);
    }

    #[test]
    fn equal_devices_get_distinct_ids_that_last() {
        let mut registry = Registry::new();
        let twins = [card(GpuKind::Cpu, None), card(GpuKind::Cpu, None)];
        assert_eq!(numbers(&mut registry, &twins), [1, 2]);
        assert_eq!(numbers(&mut registry, &twins), [1, 2]);
    }

    #[test]
    fn only_software_twins_get_other_uuids() {
        for (kind, distinct) in [(GpuKind::Cpu, MAX_GPUS), (GpuKind::Discrete, 1)] {
            let mut registry = Registry::new();
            let ids = registry.identify(&vec![card(kind, None); MAX_GPUS]);
            let mut uuids: Vec<Uuid> = ids.into_iter().map(|id| registry.distinct_uuid(id.unwrap())).collect();
            assert_eq!(uuids[0], Uuid::default());
            uuids.sort_unstable();
            uuids.dedup();
            assert_eq!(uuids.len(), distinct);
        }
    }

    #[test]
    fn a_late_device_renumbers_nothing() {
        let mut registry = Registry::new();
        assert_eq!(numbers(&mut registry, &[card(GpuKind::Cpu, None)]), [1]);
        assert_eq!(numbers(&mut registry, &[card(GpuKind::Discrete, Some(1)), card(GpuKind::Cpu, None)]), [2, 1]);
    }

    #[test]
    fn devices_past_the_limit_get_no_id() {
        let ids = numbers(&mut Registry::new(), &vec![card(GpuKind::Cpu, None); MAX_GPUS + 1]);
        assert_eq!(ids[MAX_GPUS - 1..], [64, 0]);
    }
}
