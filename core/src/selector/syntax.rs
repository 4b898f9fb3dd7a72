//! The spelling of one selector.

use super::describe::{KINDS, kind_name};
use crate::{
    gpu::{GpuId, GpuKind, Luid},
    settings::words::nearest,
};

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Selector {
    All,
    Id(GpuId),
    /// Without a domain, as `lspci` prints it, any domain will do.
    Pci {
        domain: Option<u32>,
        place: [u32; 3],
    },
    /// The first hex digits of the UUID.
    Uuid(String),
    Luid(Luid),
    DrmCard(u32),
    DrmRender(u32),
    Model {
        vendor: u32,
        device: Option<u32>,
    },
    Kind(GpuKind),
    Driver(String),
    Name(String),
    /// Part of a name, or else a driver.
    Word(String),
}

impl Selector {
    /// The error says what would be right.
    pub fn parse(text: &str) -> Result<Self, String> {
        let text = text.to_lowercase();
        let (tag, rest) = text.split_once(':').map_or(("", ""), |(tag, rest)| (tag.trim(), rest.trim()));
        let tagged = |selector: Option<Self>, form: &str| selector.ok_or_else(|| format!("expected {form}"));
        let word = (!rest.is_empty()).then(|| rest.to_owned());
        match tag {
            "id" => tagged(id(rest), "an id, and ids start at 1"),
            "pci" => tagged(pci(rest), "a PCI address such as 0000:01:00.0"),
            "uuid" => tagged(uuid(rest, 1), "the hex digits of a UUID"),
            "luid" => tagged(luid(rest).or_else(|| luid_number(rest)), "a LUID in hex, such as luid:d2a4"),
            "driver" => tagged(word.map(Self::Driver), "a driver's name"),
            "name" => tagged(word.map(Self::Name), "part of a GPU's name"),
            "type" => kind(rest)
                .ok_or_else(|| format!("no such type; did you mean \"{}\"?", nearest(rest, KINDS.map(kind_name)))),
            _ => untagged(text),
        }
    }
}

fn untagged(text: String) -> Result<Selector, String> {
    match text.as_str() {
        "" => return Err("a selector is empty".into()),
        "0" => return Err("ids start at 1".into()),
        "all" => return Ok(Selector::All),
        _ => {}
    }
    // A number too large for an id is part of a name, such as 4090.
    let known = id(&text).or_else(|| kind(&text)).or_else(|| pci(&text)).or_else(|| drm_node(&text));
    let known = known.or_else(|| model(&text)).or_else(|| luid(&text)).or_else(|| uuid(&text, 32));
    Ok(known.unwrap_or(Selector::Word(text)))
}

fn number(digits: &str, radix: u32) -> Option<u32> {
    digits.chars().all(|digit| digit.is_digit(radix)).then(|| u32::from_str_radix(digits, radix).ok())?
}

fn id(text: &str) -> Option<Selector> {
    GpuId::new(number(text, 10)?).map(Selector::Id)
}

fn kind(text: &str) -> Option<Selector> {
    let text = if text == "software" { "cpu" } else { text };
    KINDS.into_iter().find(|&kind| kind_name(kind) == text).map(Selector::Kind)
}

fn pci(text: &str) -> Option<Selector> {
    let text = match text.strip_prefix("/dev/dri/by-path/") {
        Some(link) => link.rsplit_once('-')?.0,
        None => text,
    };
    let parts: Vec<&str> = match text.strip_prefix("pci-") {
        // The form of DRI_PRIME has underscores.
        Some(tag) => tag.split([':', '.', '_']).collect(),
        None => text.rsplit_once('.').map(|(rest, function)| rest.split(':').chain([function]).collect())?,
    };
    match parts.into_iter().map(|part| number(part, 16)).collect::<Option<Vec<_>>>()?[..] {
        [bus, device, function] => Some(Selector::Pci { domain: None, place: [bus, device, function] }),
        [domain, bus, device, function] => Some(Selector::Pci { domain: Some(domain), place: [bus, device, function] }),
        _ => None,
    }
}

fn drm_node(text: &str) -> Option<Selector> {
    let node = text.strip_prefix("/dev/dri/").unwrap_or(text);
    let minor = |prefix| number(node.strip_prefix(prefix)?, 10);
    minor("card").map(Selector::DrmCard).or_else(|| minor("renderd").map(Selector::DrmRender))
}

fn model(text: &str) -> Option<Selector> {
    let hex = |text: &str| number(text.strip_prefix("0x").unwrap_or(text), 16);
    let (vendor, device) = text.split_once(':')?;
    Some(Selector::Model { vendor: hex(vendor)?, device: if device == "*" { None } else { Some(hex(device)?) } })
}

/// As a performance counter spells it, with the high half first, or as `vulkaninfo` does, byte by byte.
fn luid(text: &str) -> Option<Selector> {
    let (high, low) = if let Some(halves) = text.strip_prefix("luid_0x") {
        let (high, low) = halves.split_once("_0x")?;
        (number(high, 16)?, number(low, 16)?)
    } else {
        let (low, high) = text.split_once('-').filter(|(low, high)| low.len() == 8 && high.len() == 8)?;
        (number(high, 16)?.swap_bytes(), number(low, 16)?.swap_bytes())
    };
    Some(Selector::Luid(Luid(u64::from(high) << 32 | u64::from(low))))
}

fn luid_number(text: &str) -> Option<Selector> {
    let digits = text.strip_prefix("0x").unwrap_or(text);
    let value = u64::from_str_radix(digits, 16).ok().filter(|_| !digits.starts_with('+'))?;
    Some(Selector::Luid(Luid(value)))
}

/// After NVIDIA's prefixes any number of digits will do, as it does for CUDA.
pub(super) fn uuid(text: &str, least_digits: usize) -> Option<Selector> {
    let marked = text.strip_prefix("gpu-").or_else(|| text.strip_prefix("mig-"));
    let digits = marked.unwrap_or(text).replace('-', "");
    let least_digits = if marked.is_some() { 1 } else { least_digits };
    let valid = (least_digits..=32).contains(&digits.len()) && digits.chars().all(|digit| digit.is_ascii_hexdigit());
    valid.then_some(Selector::Uuid(digits))
}

/// Splits at commas, but not within the brackets of a name such as "llvmpipe (LLVM 15.0.6, 256 bits)".
pub(super) fn split(list: &str) -> Vec<&str> {
    let last_close = list.rfind(')').unwrap_or(0);
    let (mut items, mut start, mut in_brackets) = (Vec::new(), 0, false);
    for (index, character) in list.char_indices() {
        match character {
            '(' => in_brackets = index < last_close,
            ')' => in_brackets = false,
            ',' if !in_brackets => items.push(&list[std::mem::replace(&mut start, index + 1)..index]),
            _ => {}
        }
    }
    items.push(&list[start..]);
    items
}
