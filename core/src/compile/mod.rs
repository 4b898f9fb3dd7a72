//! The rules of parallel compilation: the thread limit, the order of derivatives, and what a SPIR-V module declares.

mod pool;
pub mod spirv;

pub use pool::{Join, Pool, Spawn, Ticket, Work};

/// Orders a batch in which each item may derive from an earlier one. The items of a wave depend only on earlier waves.
/// Returns `None` if a base does not come before its derivative.
pub fn waves(bases: impl IntoIterator<Item = Option<usize>>) -> Option<Vec<Vec<usize>>> {
    let mut depths: Vec<usize> = Vec::new();
    let mut waves: Vec<Vec<usize>> = Vec::new();
    for (index, base) in bases.into_iter().enumerate() {
        let depth = match base {
            Some(base) => depths.get(base)? + 1,
            None => 0,
        };
        depths.push(depth);
        waves.resize_with(waves.len().max(depth + 1), Vec::new);
        waves[depth].push(index);
    }
    Some(waves)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_derivative_is_one_wave_after_its_base() {
        let bases = [None, Some(0), None, Some(1), Some(0), Some(2)];
        assert_eq!(waves(bases), Some(vec![vec![0, 2], vec![1, 4, 5], vec![3]]));
    }

    #[test]
    fn a_base_must_come_first() {
        assert_eq!(waves([Some(0)]), None);
        assert_eq!(waves([Some(1), None]), None);
    }
}
