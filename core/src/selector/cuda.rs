//! `CUDA_VISIBLE_DEVICES`, by which schedulers give a job its GPUs.

use std::str::FromStr;

use super::{SelectError, Selection, Selector, Term, syntax, uuid_text};
use crate::{gpu::Uuid, settings::words::quoted};

pub const VISIBLE_DEVICES: &str = "CUDA_VISIBLE_DEVICES";

#[derive(Clone, Debug, PartialEq, Eq)]
enum Device {
    /// Into CUDA's own order of the machine's GPUs.
    Index(usize),
    /// A UUID's first digits.
    Uuid(String),
}

/// The variable's value: at least one device, each with its spelling.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct VisibleDevices(Vec<(String, Device)>);

impl FromStr for VisibleDevices {
    type Err = SelectError;

    fn from_str(list: &str) -> Result<Self, SelectError> {
        let mut devices = Vec::new();
        for text in list.trim().trim_end_matches(',').split(',') {
            let word = text.trim().to_lowercase();
            let device = match (word.parse::<i32>().map(usize::try_from), syntax::uuid(&word, 32)) {
                (_, Some(Selector::Uuid(digits))) => Device::Uuid(digits),
                (Ok(Ok(index)), _) => Device::Index(index),
                // For CUDA these end the list.
                (Ok(Err(_)), _) => break,
                _ if ["", "none", "void", "nodevfiles"].contains(&word.as_str()) => break,
                _ => return Err(SelectError(format!("{} is neither an index nor a UUID", quoted(text)))),
            };
            devices.push((quoted(text), device));
        }
        if devices.is_empty() {
            return Err(SelectError(format!("{} hides every GPU", quoted(list))));
        }
        Ok(Self(devices))
    }
}

impl VisibleDevices {
    /// `ask_cuda` gives the machine's GPUs in CUDA's order. It is called only for indexes.
    pub fn selection(&self, ask_cuda: impl Fn() -> Result<Vec<Uuid>, String>) -> Result<Selection, SelectError> {
        let mut terms = Vec::new();
        for (shown, device) in &self.0 {
            let (shown, digits) = match device {
                Device::Uuid(digits) => (shown.clone(), digits.clone()),
                Device::Index(index) => {
                    let all = ask_cuda().map_err(|reason| {
                        let advice = "use the UUIDs of `nvidia-smi -L`";
                        SelectError(format!("only CUDA knows which GPU {shown} is, and {reason}; {advice}"))
                    })?;
                    match all.get(*index) {
                        Some(uuid) => (format!("{shown}, which for CUDA is GPU-{},", uuid_text(uuid)), digits(uuid)),
                        None if terms.is_empty() => {
                            return Err(SelectError(format!("{shown} is past CUDA's {} devices", all.len())));
                        }
                        // CUDA keeps the devices before an index that it lacks.
                        None => break,
                    }
                }
            };
            terms.push(Term { shown, selector: Selector::Uuid(digits), excludes: false });
        }
        Ok(Selection(terms))
    }

    /// What CUDA shows a process of `all`, the machine's GPUs in its order.
    pub fn filter(&self, all: &[Uuid]) -> Vec<Uuid> {
        let find = |(_, device): &(String, Device)| match device {
            Device::Index(index) => all.get(*index).copied(),
            Device::Uuid(start) => all.iter().copied().find(|uuid| digits(uuid).starts_with(start)),
        };
        self.0.iter().map_while(find).collect()
    }
}

fn digits(uuid: &Uuid) -> String {
    uuid_text(uuid).replace('-', "")
}
