//! `tandem deploy`. A record in the program's folder says which files are Tandem's, so that no other is ever lost.

use std::{
    collections::BTreeMap,
    fs, io,
    path::{Component, Path, PathBuf},
};

use anyhow::{Context, Result, ensure};
use clap::ValueHint;

use crate::launch::{
    Installation, search,
    windows::{EGL, GLES, OPENGL, ZINK},
};

const RECORD: &str = "tandem-deployed.json";
const BACKUP_SUFFIX: &str = ".before-tandem";
/// Where Tandem's `libEGL.dll` looks for ANGLE.
const ANGLE_FOLDER: &str = "angle";
const LOADER: &str = "vulkan-1.dll";

#[derive(clap::Args)]
pub struct Args {
    /// The folder of the program's .exe
    #[arg(value_name = "DIR", value_hint = ValueHint::DirPath)]
    folder: PathBuf,
    /// Deploy for EGL and OpenGL ES, on the ANGLE build in this folder, which may be the program's own
    #[arg(long, value_name = "FOLDER", value_hint = ValueHint::DirPath)]
    angle: Option<PathBuf>,
    /// Set files of the same names aside, as NAME.before-tandem
    #[arg(long)]
    force: bool,
    /// Remove what was deployed, and put back what was set aside
    #[arg(long, conflicts_with_all = ["force", "angle"])]
    undo: bool,
}

/// The checksum of each deployed file, by name.
type Record = BTreeMap<String, u32>;

pub fn run(args: &Args) -> Result<()> {
    ensure!(args.folder.is_dir(), "{} is no folder; name the one that holds the program", args.folder.display());
    let path = args.folder.join(RECORD);
    let record: Record = match read(&path)? {
        Some(json) => serde_json::from_slice(&json).with_context(|| format!("{} is damaged", path.display()))?,
        None => Record::new(),
    };
    let is_inside = |name: &String| Path::new(name).components().all(|part| matches!(part, Component::Normal(_)));
    ensure!(record.keys().all(is_inside), "{} names a file outside its folder", path.display());
    if args.undo { undo(&args.folder, &record) } else { deploy(args, record) }
}

/// Each file's name in the program's folder, and where it comes from.
fn sources(installation: &Installation, angle: Option<&Path>) -> Result<Vec<(String, PathBuf)>> {
    let own = |name: &str| (name.to_owned(), installation.folder.join(name));
    let Some(angle) = angle else {
        // Zink may also come from the settings, or lie beside the program already.
        let zink = Some(own(ZINK)).filter(|(_, file)| file.exists());
        return Ok([own(OPENGL)].into_iter().chain(zink).collect());
    };
    // An earlier deployment may have set the program's ANGLE aside.
    let library = [backup_of(&angle.join(GLES)), angle.join(GLES)].into_iter().find(|file| file.exists());
    let library = library.with_context(|| format!("{} is no ANGLE build: it has no {GLES}", angle.display()))?;
    ensure!(read(&library)? != read(&own(GLES).1)?, "{} is Tandem's own, and not ANGLE", library.display());
    // Some builds of ANGLE take no Vulkan loader but the one beside them.
    let loader = Some((LOADER, angle.join(LOADER))).filter(|(_, file)| file.exists());
    let of_angle = loader.into_iter().chain([(GLES, library)]);
    Ok(of_angle.map(|(name, file)| (format!(r"{ANGLE_FOLDER}\{name}"), file)).chain([own(GLES), own(EGL)]).collect())
}

fn deploy(Args { folder, angle, force, .. }: &Args, mut record: Record) -> Result<()> {
    let installation = Installation::find()?;
    ensure!(folder.canonicalize()? != installation.folder.canonicalize()?, "that is Tandem's own folder");

    // Nothing changes until it is known that everything may.
    let (mut copies, mut in_the_way) = (Vec::new(), Vec::new());
    for (name, source) in sources(&installation, angle.as_deref())? {
        let bytes = read(&source)?.with_context(|| format!("{} is missing", source.display()))?;
        let target = folder.join(&name);
        match read(&target)? {
            Some(present) if present == bytes => continue,
            Some(present) if record.get(&name) != Some(&crc32fast::hash(&present)) => {
                ensure!(*force, "{} exists; --force sets it aside until --undo", target.display());
                let backup = backup_of(&target);
                ensure!(!backup.exists(), "{} exists too; move one of the two away", backup.display());
                in_the_way.push(target.clone());
            }
            _ => {}
        }
        copies.push((name, bytes));
    }

    for (name, bytes) in copies {
        let target = folder.join(&name);
        // A running program's DLL cannot be replaced, and a full disk must not leave half of one.
        let partial = folder.join(format!("{name}.partial"));
        let mut place = || {
            fs::create_dir_all(target.parent().unwrap_or(folder))?;
            fs::write(&partial, &bytes)?;
            let mut changed = record.clone();
            changed.insert(name.clone(), crc32fast::hash(&bytes));
            if in_the_way.contains(&target) {
                write_record(folder, &changed)?;
                fs::rename(&target, backup_of(&target))?;
            }
            fs::rename(&partial, &target)?;
            record = changed;
            write_record(folder, &record)
        };
        place()
            .inspect_err(|_| _ = fs::remove_file(&partial))
            .with_context(|| format!("cannot write {}", target.display()))?;
        println!("Wrote {}", target.display());
    }
    if search::registered().is_empty() {
        println!("Run `tandem install` too, or start the program with `tandem run`.");
    }
    Ok(())
}

fn undo(folder: &Path, record: &Record) -> Result<()> {
    if record.is_empty() {
        println!("Nothing is deployed in {}", folder.display());
        return Ok(());
    }
    for (name, &checksum) in record {
        let target = folder.join(name);
        match read(&target)? {
            Some(present) if crc32fast::hash(&present) != checksum => {
                println!("Kept {}, which has changed since it was deployed", target.display());
                continue;
            }
            Some(_) => {
                fs::remove_file(&target).with_context(|| format!("cannot remove {}", target.display()))?;
                println!("Removed {}", target.display());
            }
            None => {}
        }
        let backup = backup_of(&target);
        if backup.exists() {
            fs::rename(&backup, &target).with_context(|| format!("cannot put {} back", backup.display()))?;
            println!("Put back {}", target.display());
        }
    }
    if record.keys().any(|name| Path::new(name).starts_with(ANGLE_FOLDER)) {
        // This fails, as it should, if the folder holds anything else.
        let _ = fs::remove_dir(folder.join(ANGLE_FOLDER));
    }
    Ok(fs::remove_file(folder.join(RECORD))?)
}

fn write_record(folder: &Path, record: &Record) -> io::Result<()> {
    fs::write(folder.join(RECORD), serde_json::to_vec_pretty(record)?)
}

fn backup_of(file: &Path) -> PathBuf {
    let mut path = file.as_os_str().to_owned();
    path.push(BACKUP_SUFFIX);
    path.into()
}

/// `None` if there is no such file.
fn read(file: &Path) -> Result<Option<Vec<u8>>> {
    match fs::read(file) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        result => result.map(Some).with_context(|| format!("cannot read {}", file.display())),
    }
}
