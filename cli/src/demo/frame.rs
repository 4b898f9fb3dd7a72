//! A finished frame, and how it differs from another.

use std::fmt;

/// Drivers round differently, by up to this much of 255.
const ROUNDING: u8 = 8;
/// They also disagree on edges and shadows, in up to this share of the pixels.
const EDGES: f64 = 0.005;

/// RGBA8 from the bottom row up. In place of alpha, each pixel has the id of the GPU that drew it.
pub struct Frame {
    pub size: [u32; 2],
    pub bytes: Vec<u8>,
}

pub struct Difference {
    total: usize,
    unequal: usize,
    beyond_rounding: usize,
}

impl Frame {
    pub fn pixels(&self) -> &[[u8; 4]] {
        self.bytes.as_chunks().0
    }

    pub fn share_of(&self, gpu: u32) -> f64 {
        self.pixels().iter().filter(|pixel| u32::from(pixel[3]) == gpu).count() as f64 / self.pixels().len() as f64
    }

    /// In colour only.
    pub fn difference(&self, other: &Self) -> Difference {
        let mut difference = Difference { total: self.pixels().len(), unequal: 0, beyond_rounding: 0 };
        for (own, other) in self.pixels().iter().zip(other.pixels()) {
            let distance = own[0].abs_diff(other[0]).max(own[1].abs_diff(other[1])).max(own[2].abs_diff(other[2]));
            difference.unequal += usize::from(distance > 0);
            difference.beyond_rounding += usize::from(distance > ROUNDING);
        }
        difference
    }
}

impl Difference {
    pub fn is_none(&self) -> bool {
        self.unequal == 0
    }

    pub fn is_slight(&self) -> bool {
        self.beyond_rounding as f64 <= EDGES * self.total as f64
    }
}

impl fmt::Display for Difference {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { total, unequal, beyond_rounding } = self;
        write!(formatter, "{unequal} of {total} pixels differ, {beyond_rounding} by more than {ROUNDING}/255")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn black_but(count: usize, pixel: [u8; 4]) -> Frame {
        let mut bytes = pixel.repeat(count);
        bytes.resize(4000, 0);
        Frame { size: [100, 10], bytes }
    }

    #[test]
    fn only_rounding_and_a_few_edges_are_slight() {
        let from_black = |count, pixel| black_but(count, pixel).difference(&black_but(0, [0; 4]));
        assert!(from_black(1000, [0, 0, 0, 2]).is_none());
        assert!(!from_black(1, [0, 0, 1, 0]).is_none());
        assert!(from_black(1000, [8, 8, 8, 0]).is_slight());
        assert!(from_black(5, [255; 4]).is_slight());
        assert!(!from_black(6, [0, 9, 0, 0]).is_slight());
    }
}
