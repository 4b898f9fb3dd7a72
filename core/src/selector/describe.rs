//! How GPUs are shown to users, in the forms that selectors accept.

use crate::gpu::{Gpu, GpuKind, Uuid};

pub(super) const KINDS: [GpuKind; 5] =
    [GpuKind::Discrete, GpuKind::Integrated, GpuKind::Virtual, GpuKind::Other, GpuKind::Cpu];

pub fn kind_name(kind: GpuKind) -> &'static str {
    match kind {
        GpuKind::Discrete => "discrete",
        GpuKind::Integrated => "integrated",
        GpuKind::Virtual => "virtual",
        GpuKind::Other => "other",
        GpuKind::Cpu => "cpu",
    }
}

pub fn uuid_text(uuid: &Uuid) -> String {
    let hex = format!("{:032x}", u128::from_be_bytes(*uuid));
    [&hex[..8], &hex[8..12], &hex[12..16], &hex[16..20], &hex[20..]].join("-")
}

/// Whether two entries are one card, under one driver or two. Equal UUIDs prove nothing: some drivers give all cards one.
pub fn same_card(one: &Gpu, other: &Gpu) -> bool {
    let (a, b) = (&one.facts, &other.facts);
    one.id == other.id
        || (a.pci.is_some() && a.pci == b.pci)
        || (a.drm_render.is_some() && a.drm_render == b.drm_render)
        // Wine gives all software GPUs of one driver the same LUID.
        || (a.luid.is_some() && a.luid == b.luid && a.kind != GpuKind::Cpu)
}

/// One line a GPU, each after a line break.
pub(super) fn candidates<'a>(gpus: impl IntoIterator<Item = &'a Gpu>) -> String {
    let line = |Gpu { id, facts }: &Gpu| {
        let mut details = vec![kind_name(facts.kind).to_owned(), format!("driver:{}", facts.driver_name)];
        details.extend(facts.pci.map(|pci| pci.to_string()));
        details.extend(facts.drm_render.map(|minor| format!("renderD{minor}")));
        details.extend(facts.luid.map(|luid| luid.to_string()));
        details.extend([format!("{:04x}:{:04x}", facts.vendor_id, facts.device_id), uuid_text(&facts.device_uuid)]);
        format!("\n  {id}  {} [{}]", facts.name, details.join(", "))
    };
    gpus.into_iter().map(line).collect()
}
