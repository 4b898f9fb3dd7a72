//! The list of vendors that libglvnd's EGL loads.

use std::{
    env, fs,
    hash::{DefaultHasher, Hash, Hasher},
    io,
    path::{Path, PathBuf},
    process,
};

use serde_json::{Value, json};

use super::{Installation, search};

pub const VARIABLE: &str = "__EGL_VENDOR_LIBRARY_FILENAMES";
const DEFAULT_FOLDERS: &str = "/etc/glvnd/egl_vendor.d:/usr/share/glvnd/egl_vendor.d";
const TANDEM: &str = "libEGL_tandem";
const LIBRARY: &str = "libEGL_tandem.so.0";
/// Names the library by its whole path. The build and `make install` write it.
const PINNED_MANIFEST: &str = "tandem_egl_pinned.json";

/// Tandem, which answers for Mesa, and then the machine's other vendors: NVIDIA's Vulkan driver finds its cards through
/// its own.
pub fn manifests(installation: &Installation) -> Vec<PathBuf> {
    let is_other = |manifest: &PathBuf| {
        library_of(manifest).is_some_and(|library| !library.contains("libEGL_mesa") && !library.contains(TANDEM))
    };
    let ours = [own(installation)].into_iter().chain(installation.i386_egl_vendor());
    ours.chain(callers().into_iter().filter(is_other)).collect()
}

/// The machine's own vendors, led by the one whose library has `name` in it, if there is one.
pub fn with_first(name: &str) -> Option<Vec<PathBuf>> {
    let is = |name: &str, manifest: &PathBuf| library_of(manifest).is_some_and(|library| library.contains(name));
    let mut manifests = callers();
    // An outer `tandem run` has taken Mesa off the list.
    if manifests.iter().any(|manifest| is(TANDEM, manifest)) {
        manifests = installed();
    }
    manifests.sort_by_key(|manifest| !is(name, manifest));
    is(name, manifests.first()?).then_some(manifests)
}

/// What libglvnd would load without Tandem, in its order.
fn callers() -> Vec<PathBuf> {
    env::var_os(VARIABLE).map_or_else(installed, |named| env::split_paths(&named).collect())
}

fn installed() -> Vec<PathBuf> {
    let folders = env::var_os("__EGL_VENDOR_LIBRARY_DIRS").unwrap_or(DEFAULT_FOLDERS.into());
    let mut manifests = Vec::new();
    for entries in env::split_paths(&folders).filter_map(|folder| fs::read_dir(folder).ok()) {
        let mut found: Vec<PathBuf> = entries.flatten().map(|entry| entry.path()).collect();
        found.retain(|path| path.extension().is_some_and(|extension| extension == "json"));
        found.sort();
        manifests.extend(found);
    }
    manifests
}

fn library_of(manifest: &Path) -> Option<String> {
    let json: Value = serde_json::from_slice(&fs::read(manifest).ok()?).ok()?;
    json["ICD"]["library_path"].as_str().map(String::from)
}

/// A manifest that holds after a launcher has reset the library path. Before 1.7 libglvnd takes no relative path, so an
/// installation that has moved needs one written for it.
fn own(installation: &Installation) -> PathBuf {
    let library = installation.runtime.join(LIBRARY);
    let is_right = |manifest: &Path| {
        let named = library_of(manifest).map(PathBuf::from);
        named.and_then(|named| named.parent()?.canonicalize().ok()) == installation.runtime.canonicalize().ok()
    };
    let pinned = installation.runtime.join(PINNED_MANIFEST);
    if is_right(&pinned) {
        return pinned;
    }
    let in_cache = cached_manifest(&library).filter(|cached| is_right(cached) || write(cached, &library).is_ok());
    in_cache.unwrap_or_else(|| installation.egl_vendor())
}

fn cached_manifest(library: &Path) -> Option<PathBuf> {
    let cache =
        search::variable("XDG_CACHE_HOME").map(PathBuf::from).or_else(|| Some(env::home_dir()?.join(".cache")))?;
    let mut hasher = DefaultHasher::new();
    library.hash(&mut hasher);
    let manifest = cache.join(format!("tandem/egl-{:016x}.json", hasher.finish()));
    (manifest.is_absolute() && env::join_paths([&manifest]).is_ok()).then_some(manifest)
}

fn write(manifest: &Path, library: &Path) -> io::Result<()> {
    let library = library.to_str().ok_or(io::ErrorKind::InvalidData)?;
    fs::create_dir_all(manifest.with_file_name(""))?;
    // Another `tandem run` may be reading it.
    let draft = manifest.with_extension(process::id().to_string());
    fs::write(&draft, json!({ "file_format_version": "1.0.0", "ICD": { "library_path": library } }).to_string())?;
    fs::rename(draft, manifest)
}
