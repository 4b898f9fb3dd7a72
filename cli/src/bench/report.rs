//! The results, as JSON and as a table.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::samples::{Goal, Quartiles, Samples, Unit};
use crate::{list, sys, table, vulkan::Vulkan};

#[derive(Serialize)]
pub struct Report {
    version: &'static str,
    system: String,
    cores: usize,
    gpus: Vec<list::Row>,
    notes: Vec<&'static str>,
    pub results: Vec<Row>,
    pub skipped: Vec<Remark>,
    pub failed: Vec<Remark>,
}

#[derive(Serialize, Deserialize)]
pub struct Remark {
    pub benchmark: String,
    pub reason: String,
}

#[derive(Serialize, Deserialize)]
pub struct Row {
    benchmark: String,
    case: String,
    unit: Unit,
    samples: usize,
    subject: Side,
    baseline: Side,
    kind: Kind,
    ratio: Quartiles,
    goal: Option<f64>,
    met: Option<bool>,
}

#[derive(Serialize, Deserialize)]
struct Side {
    name: String,
    #[serde(flatten)]
    value: Quartiles,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Kind {
    Speedup,
    Cost,
}

impl Report {
    pub fn new(vulkan: &Vulkan, is_quick: bool) -> Self {
        let gpus = list::rows(vulkan);
        let notes = [
            (
                gpus.iter().any(|gpu| gpu.kind == "cpu"),
                "Software GPUs share the CPU; hardware will give other figures.",
            ),
            (cfg!(debug_assertions), "This is a debug build, which is slow."),
            (is_quick, "This is a quick run, whose figures mean little."),
        ];
        Self {
            version: env!("CARGO_PKG_VERSION"),
            system: sys::system(),
            cores: std::thread::available_parallelism().map_or(1, usize::from),
            gpus,
            notes: notes.into_iter().filter_map(|(applies, note)| applies.then_some(note)).collect(),
            results: Vec::new(),
            skipped: Vec::new(),
            failed: Vec::new(),
        }
    }
}

impl fmt::Display for Report {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(out, "tandem {} on {}, {} cores", self.version, self.system, self.cores)?;
        for gpu in &self.gpus {
            writeln!(out, "GPU {}: {}, {}", gpu.id, gpu.name, gpu.driver_info)?;
        }
        if !self.results.is_empty() {
            let header = ["BENCHMARK", "CASE", "WHAT", "MEDIAN", "AGAINST", "MEDIAN", "RATIO", "SPREAD", "GOAL"];
            let rows = [header.map(String::from).to_vec()].into_iter().chain(self.results.iter().map(Row::cells));
            writeln!(out, "\n{}", table::render(&rows.collect::<Vec<_>>()))?;
            writeln!(out, "A ratio is the median over the rounds, and its spread is their middle half.")?;
        }
        self.notes.iter().try_for_each(|note| writeln!(out, "{note}"))?;
        for (label, remarks) in [("skipped", &self.skipped), ("FAILED", &self.failed)] {
            remarks.iter().try_for_each(|remark| writeln!(out, "{label} {}: {}", remark.benchmark, remark.reason))?;
        }
        Ok(())
    }
}

impl Row {
    pub fn new(benchmark: &str, case: &str, subject: &Samples, baseline: &Samples, goal: Goal) -> Self {
        let (kind, ratio, goal) = match goal {
            Goal::Speedup(bound) => (Kind::Speedup, baseline.over(subject), bound),
            Goal::Cost(bound) => (Kind::Cost, subject.over(baseline), bound),
        };
        let met = goal.map(|bound| match kind {
            Kind::Speedup => ratio.median >= bound,
            Kind::Cost => ratio.median <= bound,
        });
        let side = |samples: &Samples| Side { name: samples.name.clone(), value: samples.quartiles() };
        Self {
            benchmark: benchmark.into(),
            case: case.into(),
            unit: subject.unit,
            samples: subject.values.len(),
            subject: side(subject),
            baseline: side(baseline),
            kind,
            ratio,
            goal,
            met,
        }
    }

    fn cells(&self) -> Vec<String> {
        let (words, relation) = match (&self.kind, self.unit) {
            (Kind::Speedup, _) => ("as fast", ">="),
            (Kind::Cost, Unit::Seconds) => ("the time", "<="),
            (Kind::Cost, Unit::Bytes) => ("the size", "<="),
        };
        let verdict = if self.met == Some(true) { "met" } else { "MISSED" };
        vec![
            self.benchmark.clone(),
            self.case.clone(),
            self.subject.name.clone(),
            quantity(self.subject.value.median, self.unit),
            self.baseline.name.clone(),
            quantity(self.baseline.value.median, self.unit),
            format!("{:.2}x {words}", self.ratio.median),
            format!("{:.2}-{:.2}", self.ratio.low, self.ratio.high),
            self.goal.map_or("-".into(), |bound| format!("{relation} {bound:.2} {verdict}")),
        ]
    }
}

fn quantity(value: f64, unit: Unit) -> String {
    match unit {
        Unit::Seconds => table::seconds(value),
        Unit::Bytes => table::bytes(value),
    }
}
