//! Which transport a pair of GPUs should use, going by its trials.

use serde::{Serialize, Serializer};
use tandem_core::transport::Transport;

use super::outcome::{Api, Outcome, State};
use crate::doctor::finding::Finding;

/// A smaller gain is within the noise of a few samples.
const WORTH_A_SETTING: f64 = 1.3;
const REPORT: &str = "report this as a bug, with all of this output";

#[derive(Serialize)]
pub struct Trial {
    #[serde(serialize_with = "by_name")]
    pub transport: Transport,
    pub vulkan: Outcome,
    pub gl: Option<Outcome>,
}

#[derive(Serialize)]
pub struct Pair {
    from: u32,
    to: u32,
    #[serde(serialize_with = "by_name")]
    automatic: Option<Transport>,
    #[serde(serialize_with = "by_name")]
    in_use: Option<Transport>,
    /// The one in use, unless that fails or another is clearly faster.
    #[serde(serialize_with = "by_name")]
    recommended: Option<Transport>,
    transports: Vec<Trial>,
}

fn by_name<S: Serializer>(transport: &(impl Copy + Into<Option<Transport>>), out: S) -> Result<S::Ok, S::Error> {
    (*transport).into().map(Transport::name).serialize(out)
}

impl Trial {
    fn has_passed(&self) -> bool {
        self.vulkan.state == State::Passed && self.gl.as_ref().is_none_or(|gl| gl.state != State::Failed)
    }

    /// How many times as fast as `other` it blits, in the API where it gains most. `None` if it loses in either.
    fn gain_over(&self, other: &Self) -> Option<f64> {
        let times = |trial: &Self| [trial.vulkan.blit_seconds, trial.gl.as_ref().and_then(|gl| gl.blit_seconds)];
        let gains = times(self).into_iter().zip(times(other)).filter_map(|(own, other)| Some(other? / own?));
        gains.clone().all(|gain| gain >= 1.0).then(|| gains.fold(1.0, f64::max))
    }

    fn blit_seconds(&self) -> f64 {
        [&self.vulkan].into_iter().chain(&self.gl).filter_map(|outcome| outcome.blit_seconds).sum()
    }
}

impl Pair {
    pub fn new([from, to]: [u32; 2], automatic: Option<Transport>, forced: Option<Transport>) -> Self {
        Self { from, to, automatic, in_use: forced.or(automatic), recommended: None, transports: Vec::new() }
    }

    pub fn add(&mut self, trial: Trial) {
        self.transports.push(trial);
        self.recommend();
    }

    /// The transport in use, if it passes and another is recommended all the same.
    pub fn slow_choice(&self) -> Option<Transport> {
        self.in_use.filter(|_| self.recommended != self.in_use && self.passed(self.in_use).is_some())
    }

    /// Keeps the lesser times of two trials of one transport.
    pub fn add_times(&mut self, again: &Trial) {
        for trial in self.transports.iter_mut().filter(|trial| trial.transport == again.transport) {
            for (kept, other) in
                [(&mut trial.vulkan, &again.vulkan)].into_iter().chain(trial.gl.as_mut().zip(again.gl.as_ref()))
            {
                if other.state == State::Passed && other.blit_seconds < kept.blit_seconds {
                    *kept = other.clone();
                }
            }
        }
        self.recommend();
    }

    fn recommend(&mut self) {
        let current = self.passed(self.in_use);
        let is_better =
            |trial: &&Trial| current.is_none_or(|current| trial.gain_over(current) >= Some(WORTH_A_SETTING));
        let better = self.transports.iter().filter(|trial| trial.has_passed()).filter(is_better);
        let best = better.min_by(|a, b| a.blit_seconds().total_cmp(&b.blit_seconds()));
        self.recommended = best.or(current).map(|trial| trial.transport);
    }

    fn passed(&self, transport: Option<Transport>) -> Option<&Trial> {
        self.transports.iter().find(|trial| Some(trial.transport) == transport && trial.has_passed())
    }

    fn name(&self) -> String {
        format!("GPU {} to {}", self.from, self.to)
    }

    /// A transport that fails is only a warning unless programs would get it.
    pub fn finding(&self, transport: Transport, api: Api, outcome: &Outcome) -> Finding {
        let (topic, detail) = (format!("{} over {transport} in {api}", self.name()), &outcome.detail);
        match outcome.state {
            State::Passed => Finding::fine(topic, detail),
            State::Unavailable => Finding::fine(topic, format!("not tried, since {detail}")),
            State::Failed if self.in_use == Some(transport) => Finding::failure(topic, detail, REPORT),
            State::Failed => Finding::warning(topic, detail, format!("do not force {transport}; {REPORT}")),
        }
    }

    /// `variable` holds the setting, which applies to `all` pairs of a process alike.
    pub fn advice(&self, all: &[Self], variable: &str) -> Finding {
        let topic = format!("transport from {}", self.name());
        let Some(best) = self.passed(self.recommended) else {
            return Finding::failure(topic, "none passes", format!("leave one of them out with --gpu; {REPORT}"));
        };
        let name = best.transport;
        let origin = if self.in_use == self.automatic { "the automatic choice" } else { "which the settings force" };
        let used = self.in_use.map_or("the automatic choice".into(), |used| format!("{used}, {origin},"));
        if self.recommended == self.in_use {
            return Finding::fine(topic, format!("{used} passes, and no other is clearly faster"));
        }

        let is_automatic = self.recommended == self.automatic;
        let after = |pair: &Self| if is_automatic { pair.automatic } else { self.recommended };
        let broken: Vec<_> = all.iter().filter(|pair| pair.passed(after(pair)).is_none()).map(Self::name).collect();
        let mut remedy = format!("set {variable}={}", if is_automatic { "auto" } else { name.name() });
        if !broken.is_empty() {
            remedy += &format!(", but only for programs that do not blit from {}", broken.join(" or from "));
        }
        match self.passed(self.in_use).and_then(|current| best.gain_over(current)) {
            Some(gain) => Finding::warning(topic, format!("{used} is slow: {name} is {gain:.1} times as fast"), remedy),
            None => Finding::failure(topic, format!("{used} does not work, and {name} does"), remedy),
        }
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use Transport::{DmaBuf, Host, Staging};

    use super::*;

    const FAILS: u64 = 0;

    /// The automatic choice is dma-buf. Each trial has a blit's milliseconds in Vulkan and in GL.
    fn pair(gpus: [u32; 2], forced: Option<Transport>, trials: &[(Transport, u64, u64)]) -> Pair {
        let outcome = |time| match time {
            FAILS => Outcome::without_figures(State::Failed, "wrong"),
            _ => Outcome::passed(1, 1, Duration::from_millis(time), Duration::ZERO),
        };
        let mut pair = Pair::new(gpus, Some(DmaBuf), forced);
        for &(transport, vulkan, gl) in trials {
            pair.add(Trial { transport, vulkan: outcome(vulkan), gl: Some(outcome(gl)) });
        }
        pair
    }

    fn advice(pairs: &[Pair]) -> String {
        pairs[0].advice(pairs, "T").to_string()
    }

    #[test]
    fn a_small_or_one_sided_gain_is_worth_no_setting() {
        let text = advice(&[pair([1, 2], None, &[(DmaBuf, 10, 10), (Host, 9, 9), (Staging, 2, 11)])]);
        assert!(text.starts_with("ok ") && text.contains("dma-buf, the automatic choice, passes"), "{text}");
    }

    #[test]
    fn a_slow_choice_gets_the_fastest_that_passes() {
        let text = advice(&[pair([1, 2], None, &[(DmaBuf, 10, 10), (Host, 1, FAILS), (Staging, 5, 10)])]);
        assert!(text.starts_with("warn") && text.contains("staging is 2.0 times as fast"), "{text}");
        assert!(text.ends_with("set T=staging\n"), "{text}");
    }

    #[test]
    fn a_choice_that_was_slow_only_once_stays() {
        let mut first = pair([1, 2], None, &[(DmaBuf, 20, 10), (Host, 10, 10)]);
        assert_eq!(first.slow_choice(), Some(DmaBuf));
        first.add_times(&pair([1, 2], None, &[(DmaBuf, 11, 30)]).transports[0]);
        assert_eq!((first.slow_choice(), first.recommended), (None, Some(DmaBuf)));
    }

    #[test]
    fn a_choice_that_fails_in_one_api_is_replaced() {
        let text = advice(&[pair([1, 2], None, &[(DmaBuf, 1, FAILS), (Host, 5, 5), (Staging, 9, 9)])]);
        assert!(text.starts_with("FAIL") && text.ends_with("set T=host\n"), "{text}");
    }

    #[test]
    fn a_bad_setting_is_taken_back() {
        let text = advice(&[pair([1, 2], Some(Staging), &[(DmaBuf, 1, 1), (Staging, 3, 3)])]);
        assert!(text.contains("staging, which the settings force, is slow") && text.ends_with("T=auto\n"), "{text}");
    }

    #[test]
    fn a_setting_that_would_break_another_pair_says_so() {
        let there = pair([1, 2], None, &[(DmaBuf, 9, 9), (Host, 3, 3)]);
        let text = advice(&[there, pair([2, 1], None, &[(DmaBuf, 9, 9), (Host, FAILS, 3)])]);
        assert!(text.ends_with("T=host, but only for programs that do not blit from GPU 2 to 1\n"), "{text}");
    }

    #[test]
    fn a_pair_on_which_nothing_passes_fails() {
        let text = advice(&[pair([1, 2], None, &[(DmaBuf, FAILS, 1), (Staging, 1, FAILS)])]);
        assert!(text.starts_with("FAIL") && text.contains("none passes"), "{text}");
    }
}
