//! The text of `vk_layer_settings.txt`, as people and tools save it.

use std::path::Path;

use super::{
    DEFINITIONS, Entry, FILE_PREFIX,
    words::{QUOTES, distance, plain, unquote},
};

/// The entries that are meant for this layer, misspelt ones too.
pub(super) fn parse(path: &Path, bytes: &[u8]) -> Vec<Entry> {
    let text = decode(bytes).replace("\r\n", "\n").replace(['\u{feff}', '\u{200b}', '\0', '\u{1a}'], "");
    let lines = text.split(['\n', '\r']).zip(1..);
    lines.filter_map(|(line, number)| entry(line.trim(), || format!("{}:{number}", path.display()))).collect()
}

/// Tells UTF-16 and UTF-32 by their byte-order mark, or else by the zeros in an ASCII first character.
fn decode(bytes: &[u8]) -> String {
    let utf32 = |unit: fn([u8; 4]) -> u32| {
        let units = bytes.as_chunks().0.iter().map(|&chunk| unit(chunk));
        units.map(|unit| char::from_u32(unit).unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
    };
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        String::from_utf16_lossy(&bytes.as_chunks().0.iter().map(|&chunk| unit(chunk)).collect::<Vec<_>>())
    };
    match bytes {
        [0xFF, 0xFE, 0, 0, ..] | [1..=0x7F, 0, 0, 0, ..] => utf32(u32::from_le_bytes),
        [0, 0, 0xFE, 0xFF, ..] | [0, 0, 0, 1..=0x7F, ..] => utf32(u32::from_be_bytes),
        [0xFF, 0xFE, ..] | [1..=0x7F, 0, ..] => utf16(u16::from_le_bytes),
        [0xFE, 0xFF, ..] | [0, 1..=0x7F, ..] => utf16(u16::from_be_bytes),
        _ => String::from_utf8_lossy(bytes).into_owned(),
    }
}

fn entry(line: &str, origin: impl FnOnce() -> String) -> Option<Entry> {
    let name_end = line.find(|c: char| c.is_whitespace() || "=\u{ff1d}:#;/".contains(c)).unwrap_or(line.len());
    let (name, rest) = line.split_at(name_end);
    let name = plain(unquote(name)).to_lowercase();
    let key = match name.strip_prefix(FILE_PREFIX) {
        Some(key) => Ok(key.to_owned()),
        None if looks_like_ours(&name) => Err(name),
        None => return None,
    };
    let value = match rest.trim_start().strip_prefix(['=', '\u{ff1d}']).map(without_comment) {
        None => Err("expected \"=\" and a value"),
        Some(value) if value.contains(char::REPLACEMENT_CHARACTER) => Err("save the file as UTF-8 or UTF-16"),
        Some(value) => Ok(unquote(value).to_owned()),
    };
    Some(Entry { origin: origin(), key, value })
}

/// Whether a name without this layer's prefix is more likely a slip than another layer's.
fn looks_like_ours(name: &str) -> bool {
    let prefix = name.split_inclusive('.').next().unwrap_or_default();
    let ends_with_key = || DEFINITIONS.iter().any(|definition| name.ends_with(definition.key));
    let near = || prefix.len().abs_diff(FILE_PREFIX.len()) <= 2 && distance(prefix, FILE_PREFIX) <= 2;
    (name.contains("tandem") && ends_with_key()) || near()
}

/// A quote counts only at the start of a value or of a list's item, so a path may hold an apostrophe.
fn without_comment(value: &str) -> &str {
    let (mut closing, mut at_start, mut after_space) = (None, true, false);
    for (index, character) in value.char_indices() {
        if let Some(quote) = closing {
            closing = (character != quote).then_some(quote);
        } else if character == '#' || (after_space && (character == ';' || value[index..].starts_with("// "))) {
            return &value[..index];
        } else if at_start {
            closing = QUOTES.iter().find(|quotes| quotes.0 == character).map(|quotes| quotes.1);
        }
        after_space = character.is_whitespace();
        at_start = ",!".contains(character) || (at_start && after_space);
    }
    value
}
