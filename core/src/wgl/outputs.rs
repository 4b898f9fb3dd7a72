//! A GPU's display devices. On Linux the kernel knows which card a connector is on, and the X server where it is on the
//! desktop. Windows knows both.

use std::cmp::Reverse;

use crate::gpu::{GpuFacts, GpuId};

/// A DRM connector with a monitor on it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Connector {
    /// N of `/dev/dri/cardN`.
    pub card: u32,
    /// The card's address on its bus, such as `0000:01:00.0`.
    pub bus_address: String,
    pub identity: Identity,
    /// The size of the preferred mode, if the connector is lit.
    pub size: Option<[i32; 2]>,
}

/// An output that is part of the X server's desktop.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct DesktopOutput {
    pub identity: Identity,
    /// Left, top, right and bottom.
    pub rectangle: [i32; 4],
    pub primary: bool,
}

/// What both sides may know of an output. None of it is unique among cards, and X drivers have names of their own.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Identity {
    pub name: String,
    pub connector_id: Option<u32>,
    pub edid: Vec<u8>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct DisplayDevice {
    pub name: String,
    /// What Windows calls its adapter.
    pub description: Option<String>,
    /// `None` if it is not attached to the desktop.
    pub rectangle: Option<[i32; 4]>,
    pub primary: bool,
}

/// A display device of Windows, with the LUID of its adapter.
pub struct AdapterOutput {
    pub luid: Option<[u8; 8]>,
    pub device: DisplayDevice,
}

impl Identity {
    /// Greater is more alike, and `None` is another output.
    fn likeness(&self, other: &Self) -> Option<[bool; 3]> {
        // Some X drivers pass on only the first block, which has the serial number.
        let edids = self.edid.first_chunk::<128>().zip(other.edid.first_chunk());
        let same_monitor = edids.map(|(ours, theirs)| ours == theirs);
        let same_id = self.connector_id.is_some() && self.connector_id == other.connector_id;
        let likeness = [same_monitor == Some(true), same_id, self.name == other.name];
        (same_monitor != Some(false) && likeness.contains(&true)).then_some(likeness)
    }
}

impl Connector {
    fn is_on(&self, gpu: &GpuFacts) -> bool {
        gpu.drm_card == Some(self.card) || gpu.pci.is_some_and(|pci| pci.to_string() == self.bus_address)
    }
}

/// For each output, the index of its connector. The most alike are paired first.
fn pair(outputs: &[DesktopOutput], connectors: &[Connector]) -> Vec<Option<usize>> {
    let all = (0..outputs.len()).flat_map(|output| (0..connectors.len()).map(move |connector| (output, connector)));
    let likeness =
        |&(output, connector): &(usize, usize)| outputs[output].identity.likeness(&connectors[connector].identity);
    let mut candidates: Vec<_> = all.filter(|candidate| likeness(candidate).is_some()).collect();
    candidates.sort_by_key(|candidate| Reverse(likeness(candidate)));

    let mut paired = vec![None; outputs.len()];
    for (output, connector) in candidates {
        if paired[output].is_none() && !paired.contains(&Some(connector)) {
            paired[output] = Some(connector);
        }
    }
    paired
}

/// The primary one first, and the unattached ones last. There is at least one, since programs tell a headless GPU by
/// the flags of its device 0.
///
/// `connectors` are those of every card. An output that is on none, such as a virtual X server's, belongs to the GPU
/// that `draws_windows` for ordinary contexts.
pub fn display_devices(
    gpu: &GpuFacts,
    draws_windows: bool,
    connectors: &[Connector],
    outputs: &[DesktopOutput],
) -> Vec<DisplayDevice> {
    let paired = pair(outputs, connectors);
    // RandR need not name a primary output, but a desktop has one on Windows.
    let primary = outputs.iter().position(|output| output.primary).unwrap_or(0);
    let mut devices = Vec::new();
    for (index, (output, connector)) in outputs.iter().zip(&paired).enumerate() {
        if connector.map_or(draws_windows, |connector| connectors[connector].is_on(gpu)) {
            let name = output.identity.name.clone();
            devices.push(DisplayDevice {
                name,
                description: None,
                rectangle: Some(output.rectangle),
                primary: index == primary,
            });
        }
    }

    // Unless the X server drives the cards, something else does, and only the sizes are known.
    let x_drives_cards = paired.iter().any(Option::is_some);
    let unpaired = connectors.iter().enumerate().filter(|(index, _)| !paired.contains(&Some(*index)));
    devices.extend(unpaired.filter(|(_, connector)| connector.is_on(gpu)).map(|(_, connector)| DisplayDevice {
        name: connector.identity.name.clone(),
        description: None,
        rectangle: connector.size.filter(|_| !x_drives_cards).map(|[width, height]| [0, 0, width, height]),
        primary: false,
    }));

    in_order(devices)
}

/// The same on Windows. `gpus` are those of the process in their order, with their LUIDs. An output of an adapter that
/// is none of them belongs to the first, which draws the windows of ordinary contexts there.
pub fn adapter_devices(
    gpu: GpuId,
    gpus: &[(GpuId, Option<[u8; 8]>)],
    outputs: Vec<AdapterOutput>,
) -> Vec<DisplayDevice> {
    let owner = |luid: Option<_>| gpus.iter().find(|(_, own)| luid.is_some() && *own == luid).or(gpus.first());
    let own = outputs.into_iter().filter(|output| owner(output.luid).is_some_and(|(id, _)| *id == gpu));
    in_order(own.map(|output| output.device).collect())
}

fn in_order(mut devices: Vec<DisplayDevice>) -> Vec<DisplayDevice> {
    if devices.is_empty() {
        devices.push(DisplayDevice { name: "headless".into(), description: None, rectangle: None, primary: false });
    }
    devices.sort_by_key(|device| (!device.primary, device.rectangle.is_none()));
    devices
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::gpu::PciAddress;

    fn identity(name: &str, connector_id: Option<u32>, monitor: Option<u8>) -> Identity {
        Identity { name: name.into(), connector_id, edid: monitor.map_or(Vec::new(), |serial| vec![serial; 128]) }
    }

    fn connector(card: u32, identity: Identity) -> Connector {
        Connector { card, bus_address: format!("0000:0{card}:00.0"), identity, size: Some([640, 480]) }
    }

    fn output(left: i32, identity: Identity) -> DesktopOutput {
        DesktopOutput { identity, rectangle: [left, 0, left + 10, 10], primary: left == 0 }
    }

    /// Name, left edge and whether it is primary.
    fn on_card(card: u32, connectors: &[Connector], outputs: &[DesktopOutput]) -> Vec<(String, Option<i32>, bool)> {
        let gpu = GpuFacts { drm_card: Some(card), ..GpuFacts::default() };
        let devices = display_devices(&gpu, card == 0, connectors, outputs).into_iter();
        devices.map(|device| (device.name, device.rectangle.map(|it| it[0]), device.primary)).collect()
    }

    #[test]
    fn the_monitor_tells_cards_apart_whose_names_and_ids_collide() {
        let connectors = [
            connector(0, identity("DP-1", Some(90), Some(1))),
            connector(1, identity("HDMI-A-1", Some(80), Some(3))),
            connector(1, identity("DP-2", Some(90), Some(2))),
        ];
        let outputs = [output(10, identity("DP-0", None, Some(1))), output(0, identity("DP-1", Some(90), Some(2)))];
        assert_eq!(on_card(0, &connectors, &outputs), [("DP-0".into(), Some(10), false)]);
        assert_eq!(
            on_card(1, &connectors, &outputs),
            [("DP-1".into(), Some(0), true), ("HDMI-A-1".into(), None, false)]
        );
    }

    #[test]
    fn equal_monitors_are_told_apart_by_id_and_xwaylands_by_name() {
        let connectors = [0, 1].map(|card| connector(card, identity(&format!("DP-{card}"), Some(card), Some(7))));
        for [first, second] in [
            [identity("A", Some(1), Some(7)), identity("B", Some(0), Some(7))],
            [identity("DP-1", None, None), identity("DP-0", None, None)],
        ] {
            let expected = [(first.name.clone(), Some(20), true)];
            assert_eq!(on_card(1, &connectors, &[output(20, first), output(30, second)]), expected);
        }
    }

    #[test]
    fn a_virtual_desktop_is_on_the_gpu_of_ordinary_contexts() {
        let outputs = [output(0, identity("screen", None, None))];
        assert_eq!(on_card(0, &[], &outputs), [("screen".into(), Some(0), true)]);
        assert_eq!(on_card(1, &[], &outputs), [("headless".into(), None, false)]);
    }

    #[test]
    fn on_windows_an_output_is_on_the_gpu_with_its_luid_or_else_on_the_first() {
        let gpus = [2, 1, 3].map(|id| (GpuId::new(id).unwrap(), Some([id as u8; 8])));
        let output = |name: &str, luid: Option<u8>| AdapterOutput {
            luid: luid.map(|byte| [byte; 8]),
            device: DisplayDevice {
                name: name.into(),
                description: None,
                rectangle: Some([0; 4]),
                primary: name == "C",
            },
        };
        let names = gpus.map(|(id, _)| {
            let outputs = vec![output("A", Some(1)), output("B", Some(9)), output("C", Some(1)), output("D", None)];
            adapter_devices(id, &gpus, outputs).into_iter().map(|device| device.name).collect::<Vec<_>>().join(" ")
        });
        assert_eq!(names, ["B D", "C A", "headless"]);
    }

    #[test]
    fn with_no_x_server_a_lit_connector_is_attached() {
        let pci = Some(PciAddress { domain: 0, bus: 2, device: 0, function: 0 });
        let connectors = [connector(1, identity("DP-1", None, None)), connector(2, identity("DP-2", None, None))];
        let expected =
            DisplayDevice { name: "DP-2".into(), description: None, rectangle: Some([0, 0, 640, 480]), primary: false };
        assert_eq!(display_devices(&GpuFacts { pci, ..GpuFacts::default() }, true, &connectors, &[]), [expected]);
    }
}
