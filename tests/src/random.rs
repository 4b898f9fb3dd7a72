//! Seeded random numbers that are the same on every machine and in every release of our dependencies.

use std::ops::RangeInclusive;

/// SplitMix64.
pub struct Random(u64);

impl Random {
    /// `TANDEM_TEST_SEED` is added to the seed, to explore other cases.
    pub fn new(seed: u64) -> Self {
        let offset = std::env::var("TANDEM_TEST_SEED").map_or(0, |text| text.parse().expect("the seed is a number"));
        Self(seed.wrapping_add(offset))
    }

    pub fn bits(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let mixed = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
        mixed ^ (mixed >> 31)
    }

    pub fn range(&mut self, range: RangeInclusive<i32>) -> i32 {
        let (start, end) = (i64::from(*range.start()), i64::from(*range.end()));
        (start + (self.bits() % (end - start + 1) as u64) as i64) as i32
    }

    pub fn one_in(&mut self, count: u64) -> bool {
        self.bits().is_multiple_of(count)
    }

    pub fn pick<T: Copy>(&mut self, items: &[T]) -> T {
        items[self.bits() as usize % items.len()]
    }

    pub fn bytes(&mut self, count: usize) -> Vec<u8> {
        std::iter::repeat_with(|| self.bits().to_le_bytes()).flatten().take(count).collect()
    }
}
