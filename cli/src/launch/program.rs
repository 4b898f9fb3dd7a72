//! The file that a command line starts.

use std::{
    env,
    ffi::OsStr,
    fs::File,
    io::Read,
    os::unix::{ffi::OsStrExt, fs::PermissionsExt},
    path::{Path, PathBuf},
};

/// Looks `name` up as a shell does, and follows links.
pub fn find(name: &OsStr) -> Option<PathBuf> {
    let is_program =
        |path: &PathBuf| path.metadata().is_ok_and(|it| it.is_file() && it.permissions().mode() & 0o111 != 0);
    let path = if name.as_bytes().contains(&b'/') {
        Some(name.into()).filter(is_program)
    } else {
        env::split_paths(&env::var_os("PATH")?).map(|folder| folder.join(name)).find(is_program)
    };
    path?.canonicalize().ok()
}

pub fn is_32_bit(program: &Path) -> bool {
    let mut start = [0; 5];
    File::open(program).and_then(|mut file| file.read_exact(&mut start)).is_ok() && start == *b"\x7fELF\x01"
}
