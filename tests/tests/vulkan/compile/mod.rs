//! Compiling shaders and pipelines in the background.

mod batches;
mod pipelines;
pub mod recipe;
pub mod scene;
mod spirv;
mod threads;

use std::{fs, process::Command, thread};

use tandem_tests::{Driver, Rig, paths, scratch, thread_names};

const DRIVERS: [Driver; 3] = [Driver::Lavapipe22, Driver::Lavapipe25, Driver::SwiftShader];

const VERTEX: &str = include_str!("shaders/vertex.spvasm");
const FRAGMENT: &str = include_str!("shaders/fragment.spvasm");
const COMPUTE: &str = include_str!("shaders/compute.spvasm");

fn rig(driver: Driver) -> Rig {
    Rig::new().drivers(&[driver])
}

/// SPIR-V 1.0. The assembler does not validate.
fn assemble(text: &str) -> Vec<u32> {
    let folder = scratch();
    let [source, module] =
        ["spvasm", "spv"].map(|suffix| folder.join(format!("{:?}.{suffix}", thread::current().id())));
    fs::write(&source, text).unwrap();
    paths::check(Command::new("spirv-as").args(["--target-env", "spv1.0", "-o"]).args([&module, &source]));
    let bytes = fs::read(&module).unwrap();
    bytes.as_chunks().0.iter().copied().map(u32::from_ne_bytes).collect()
}

/// A new thread has its parent's name until it first runs.
fn compile_threads() -> usize {
    thread_names().iter().filter(|name| *name == "tandem-compile").count()
}
