//! Tests of what only Windows has: the registry, `tandem.exe`'s own commands, and a `run` with no `exec`.

#![cfg(windows)]

mod deploy;
mod install;
mod run;
mod settings;
mod tools;
mod unelevated;

use std::{
    ffi::OsStr,
    path::Path,
    process::{Command, Output},
    sync::{PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard},
};

use tandem_tests::paths;

/// All tests share one registry.
static REGISTRY: RwLock<()> = RwLock::new(());

fn read_registry() -> RwLockReadGuard<'static, ()> {
    REGISTRY.read().unwrap_or_else(PoisonError::into_inner)
}

fn change_registry() -> RwLockWriteGuard<'static, ()> {
    REGISTRY.write().unwrap_or_else(PoisonError::into_inner)
}

fn tandem(arguments: impl IntoIterator<Item: AsRef<OsStr>>) -> Command {
    copy_of_tandem(&paths::tandem(), arguments)
}

fn copy_of_tandem(program: &Path, arguments: impl IntoIterator<Item: AsRef<OsStr>>) -> Command {
    let mut command = Command::new(program);
    command.args(arguments);
    command
}

fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into_owned()
}

/// Returns the standard output.
#[track_caller]
fn succeeds(command: &mut Command) -> String {
    let Output { status, stdout, stderr } = command.output().unwrap();
    assert!(status.success(), "{command:?}: {status}\n{}{}", text(&stdout), text(&stderr));
    text(&stdout)
}

#[track_caller]
fn fails(command: &mut Command, status: i32, message: &str) {
    let output = command.output().unwrap();
    let printed = text(&output.stdout) + &text(&output.stderr);
    assert!(
        output.status.code() == Some(status) && printed.contains(message),
        "{command:?}: {}\n{printed}",
        output.status
    );
}

/// The GPUs of `tandem list --json`.
#[track_caller]
fn listed(command: &mut Command) -> Vec<serde_json::Value> {
    let listing: serde_json::Value = serde_json::from_str(&succeeds(command.args(["list", "--json"]))).unwrap();
    listing["gpus"].as_array().unwrap().clone()
}

#[track_caller]
fn listed_ids(command: &mut Command) -> Vec<u64> {
    listed(command).iter().map(|gpu| gpu["id"].as_u64().unwrap()).collect()
}
