//! The kernel's display connectors, from sysfs. Reading them needs no privilege and wakes no card.

use std::{fs, path::Path};

use tandem_core::wgl::outputs::{Connector, Identity};

/// Those with a monitor, of every card, by card and name.
pub fn connected() -> Vec<Connector> {
    connected_in(Path::new("/sys/class/drm"))
}

fn connected_in(folder: &Path) -> Vec<Connector> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    let mut connectors: Vec<_> = entries.filter_map(|entry| read(folder, entry.file_name().to_str()?)).collect();
    connectors.sort_by(|a, b| (a.card, &a.identity.name).cmp(&(b.card, &b.identity.name)));
    connectors
}

/// `entry` is such as `card0-HDMI-A-1`.
fn read(folder: &Path, entry: &str) -> Option<Connector> {
    let (card, name) = entry.split_once('-')?;
    let path = |attribute| folder.join(entry).join(attribute);
    let line = |attribute| Some(fs::read_to_string(path(attribute)).ok()?.lines().next()?.to_owned());
    if line("status")? != "connected" {
        return None;
    }
    let device = fs::read_link(folder.join(card).join("device")).unwrap_or_default();
    Some(Connector {
        card: card.strip_prefix("card")?.parse().ok()?,
        bus_address: device.file_name().unwrap_or_default().to_string_lossy().into_owned(),
        identity: Identity {
            name: name.into(),
            connector_id: line("connector_id").and_then(|id| id.parse().ok()),
            edid: fs::read(path("edid")).unwrap_or_default(),
        },
        size: line("enabled").filter(|state| state == "enabled").and_then(|_| size(&line("modes")?)),
    })
}

/// An interlaced mode ends in "i".
fn size(mode: &str) -> Option<[i32; 2]> {
    let (width, height) = mode.trim_end_matches('i').split_once('x')?;
    Some([width.parse().ok()?, height.parse().ok()?])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn connectors_are_read_as_the_kernel_lays_them_out() {
        let root = std::env::temp_dir().join(format!("tandem-drm-{}", std::process::id()));
        let files = [
            ("version", "drm 1.1.0"),
            ("card1/dev", "226:1\n"),
            ("card1-DP-1/status", "disconnected\n"),
            ("card1-HDMI-A-1/status", "connected\n"),
            ("card1-HDMI-A-1/enabled", "enabled\n"),
            ("card1-HDMI-A-1/modes", "1920x1080i\n640x480\n"),
            ("card1-HDMI-A-1/connector_id", "95\n"),
            ("card1-HDMI-A-1/edid", "EDID"),
            ("card0-eDP-1/status", "connected\n"),
            ("card0-eDP-1/enabled", "disabled\n"),
            ("card0-eDP-1/modes", "800x600\n"),
        ];
        for (name, text) in files {
            fs::create_dir_all(root.join(name).parent().unwrap()).unwrap();
            fs::write(root.join(name), text).unwrap();
        }
        std::os::unix::fs::symlink("../../../0000:2a:00.0", root.join("card1/device")).unwrap();
        let connectors = connected_in(&root);
        fs::remove_dir_all(&root).unwrap();

        let dark =
            Connector { identity: Identity { name: "eDP-1".into(), ..Identity::default() }, ..Connector::default() };
        let identity = Identity { name: "HDMI-A-1".into(), connector_id: Some(95), edid: b"EDID".into() };
        let lit = Connector { card: 1, bus_address: "0000:2a:00.0".into(), identity, size: Some([1920, 1080]) };
        assert_eq!(connectors, [dark, lit]);
    }
}
