//! Writes, from the Khronos registry and `commands.txt`, the calls into the GL stack, what the command stream knows of
//! each function, and the wrappers that programs get.

mod calls;
mod classes;
mod registry;
mod wrappers;

use std::{env, fs, path::Path};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

fn main() -> Result<()> {
    let (core, all) = (registry::read(false), registry::read(true));
    let functions = registry::functions(&all);
    let files = [
        ("types.rs", calls::types(&core)?),
        ("calls.rs", calls::calls(&core, &functions)?),
        ("classes.rs", classes::table(&all, &functions)?),
        ("wrappers.rs", wrappers::wrappers(&functions)?),
    ];
    let folder = env::var("OUT_DIR")?;
    for (name, text) in files {
        fs::write(Path::new(&folder).join(name), text)?;
    }
    println!("cargo::rerun-if-changed=build");
    Ok(())
}
