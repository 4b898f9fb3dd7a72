//! `tandem deploy`. A record in the program's folder says which files are Tandem's, so that no other is ever lost.

use std::{
    collections::BTreeMap,
    fs, io,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, ensure};
use clap::ValueHint;

use crate::launch::{Installation, search};

const RECORD: &str = "tandem-deployed.json";
const BACKUP_SUFFIX: &str = ".before-tandem";

#[derive(clap::Args)]
pub struct Args {
    /// The folder of the program's .exe
    #[arg(value_name = "DIR", value_hint = ValueHint::DirPath)]
    folder: PathBuf,
    /// Set files of the same names aside, as NAME.before-tandem
    #[arg(long)]
    force: bool,
    /// Remove what was deployed, and put back what was set aside
    #[arg(long, conflicts_with = "force")]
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
    let is_plain_name = |name: &String| Path::new(name).file_name() == Some(name.as_ref());
    ensure!(record.keys().all(is_plain_name), "{} names a file outside its folder", path.display());
    if args.undo { undo(&args.folder, &record) } else { deploy(&args.folder, record, args.force) }
}

fn deploy(folder: &Path, mut record: Record, force: bool) -> Result<()> {
    let installation = Installation::find()?;
    ensure!(folder.canonicalize()? != installation.folder.canonicalize()?, "that is Tandem's own folder");
    // Zink may also come from the settings, or lie beside the program already.
    let sources = [installation.opengl()].into_iter().chain(Some(installation.zink()).filter(|zink| zink.exists()));

    // Nothing changes until it is known that everything may.
    let (mut copies, mut in_the_way) = (Vec::new(), Vec::new());
    for source in sources {
        let name = source.file_name().unwrap_or_default().to_string_lossy().into_owned();
        let bytes = read(&source)?.with_context(|| format!("{} is missing", source.display()))?;
        let target = folder.join(&name);
        match read(&target)? {
            Some(present) if present == bytes => continue,
            Some(present) if record.get(&name) != Some(&crc32fast::hash(&present)) => {
                ensure!(force, "{} exists; --force sets it aside until --undo", target.display());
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
