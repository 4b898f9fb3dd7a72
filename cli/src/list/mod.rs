//! `tandem list`.

mod outputs;

use std::{env, process::ExitCode};

use anyhow::Result;
use outputs::Output;
use serde::Serialize;
use tandem_core::{
    gpu::Gpu,
    selector::{kind_name, same_card, uuid_text},
    settings::Sources,
};

use crate::{
    launch::{self, GpuOptions},
    table,
    vulkan::{Vulkan, version_text},
};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    gpus: GpuOptions,
    /// Print JSON, with more about each GPU
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct Listing {
    gpus: Vec<Row>,
    transports: Vec<Pair>,
}

#[derive(Serialize)]
pub struct Row {
    pub id: u32,
    pub name: String,
    #[serde(rename = "type")]
    pub kind: &'static str,
    vendor: Option<&'static str>,
    pub vendor_id: u32,
    pub device_id: u32,
    pub driver: String,
    pub driver_info: String,
    pub vulkan_version: String,
    pub pci_address: Option<String>,
    uuid: String,
    luid: Option<String>,
    drm_card: Option<String>,
    drm_render: Option<String>,
    memory_bytes: u64,
    /// The other entries that are this card under another driver.
    same_card_as: Vec<u32>,
    outputs: Vec<Output>,
}

#[derive(Serialize)]
struct Pair {
    from: u32,
    to: u32,
    transport: Option<&'static str>,
}

pub fn run(args: &Args) -> Result<ExitCode> {
    launch::enter(&args.gpus, None)?;
    let mut vulkan = Vulkan::open()?;
    let (settings, _) = Sources::read(env::vars_os()).resolve(&[]);
    if !settings.selects_gpus() {
        vulkan.gpus.sort_by_key(|gpu| gpu.id);
    }
    let mut listing = Listing { gpus: rows(&vulkan), transports: pairs(&vulkan) };
    let mut outputs = warn("no list of outputs", outputs::by_gpu()).unwrap_or_default();
    for row in &mut listing.gpus {
        row.outputs = outputs.remove(&row.id).unwrap_or_default();
    }

    if args.json {
        println!("{}", serde_json::to_string_pretty(&listing)?);
    } else {
        print!("{}", listing.text());
        if settings.selects_gpus() && args.gpus.gpu.is_empty() {
            let origin = if settings.gpus.is_some() { &settings.gpus_origin } else { "CUDA_VISIBLE_DEVICES" };
            println!("\nThese are the GPUs that {origin} chooses.");
        }
    }
    Ok(ExitCode::SUCCESS)
}

/// One broken GPU must not hide the others.
fn warn<T>(subject: &str, result: Result<T>) -> Option<T> {
    result.inspect_err(|error| eprintln!("tandem: warning: {subject}: {error:#}")).ok()
}

/// With no outputs yet.
pub fn rows(vulkan: &Vulkan) -> Vec<Row> {
    let gpus: Vec<Gpu> = vulkan.gpus.iter().map(|gpu| Gpu { id: gpu.id, facts: gpu.facts.clone() }).collect();
    let row = |gpu @ Gpu { id, facts }: &Gpu| Row {
        id: id.get(),
        name: facts.name.clone(),
        kind: kind_name(facts.kind),
        vendor: facts.vendor_name(),
        vendor_id: facts.vendor_id,
        device_id: facts.device_id,
        driver: facts.driver_name.clone(),
        driver_info: facts.driver_info.clone(),
        vulkan_version: version_text(facts.api_version),
        pci_address: facts.pci.map(|pci| pci.to_string()),
        uuid: uuid_text(&facts.device_uuid),
        luid: facts.luid.map(|luid| luid.to_string()),
        drm_card: facts.drm_card.map(|minor| format!("/dev/dri/card{minor}")),
        drm_render: facts.drm_render.map(|minor| format!("/dev/dri/renderD{minor}")),
        memory_bytes: facts.memory_bytes,
        same_card_as: gpus.iter().filter(|it| it.id != *id && same_card(gpu, it)).map(|it| it.id.get()).collect(),
        outputs: Vec::new(),
    };
    gpus.iter().map(row).collect()
}

fn pairs(vulkan: &Vulkan) -> Vec<Pair> {
    if vulkan.gpus.len() < 2 {
        return Vec::new();
    }
    let devices = vulkan.gpus.iter().map(|gpu| (gpu.id.get(), warn(&format!("GPU {}", gpu.id), vulkan.device(gpu))));
    let devices: Vec<_> = devices.collect();
    let mut pairs = Vec::new();
    for (from, source) in &devices {
        for (to, destination) in devices.iter().filter(|(to, _)| to != from) {
            let both = source.as_ref().zip(destination.as_ref());
            let transport = both.and_then(|(a, b)| warn(&format!("GPU {from} to {to}"), a.transport_to(b)));
            pairs.push(Pair { from: *from, to: *to, transport: transport.map(|transport| transport.name()) });
        }
    }
    pairs
}

impl Listing {
    fn text(&self) -> String {
        let header = ["ID", "NAME", "TYPE", "DRIVER", "PCI ADDRESS", "MEMORY", "OUTPUTS"].map(String::from).to_vec();
        let mut text = table::render(&[vec![header], self.gpus.iter().map(Row::cells).collect()].concat());
        for row in &self.gpus {
            if let Some(first) = row.same_card_as.iter().min().filter(|&&first| first < row.id) {
                text += &format!("GPU {} is the same card as GPU {first}, under another driver.\n", row.id);
            }
        }
        if !self.transports.is_empty() {
            text += &format!("\n{}", self.transport_table());
        }
        text
    }

    fn transport_table(&self) -> String {
        let ids = || self.gpus.iter().map(|row| row.id);
        let cell = |from, to| match self.transports.iter().find(|pair| (pair.from, pair.to) == (from, to)) {
            Some(pair) => pair.transport.unwrap_or("none").to_owned(),
            None => "-".to_owned(),
        };
        let mut rows = vec![["TRANSPORT".into()].into_iter().chain(ids().map(|to| format!("to {to}"))).collect()];
        rows.extend(
            ids().map(|from| [format!("from {from}")].into_iter().chain(ids().map(|to| cell(from, to))).collect()),
        );
        table::render(&rows)
    }
}

impl Row {
    fn cells(&self) -> Vec<String> {
        let outputs: Vec<&str> = self.outputs.iter().map(|output| output.name.as_str()).collect();
        // What follows in brackets is a compiler's version or a commit.
        let version = self.driver_info.split(" (").next().unwrap_or_default();
        vec![
            self.id.to_string(),
            self.name.clone(),
            self.kind.into(),
            format!("{} {version}", self.driver),
            self.pci_address.clone().unwrap_or("-".into()),
            format!("{:.1} GiB", self.memory_bytes as f64 / f64::from(1 << 30)),
            if outputs.is_empty() { "-".into() } else { outputs.join(", ") },
        ]
    }
}
