use proptest::{prelude::*, test_runner::RngSeed};

use super::*;
use crate::gpu::{GpuFacts, GpuId, GpuKind, PciAddress};

/// Two identical cards, one card under two drivers, an integrated GPU and lavapipe.
fn machine() -> Vec<Gpu> {
    use GpuKind::{Cpu, Discrete, Integrated};
    let rows = [
        ("NVIDIA GeForce RTX 4090", "NVIDIA", Discrete, (0x10de, 0x2684), Some((0x01, 1))),
        ("NVIDIA GeForce RTX 4090", "NVIDIA", Discrete, (0x10de, 0x2684), Some((0x2a, 2))),
        ("AMD Radeon RX 6800", "AMD open-source driver", Discrete, (0x1002, 0x73bf), Some((0x41, 3))),
        ("AMD Radeon RX 6800 (RADV NAVI21)", "radv", Discrete, (0x1002, 0x73bf), Some((0x41, 3))),
        ("Intel(R) UHD Graphics 770", "Intel open-source Mesa driver", Integrated, (0x8086, 0x4680), Some((0, 0))),
        ("llvmpipe (LLVM 15.0.6, 256 bits)", "llvmpipe", Cpu, (0x10005, 0), None),
    ];
    let gpus = rows.into_iter().zip(1..).map(|((name, driver, kind, (vendor_id, device_id), place), id)| Gpu {
        id: GpuId::new(id).unwrap(),
        facts: GpuFacts {
            name: name.into(),
            driver_name: driver.into(),
            kind,
            vendor_id,
            device_id,
            device_uuid: [0xa0 + id as u8; 16],
            luid: place.map(|(bus, _)| [bus as u8, 0xd2, 0, 0, 1, 0, 0, 0].into()),
            pci: place.map(|(bus, _)| PciAddress { domain: 0, bus, device: 0, function: 0 }),
            drm_card: place.map(|(_, card)| card),
            drm_render: place.map(|(_, card)| 128 + card),
            ..Default::default()
        },
    });
    gpus.collect()
}

fn ids(selection: Result<Selection, SelectError>) -> Result<Vec<u32>, String> {
    let chosen = selection.and_then(|selection| selection.choose(&machine())).map_err(|error| error.0)?;
    Ok(chosen.iter().map(|gpu| gpu.id.get()).collect())
}

#[test]
fn every_form_finds_its_gpus() {
    let cases: &[(&[&str], &[u32])] = &[
        (&["2", "id:2", " 2, ", "2,2", "'2'"], &[2]),
        (&["0000:2a:00.0", "2A:00.0", "00000000:2A:00.0", "pci:2a:00.0", "pci-0000_2a_00_0"], &[2]),
        (&["a2a2a2a2-a2a2-a2a2-a2a2-a2a2a2a2a2a2", "A2A2A2A2A2A2A2A2A2A2A2A2A2A2A2A2", "uuid:a2"], &[2]),
        (&["GPU-a2a2a2a2-a2a2-a2a2-a2a2-a2a2a2a2a2a2", "GPU-a2a2"], &[2]),
        (&["/dev/dri/renderD130", "renderD130", "card2", "/dev/dri/by-path/pci-0000:2a:00.0-render"], &[2]),
        (&["luid:10000d22a", "LUID:0x10000D22A", "luid_0x00000001_0x0000D22A", "2ad20000-01000000"], &[2]),
        (&["luid:10000d241", "luid:41d20000-01000000"], &[3, 4]),
        (&["10de:2684", "0x10DE:0x2684", "10de:*", "driver:nvidia"], &[1, 2]),
        (&["41:00.0", "radeon", "6800", "name:RX 68"], &[3, 4]),
        (&["radv", "driver:RADV", "41:00.0,!amdvlk"], &[4]),
        (&["integrated", "type:Integrated", "anv", "intel(r) uhd"], &[5]),
        (&["cpu", "software", "lavapipe", "10005:0", "llvmpipe (LLVM 15.0.6, 256 bits)"], &[6]),
        (&["6,2", "llvmpipe (LLVM 15.0.6, 256 bits), 2", "\"cpu\", \"2\"", "llvmpipe (llvm,2"], &[6, 2]),
        (&["5,all"], &[5, 1, 2, 3, 4, 6]),
        (&["!discrete", "!nvidia,!radeon", "! discrete, !virtual"], &[5, 6]),
        (&["!1,driver:nvidia", "driver:nvidia,!1"], &[2]),
    ];
    for (spellings, expected) in cases {
        for spelling in *spellings {
            assert_eq!(ids(spelling.parse()).as_deref(), Ok(*expected), "{spelling}");
        }
    }
}

#[test]
fn a_luid_alone_shows_that_two_drivers_have_one_card_unless_they_are_software() {
    let mut gpus = machine();
    (gpus[3].facts.pci, gpus[3].facts.drm_render) = (None, None);
    assert!(same_card(&gpus[2], &gpus[3]) && !same_card(&gpus[1], &gpus[3]));
    (gpus[2].facts.kind, gpus[3].facts.kind) = (GpuKind::Cpu, GpuKind::Cpu);
    assert!(!same_card(&gpus[2], &gpus[3]));
}

#[test]
fn a_miss_lists_every_gpu() {
    for spelling in
        ["7", "1,7", "99", "virtual", "0001:2a:00.0", "card9", "luid:d22a", "voodoo", "!intle", "driver:rad", "1,!1"]
    {
        let message = ids(spelling.parse()).unwrap_err();
        assert!(machine().iter().all(|gpu| message.contains(&format!("{}  {}", gpu.id, gpu.facts.name))), "{message}");
    }
}

#[test]
fn a_name_of_several_cards_lists_them() {
    for spelling in ["4090", "GeForce", "nvidia"] {
        let message = ids(spelling.parse()).unwrap_err();
        assert!(message.contains("0000:01:00.0") && message.contains("0000:2a:00.0"), "{message}");
        assert!(!message.contains("Radeon"), "{message}");
    }
}

#[test]
fn a_malformed_selector_says_what_is_wrong() {
    let cases =
        [("0", "start at 1"), ("", "empty"), ("1,,2", "empty"), ("!", "empty"), ("type:discreet", "\"discrete\"")];
    for (spelling, hint) in cases {
        assert!(spelling.parse::<Selection>().unwrap_err().0.contains(hint), "{spelling}");
    }
}

#[test]
fn cuda_lists_are_followed_by_index_and_by_uuid() {
    let all = [[0xa2; 16], [0xa1; 16]];
    let following = |list: &str| ids(list.parse::<VisibleDevices>().and_then(|list| list.selection(|| Ok(all.into()))));
    let cases: [(&str, &[u32]); 5] = [
        ("GPU-a2a2a2a2-a2a2-a2a2-a2a2-a2a2a2a2a2a2,GPU-a1", &[2, 1]),
        ("0", &[2]),
        (" 1, GPU-a2,", &[1, 2]),
        ("1,-1,0", &[1]),
        ("0,2,1", &[2]),
    ];
    for (list, chosen) in cases {
        assert_eq!(following(list).as_deref(), Ok(chosen), "{list}");
        let shown = list.parse::<VisibleDevices>().unwrap().filter(&all);
        assert!(shown.iter().map(|uuid| u32::from(uuid[0] - 0xa0)).eq(chosen.iter().copied()), "{list}");
    }
    for (list, hint) in [("2", "past"), ("one", "neither"), ("", "hides"), ("-1", "hides"), ("GPU-a", "several")] {
        assert!(following(list).unwrap_err().contains(hint), "{list}");
    }
    let by_uuid: VisibleDevices = "GPU-a1".parse().unwrap();
    assert_eq!(ids(by_uuid.selection(|| unreachable!("UUIDs need no CUDA"))), Ok(vec![1]));
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::with_cases(1000) })]

    #[test]
    fn any_text_fails_or_gives_distinct_gpus(text in r#"(\PC|[0-9a-f:.,!()"' -]|pci|gpu-|card|type:|all){0,12}"#) {
        if let Ok(mut chosen) = ids(text.parse()) {
            let count = chosen.len();
            chosen.sort_unstable();
            chosen.dedup();
            prop_assert!(count > 0 && chosen.len() == count);
        }
    }

    #[test]
    fn lists_keep_their_order_less_the_exclusions(terms in prop::collection::vec((1..=6u32, any::<[bool; 2]>()), 1..8)) {
        let spell = |&(id, [excluded, by_uuid]): &(u32, [bool; 2])| {
            let name = if by_uuid { uuid_text(&machine()[id as usize - 1].facts.device_uuid) } else { id.to_string() };
            format!("{}{name}", if excluded { "!" } else { "" })
        };
        let with = |excluded| terms.iter().filter(|term| term.1[0] == excluded).map(|term| term.0).collect::<Vec<_>>();
        let mut expected = if with(false).is_empty() { (1..=6).collect() } else { with(false) };
        let mut seen: std::collections::HashSet<u32> = with(true).into_iter().collect();
        expected.retain(|&id| seen.insert(id));

        let list = terms.iter().map(spell).collect::<Vec<_>>().join(",");
        prop_assert_eq!(ids(list.parse()).unwrap_or_default(), expected);
    }
}
