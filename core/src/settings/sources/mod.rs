//! Where settings come from, and which source wins.

mod sys;

use std::{
    collections::BTreeMap,
    ffi::OsString,
    fs::File,
    io::{self, Read},
    path::{Path, PathBuf},
};

use super::{
    DEFINITIONS, ENVIRONMENT_PREFIX, Entry, FILE_NAME, FILE_PREFIX, Kind, MAX_FILE_BYTES, Settings,
    definitions::GPUS,
    file,
    words::{nearest, plain, quoted, unquote},
};
use crate::selector::{SelectError, VISIBLE_DEVICES};

const MAX_PROBLEMS: usize = 20;

/// The environment and the settings file, as they were at one moment.
#[derive(Debug, Default)]
pub struct Sources {
    /// The settings file that counts.
    pub file: Option<PathBuf>,
    /// From the file and then from the environment, so that later ones win.
    entries: Vec<Entry>,
    cuda_visible_devices: Option<String>,
    home: Option<String>,
    problems: Vec<String>,
}

impl Sources {
    pub fn read(environment: impl IntoIterator<Item = (OsString, OsString)>) -> Self {
        let variables: BTreeMap<String, OsString> = environment
            .into_iter()
            .filter_map(|(name, value)| Some((sys::canonical_variable(name.into_string().ok()?), value)))
            .collect();
        let text = |name: &str| variables.get(name).map(|value| value.to_string_lossy().into_owned());
        let path = |name: &str| variables.get(name).filter(|value| !value.is_empty()).map(PathBuf::from);

        let mut sources =
            Self { cuda_visible_devices: text(VISIBLE_DEVICES), home: text(sys::HOME), ..Self::default() };
        sources.read_first_file(sys::vkconfig_files(path), path("VK_LAYER_SETTINGS_PATH"));
        for (name, value) in &variables {
            if let Some(key) = name.strip_prefix(ENVIRONMENT_PREFIX) {
                let value = value.to_str().map(|value| unquote(value).to_owned()).ok_or("the value is not UTF-8");
                sources.entries.push(Entry { origin: name.clone(), key: Ok(key.to_lowercase()), value });
            }
        }
        sources
    }

    fn read_first_file(&mut self, of_vkconfig: Vec<PathBuf>, named: Option<PathBuf>) {
        let named = named.map(|path| if path.is_dir() { path.join(FILE_NAME) } else { path });
        // Only a regular file will do: opening a pipe could block the program for ever.
        self.file = of_vkconfig.into_iter().chain(named.clone()).chain([FILE_NAME.into()]).find(|path| path.is_file());

        if let Some(named) = named.filter(|named| self.file.as_ref() != Some(named)) {
            let reason = match &self.file {
                Some(first) if named.is_file() => format!("is not read, since {} comes first", first.display()),
                _ => "is not a file".into(),
            };
            self.problems.push(format!("VK_LAYER_SETTINGS_PATH: {} {reason}", named.display()));
        }
        if let Some(path) = &self.file {
            // A file that cannot be read may hold a choice of GPUs, so it counts as a bad one.
            let refusal =
                |reason| vec![Entry { origin: path.display().to_string(), key: Ok(GPUS.into()), value: Err(reason) }];
            self.entries = match read_bounded(path) {
                Ok(bytes) if bytes.len() > MAX_FILE_BYTES => {
                    refusal("the file is larger than 1 MiB, so it is not read")
                }
                Ok(bytes) => file::parse(path, &bytes),
                Err(error) if error.kind() == io::ErrorKind::PermissionDenied => {
                    refusal("no permission to read the file")
                }
                Err(_) => refusal("the file cannot be read"),
            };
        }
    }

    /// The settings in force, and a message for each mistake. `program` ranks lowest.
    ///
    /// A bad value is skipped, except for `gpus`: that one makes [`Settings::choose_gpus`] fail.
    pub fn resolve(&self, program: &[Entry]) -> (Settings, Vec<String>) {
        let mut settings = Settings::default();
        let mut problems = self.problems.clone();
        for entry in program.iter().chain(&self.entries) {
            let Err(reason) = self.apply(entry, &mut settings) else { continue };
            let problem = format!("{}: {reason}", entry.origin);
            if entry.key.as_deref() == Ok(GPUS) {
                settings.gpus = Some(Err(SelectError(problem.clone())));
            }
            problems.push(problem);
        }
        settings.cuda_gpus = self.cuda_visible_devices.as_deref().filter(|_| settings.follow_cuda).map(str::parse);

        // That one is an error, which whoever asks for the GPUs reports.
        problems.retain(|problem| !matches!(&settings.gpus, Some(Err(error)) if error.0 == *problem));
        if problems.len() > MAX_PROBLEMS {
            let more = problems.drain(MAX_PROBLEMS..).count();
            problems.push(format!("and {more} more mistakes in the settings"));
        }
        (settings, problems)
    }

    fn apply(&self, entry: &Entry, settings: &mut Settings) -> Result<(), String> {
        let suggest = |key: &str| nearest(key, DEFINITIONS.iter().map(|definition| definition.key));
        let key = entry.key.as_deref().map_err(|name| {
            let key = DEFINITIONS.iter().map(|definition| definition.key).find(|key| name.ends_with(key));
            let key = key.unwrap_or_else(|| suggest(name.rsplit('.').next().unwrap_or_default()));
            format!("unknown setting {}; did you mean \"{FILE_PREFIX}{key}\"?", quoted(name))
        })?;
        let Some(definition) = DEFINITIONS.iter().find(|definition| definition.key == key) else {
            return Err(format!("unknown setting {}; did you mean \"{}\"?", quoted(key), suggest(key)));
        };
        // vkconfig writes every key, with nothing after the "=" of those that are not set.
        let value = match entry.value.as_deref().map_err(|&reason| reason)? {
            "" => return Ok(()),
            value => value,
        };
        let is_path = matches!(definition.kind, Kind::Folder | Kind::OutputFile);
        let value = &*if is_path { value.to_owned() } else { plain(value) };
        let in_home = value.strip_prefix("~/").zip(self.home.as_ref()).filter(|_| is_path);
        let value = in_home.map_or_else(|| value.to_owned(), |(path, home)| format!("{home}/{path}"));
        (definition.apply)(settings, &value).map_err(|reason| format!("{key}: {reason}"))?;
        if key == GPUS {
            settings.gpus_origin.clone_from(&entry.origin);
        }
        Ok(())
    }

    /// Each entry of the file and the environment that has a value, as `origin: key = value`.
    pub fn describe(&self) -> impl Iterator<Item = String> {
        self.entries.iter().filter_map(|entry| {
            let value = entry.value.as_ref().ok().filter(|value| !value.is_empty())?;
            Some(format!("{}: {} = {value}", entry.origin, entry.key.as_ref().ok()?))
        })
    }
}

/// Reads no more than it takes to tell that a file is too large.
fn read_bounded(path: &Path) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    File::open(path)?.take(MAX_FILE_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    Ok(bytes)
}
