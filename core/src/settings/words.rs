//! Words as people type them.

/// Messages show no more of a word than this, and suggestions compare no more.
const LONGEST_WORD: usize = 80;

/// Opening and closing, with those that word processors put in.
pub(crate) const QUOTES: [(char, char); 4] =
    [('"', '"'), ('\'', '\''), ('\u{201c}', '\u{201d}'), ('\u{2018}', '\u{2019}')];

/// Drops spaces, and one pair of quotes around the whole.
pub(crate) fn unquote(text: &str) -> &str {
    let text = text.trim();
    let within = |&(open, close)| text.strip_prefix(open)?.strip_suffix(close).filter(|inner| !inner.contains(close));
    QUOTES.iter().find_map(within).map_or(text, str::trim)
}

/// With ASCII in place of the no-break spaces of web pages and the full-width forms of East Asian keyboards.
pub(crate) fn plain(text: &str) -> String {
    let plain = |character: char| match character {
        '\u{ff01}'..='\u{ff5e}' => char::from((character as u32 - 0xFEE0) as u8),
        _ if character.is_whitespace() => ' ',
        _ => character,
    };
    text.chars().map(plain).collect()
}

/// For a message: short, and with control characters escaped.
pub(crate) fn quoted(text: &str) -> String {
    let start = start(text);
    format!("{start:?}{}", if start.len() < text.len() { "..." } else { "" })
}

pub(crate) fn distance(word: &str, valid: &str) -> usize {
    strsim::osa_distance(&start(word).to_lowercase(), valid)
}

/// A valid word that contains `word`, or else the one that is fewest edits away.
pub(crate) fn nearest<'a>(word: &str, valid: impl IntoIterator<Item = &'a str>) -> &'a str {
    let word = start(word).to_lowercase();
    valid.into_iter().min_by_key(|valid| (!valid.contains(&word), distance(&word, valid))).unwrap_or_default()
}

fn start(text: &str) -> &str {
    text.char_indices().nth(LONGEST_WORD).map_or(text, |(end, _)| &text[..end])
}
