//! Measurements, and how two sets of them are compared.

use std::time::Duration;

use serde::{Deserialize, Serialize};

/// One contender's values, in the order of the rounds.
#[derive(Clone, Debug)]
pub struct Samples {
    pub name: String,
    pub unit: Unit,
    pub values: Vec<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Unit {
    Seconds,
    Bytes,
}

/// Which way a ratio is taken, and the bound that it should keep, if there is one.
#[derive(Clone, Copy, Debug)]
pub enum Goal {
    /// The baseline over the subject, at least.
    Speedup(Option<f64>),
    /// The subject over the baseline, at most.
    Cost(Option<f64>),
}

/// The median, and the bounds of the middle half.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Quartiles {
    pub low: f64,
    pub median: f64,
    pub high: f64,
}

impl Samples {
    pub fn times(name: &str, times: &[Duration]) -> Self {
        Self { name: name.into(), unit: Unit::Seconds, values: times.iter().map(Duration::as_secs_f64).collect() }
    }

    pub fn quartiles(&self) -> Quartiles {
        Quartiles::of(self.values.clone())
    }

    /// Divides round by round, which cancels whatever slowed a whole round.
    pub fn over(&self, other: &Self) -> Quartiles {
        Quartiles::of(self.values.iter().zip(&other.values).map(|(own, other)| own / other).collect())
    }
}

impl Quartiles {
    fn of(mut values: Vec<f64>) -> Self {
        values.sort_by(f64::total_cmp);
        let [low, median, high] = [0.25, 0.5, 0.75].map(|share| {
            let place = share * (values.len() - 1) as f64;
            let (below, above) = (values[place.floor() as usize], values[place.ceil() as usize]);
            below + (above - below) * place.fract()
        });
        Self { low, median, high }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quartiles_interpolate() {
        assert_eq!(Quartiles::of(vec![7.0]), Quartiles { low: 7.0, median: 7.0, high: 7.0 });
        assert_eq!(Quartiles::of(vec![4.0, 1.0, 3.0, 2.0]), Quartiles { low: 1.75, median: 2.5, high: 3.25 });
    }

    #[test]
    fn a_slow_round_does_not_move_a_ratio() {
        let samples = |seconds: [u64; 3]| Samples::times("", &seconds.map(Duration::from_secs));
        assert_eq!(samples([2, 20, 4]).over(&samples([1, 10, 2])), Quartiles { low: 2.0, median: 2.0, high: 2.0 });
    }
}
