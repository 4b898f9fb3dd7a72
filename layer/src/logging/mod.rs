//! Where the `log` macros of the whole library end up: a stream or a file, and the program's debug messengers.

pub(crate) mod messengers;

use std::{
    fs::File,
    io::{self, Write},
};

use log::{Level, LevelFilter, Log, Metadata, Record};
use parking_lot::Mutex;
use tandem_core::settings::{LogTarget, Settings};

struct Sink {
    level: LevelFilter,
    target: LogTarget,
    /// Opened by the first message, so that a quiet run leaves no file.
    file: Option<File>,
}

impl Default for Sink {
    fn default() -> Self {
        Self { level: LevelFilter::Warn, target: LogTarget::Stderr, file: None }
    }
}

#[derive(Default)]
pub(crate) struct Logger {
    sink: Mutex<Sink>,
    pub messengers: messengers::Messengers,
}

impl Logger {
    /// Starts logging, or changes its level and target.
    pub fn configure(&'static self, settings: &Settings) {
        *self.sink.lock() = Sink { level: settings.log_level, target: settings.log_file.clone(), file: None };
        // Only the first call can set the logger, and later ones need not.
        let _ = log::set_logger(self);
        // Messengers get warnings and errors at any level.
        log::set_max_level(settings.log_level.max(LevelFilter::Warn));
    }
}

impl Log for Logger {
    fn enabled(&self, metadata: &Metadata<'_>) -> bool {
        metadata.level() <= log::max_level()
    }

    fn log(&self, record: &Record<'_>) {
        let message = record.args().to_string();
        self.sink.lock().write(record.level(), &message);
        self.messengers.broadcast(record.level(), &message);
    }

    fn flush(&self) {}
}

impl Sink {
    fn write(&mut self, level: Level, message: &str) {
        if level > self.level {
            return;
        }
        if let (LogTarget::File(path), None) = (&self.target, &self.file) {
            match File::options().create(true).append(true).open(path) {
                Ok(file) => self.file = Some(file),
                Err(error) => {
                    let warning = format!("cannot open the log file {}: {error}", path.display());
                    self.target = LogTarget::Stderr;
                    self.write(Level::Warn, &warning);
                }
            }
        }
        let level = if level == Level::Warn { "warning".into() } else { level.as_str().to_lowercase() };
        // One write, so that the lines of several processes do not mix. There is nowhere to report a failed one.
        let line = format!("tandem: {level}: {message}\n");
        let _ = match (&mut self.file, &self.target) {
            (Some(file), _) => file.write_all(line.as_bytes()),
            (None, LogTarget::Stdout) => io::stdout().write_all(line.as_bytes()),
            (None, _) => crate::sys::write_to_stderr(&line),
        };
    }
}
