//! The little of SPIR-V's encoding that is needed to see what a module asks of a device.

use std::iter;

const MAGIC: u32 = 0x0723_0203;
const HEADER_WORDS: usize = 5;
const OP_EXTENSION: u32 = 10;
const OP_CAPABILITY: u32 = 17;

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Malformed {
    #[error("the code has {0} bytes, too few for a SPIR-V header")]
    NoHeader(usize),
    #[error("the code has {0} bytes, not a whole number of 32-bit words")]
    PartialWord(usize),
    #[error("the code starts with {0:#010x}, not with SPIR-V's magic number in the host's byte order")]
    Magic(u32),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Declaration {
    Capability(u32),
    Extension(String),
}

/// The words of a module in the host's byte order, the only one that Vulkan takes.
pub fn words(code: &[u8]) -> Result<Vec<u32>, Malformed> {
    match code.as_chunks() {
        (words, _) if words.len() < HEADER_WORDS => Err(Malformed::NoHeader(code.len())),
        (_, [_, ..]) => Err(Malformed::PartialWord(code.len())),
        (&[first, ..], _) if first != MAGIC.to_ne_bytes() => Err(Malformed::Magic(u32::from_ne_bytes(first))),
        (words, _) => Ok(words.iter().copied().map(u32::from_ne_bytes).collect()),
    }
}

/// The capabilities and extensions that a module opens with.
pub fn declarations(module: &[u32]) -> impl Iterator<Item = Declaration> {
    let mut rest = module.get(HEADER_WORDS..).unwrap_or_default();
    iter::from_fn(move || {
        let (first, operands) = rest.split_off(..(rest.first()? >> 16) as usize)?.split_first()?;
        match first & 0xFFFF {
            OP_CAPABILITY => Some(Declaration::Capability(*operands.first()?)),
            OP_EXTENSION => {
                let name = operands.iter().flat_map(|word| word.to_le_bytes()).take_while(|&byte| byte != 0);
                Some(Declaration::Extension(name.map(char::from).collect()))
            }
            _ => None,
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    const HEADER: [u32; 5] = [MAGIC, 0x1_0000, 0, 1, 0];

    #[test]
    fn code_must_be_whole_words_in_host_order() {
        let bytes: Vec<u8> = HEADER.iter().flat_map(|word| word.to_ne_bytes()).collect();
        let swapped: Vec<u8> = HEADER.iter().flat_map(|word| word.swap_bytes().to_ne_bytes()).collect();
        assert_eq!(words(&bytes), Ok(HEADER.to_vec()));
        assert_eq!(words(&bytes[..19]), Err(Malformed::NoHeader(19)));
        assert_eq!(words(&[&bytes[..], &[0]].concat()), Err(Malformed::PartialWord(21)));
        assert_eq!(words(&swapped), Err(Malformed::Magic(0x0302_2307)));
    }

    #[test]
    fn declarations_end_at_any_other_or_broken_instruction() {
        let opening = [0x2_0011, 10, 0x3_000A, u32::from_le_bytes(*b"SPV_"), u32::from(b'x')];
        for end in [&[][..], &[0x3_000E, 0, 1], &[0x0_0011], &[0x9_0011, 1]] {
            let found: Vec<_> = declarations(&[&HEADER[..], &opening, end].concat()).collect();
            assert_eq!(found, [Declaration::Capability(10), Declaration::Extension("SPV_x".into())]);
        }
    }
}
