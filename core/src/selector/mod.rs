//! Choosing GPUs by what a user knows of them. A choice is honoured or it fails: it never becomes another GPU.

mod cuda;
mod describe;
mod syntax;
#[cfg(test)]
mod tests;

use std::str::FromStr;

pub use cuda::{VISIBLE_DEVICES, VisibleDevices};
use describe::candidates;
pub use describe::{kind_name, same_card, uuid_text};
use syntax::Selector;

use crate::{
    gpu::Gpu,
    settings::words::{plain, quoted, unquote},
};

/// The names by which people know drivers that report another.
const DRIVER_ALIASES: [(&str, &str); 4] = [
    ("lavapipe", "llvmpipe"),
    ("lvp", "llvmpipe"),
    ("anv", "intel open-source mesa driver"),
    ("amdvlk", "amd open-source driver"),
];

/// Says what is wrong and, where there are GPUs to choose from, lists them.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct SelectError(pub(crate) String);

#[derive(Clone, Debug, PartialEq, Eq)]
struct Term {
    /// As the user wrote it, in quotes.
    shown: String,
    selector: Selector,
    excludes: bool,
}

/// A list of selectors.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Selection(Vec<Term>);

impl FromStr for Selection {
    type Err = SelectError;

    fn from_str(list: &str) -> Result<Self, SelectError> {
        let term = |text: &str| {
            let text = unquote(text);
            let excluded = text.strip_prefix('!');
            let selector = Selector::parse(unquote(excluded.unwrap_or(text)))
                .map_err(|reason| SelectError(format!("{} is no GPU selector: {reason}", quoted(text))))?;
            Ok(Term { shown: quoted(text), selector, excludes: excluded.is_some() })
        };
        let list = plain(list);
        let list = list.trim();
        syntax::split(list.strip_suffix(',').unwrap_or(list)).into_iter().map(term).collect::<Result<_, _>>().map(Self)
    }
}

impl Selection {
    /// Whether it names the GPUs to use, and not only those to leave out.
    pub fn names_gpus(&self) -> bool {
        self.0.iter().any(|term| !term.excludes)
    }

    /// The chosen GPUs: at least one, each once, in the order of the selectors and then of `gpus`.
    pub fn choose(&self, gpus: &[Gpu]) -> Result<Vec<Gpu>, SelectError> {
        let mut chosen: Vec<&Gpu> = if self.names_gpus() { Vec::new() } else { gpus.iter().collect() };
        let mut excluded = Vec::new();
        for term in &self.0 {
            let list = if term.excludes { &mut excluded } else { &mut chosen };
            for gpu in term.matches(gpus)? {
                if !list.contains(&gpu) {
                    list.push(gpu);
                }
            }
        }
        chosen.retain(|gpu| !excluded.contains(gpu));
        if chosen.is_empty() {
            return Err(SelectError(format!("the exclusions leave no GPU. The GPUs are:{}", candidates(gpus))));
        }
        Ok(chosen.into_iter().cloned().collect())
    }
}

impl Term {
    fn matches<'a>(&self, gpus: &'a [Gpu]) -> Result<Vec<&'a Gpu>, SelectError> {
        let selector = match &self.selector {
            Selector::Word(word) if !gpus.iter().any(|gpu| self.selector.fits(gpu)) => &Selector::Driver(word.clone()),
            selector => selector,
        };
        let found: Vec<&Gpu> = gpus.iter().filter(|gpu| selector.fits(gpu)).collect();
        let shown = &self.shown;

        // A type cannot be misspelt, so "!cpu" may stand in a file for machines with and without one.
        if found.is_empty() && !(self.excludes && matches!(selector, Selector::Kind(_))) {
            return Err(SelectError(format!("{shown} matches no GPU. The GPUs are:{}", candidates(gpus))));
        }
        if !self.excludes && selector.means_one_card() && found.iter().any(|gpu| !same_card(gpu, found[0])) {
            let advice = "Choose by id or PCI address, or take them all by driver or type";
            return Err(SelectError(format!("{shown} matches several GPUs. {advice}:{}", candidates(found))));
        }
        Ok(found)
    }
}

impl Selector {
    fn means_one_card(&self) -> bool {
        !matches!(self, Self::All | Self::Model { .. } | Self::Kind(_) | Self::Driver(_))
    }

    fn fits(&self, gpu: &Gpu) -> bool {
        let facts = &gpu.facts;
        match self {
            Self::All => true,
            Self::Id(id) => gpu.id == *id,
            Self::Pci { domain, place } => facts.pci.is_some_and(|pci| {
                domain.is_none_or(|domain| domain == pci.domain) && *place == [pci.bus, pci.device, pci.function]
            }),
            Self::Uuid(digits) => uuid_text(&facts.device_uuid).replace('-', "").starts_with(digits),
            Self::Luid(luid) => facts.luid == Some(*luid),
            Self::DrmCard(minor) => facts.drm_card == Some(*minor),
            Self::DrmRender(minor) => facts.drm_render == Some(*minor),
            Self::Model { vendor, device } => {
                facts.vendor_id == *vendor && device.is_none_or(|device| device == facts.device_id)
            }
            Self::Kind(kind) => facts.kind == *kind,
            Self::Driver(wanted) => {
                let wanted =
                    DRIVER_ALIASES.iter().find(|(alias, _)| alias == wanted).map_or(&**wanted, |alias| alias.1);
                let driver = facts.driver_name.to_lowercase();
                driver == wanted || driver.split(' ').next() == Some(wanted)
            }
            Self::Name(part) | Self::Word(part) => facts.name.to_lowercase().contains(part),
        }
    }
}
