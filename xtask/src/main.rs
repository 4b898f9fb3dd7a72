//! `cargo run -p xtask` rewrites every generated file; with `--check` it fails if one is out of date.

mod bindings;
mod header;
mod registry;
mod settings;

use std::{error::Error, fs, path::Path, process::ExitCode};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// A generated file: its path from the workspace root, and its text.
type Generated = (&'static str, String);

fn main() -> Result<ExitCode> {
    let check = std::env::args().any(|argument| argument == "--check");
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");

    let mut files = Vec::new();
    files.extend(bindings::generate()?);
    files.extend(header::generate()?);
    files.extend(registry::generate(&root)?);
    files.extend(settings::generate()?);

    let mut status = ExitCode::SUCCESS;
    for (path, text) in files {
        if fs::read_to_string(root.join(path)).is_ok_and(|stored| stored == text) {
            continue;
        }
        if check {
            eprintln!("{path} is out of date: run `cargo run -p xtask`");
            status = ExitCode::FAILURE;
        } else {
            fs::write(root.join(path), text)?;
        }
    }
    Ok(status)
}
