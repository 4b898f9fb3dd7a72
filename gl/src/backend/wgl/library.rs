//! Finds Zink's library, and loads it once for each GPU.

use std::{
    env, fs, io,
    path::{Path, PathBuf},
    time::{Duration, UNIX_EPOCH},
};

use tandem_core::gpu::GpuId;
use tandem_layer::settings;

use crate::{
    Error, ErrorKind, Result,
    sys::{self, Library},
};

const FILE_NAME: &str = "libgallium_wgl.dll";
/// After this a copy may be that of a Zink that is gone.
const LIFETIME_OF_COPIES: Duration = Duration::from_secs(30 * 24 * 60 * 60);

/// An instance of the library that nobody has used.
pub(super) fn load_unused(gpu: GpuId) -> Result<Library> {
    let original = find()?;
    let path = if sys::loaded_module(&original).is_none() {
        original
    } else {
        copy_for(&original, gpu).map_err(|error| {
            let reason = format!("cannot copy {} to {} for GPU {gpu}: {error}", original.display(), cache().display());
            Error::new(ErrorKind::Unavailable, reason)
        })?
    };
    Library::open(path, "it must be Mesa's library for 64-bit Windows, with the DLLs that it needs beside it")
}

fn find() -> Result<PathBuf> {
    let folders: Vec<PathBuf> = match &settings::get().zink {
        Some(file) if file.is_file() => return Ok(std::path::absolute(file).unwrap_or_else(|_| file.clone())),
        Some(folder) => std::path::absolute(folder).into_iter().collect(),
        None => {
            let files = [sys::loaded_module("opengl32.dll"), env::current_exe().ok(), sys::loaded_module("tandem.dll")];
            let mut folders: Vec<_> =
                files.iter().flatten().filter_map(|file| file.parent()).map(Path::to_owned).collect();
            folders.dedup();
            folders
        }
    };
    folders.iter().map(|folder| folder.join(FILE_NAME)).find(|file| file.is_file()).ok_or_else(|| {
        let searched: Vec<_> = folders.iter().map(|folder| folder.display().to_string()).collect();
        let remedy = "put Mesa's beside the program, or name its folder in the zink setting";
        Error::new(
            ErrorKind::Unavailable,
            format!("no Zink: {FILE_NAME} is not in {}; {remedy}", searched.join(" or ")),
        )
    })
}

fn cache() -> PathBuf {
    env::var_os("LOCALAPPDATA").map_or_else(env::temp_dir, PathBuf::from).join("Tandem").join("zink")
}

/// Windows loads a file only once, even through a link. The copy is kept for later processes.
fn copy_for(original: &Path, gpu: GpuId) -> io::Result<PathBuf> {
    let (folder, facts) = (cache(), fs::metadata(original)?);
    let version = facts.modified()?.duration_since(UNIX_EPOCH).unwrap_or_default().as_nanos();
    let copy = folder.join(format!("zink-{:x}-{version:x}-{gpu}.dll", facts.len()));
    if fs::metadata(&copy).is_ok_and(|copied| copied.len() == facts.len()) {
        return Ok(copy);
    }
    fs::create_dir_all(&folder)?;
    remove_old_copies(&folder);
    let partial = copy.with_extension(format!("{}.partial", std::process::id()));
    let written = io::copy(&mut fs::File::open(original)?, &mut fs::File::create(&partial)?);
    match written.and_then(|_| fs::rename(&partial, &copy)) {
        Ok(()) => Ok(copy),
        Err(error) => {
            let _ = fs::remove_file(&partial);
            // Another process may have been faster, and has its copy loaded.
            if fs::metadata(&copy).is_ok_and(|copied| copied.len() == facts.len()) { Ok(copy) } else { Err(error) }
        }
    }
}

/// Windows refuses to remove those that are loaded.
fn remove_old_copies(folder: &Path) {
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        let age = entry.metadata().and_then(|facts| facts.modified()).ok().and_then(|time| time.elapsed().ok());
        if age.is_some_and(|age| age > LIFETIME_OF_COPIES) {
            let _ = fs::remove_file(entry.path());
        }
    }
}
