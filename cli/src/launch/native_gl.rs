//! `--native-gl`: the vendor's own GL driver, put on the chosen card by the switches that Mesa and NVIDIA document.

use anyhow::{Result, bail, ensure};

use super::{
    Environment, egl_vendors,
    probe::{self, Card},
    search,
};

const NVIDIA: u32 = 0x10DE;
const GLX_VENDOR: &str = "__GLX_VENDOR_LIBRARY_NAME";
const OFFLOAD: &str = "__NV_PRIME_RENDER_OFFLOAD";
const PROVIDER: &str = "__NV_PRIME_RENDER_OFFLOAD_PROVIDER";
const INSTEAD: &str = "without --native-gl, Zink can run there";

impl Environment {
    /// Moves OpenGL to the first of the chosen GPUs, or fails. With no choice it stays where it is.
    pub fn add_native_gl(&mut self) -> Result<()> {
        if !self.sources().resolve(&[]).0.selects_gpus() {
            return Ok(());
        }
        let card = probe::ask(self)?.cards.swap_remove(0);
        for switch in ["DRI_PRIME", OFFLOAD, "LIBGL_ALWAYS_SOFTWARE", "MESA_LOADER_DRIVER_OVERRIDE", "GALLIUM_DRIVER"] {
            self.remove(switch);
        }
        let vendor = if has_nvidias_driver(&card) { "nvidia" } else { "mesa" };
        if vendor == "nvidia" {
            // The X server names the cards, in a way that says nothing of their PCI addresses.
            ensure!(
                search::variable(PROVIDER).is_some() || self.others(&card)?.iter().all(|it| !has_nvidias_driver(it)),
                "NVIDIA's GL has no switch for one of several cards by its address: set {PROVIDER} to the name that \
                 `xrandr --listproviders` gives {card}; {INSTEAD}"
            );
            self.set(OFFLOAD, "1");
        } else if let Some(pci) = &card.pci {
            self.set("DRI_PRIME", format!("pci-{}", pci.replace([':', '.'], "_")));
        } else if card.is_cpu {
            ensure!(card.driver == "llvmpipe", "{card} has no GL driver of its own; {INSTEAD}");
            self.set("LIBGL_ALWAYS_SOFTWARE", "1");
            self.set("GALLIUM_DRIVER", "llvmpipe");
        } else if self.others(&card)?.iter().any(|other| !other.is_cpu) {
            bail!("{card} has no PCI address by which to name it to Mesa; {INSTEAD}");
        }
        self.set(GLX_VENDOR, vendor);
        let Some(manifests) = egl_vendors::with_first(&format!("libEGL_{vendor}")) else {
            bail!("the GL driver of {card} is not installed: libglvnd has no vendor libEGL_{vendor}; {INSTEAD}");
        };
        self.set(egl_vendors::VARIABLE, std::env::join_paths(manifests)?);
        Ok(())
    }

    /// The machine's other GPUs, chosen or not.
    fn others(&self, card: &Card) -> Result<Vec<Card>> {
        let mut everything = self.clone();
        everything.set("VK_TANDEM_AFFINITY_GPUS", "all");
        everything.set("VK_TANDEM_AFFINITY_CUDA_VISIBLE_DEVICES", "false");
        Ok(probe::ask(&everything)?.cards.into_iter().filter(|other| other.id != card.id).collect())
    }
}

fn has_nvidias_driver(card: &Card) -> bool {
    card.vendor_id == NVIDIA && card.driver != "NVK"
}
