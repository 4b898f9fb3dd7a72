//! Where the `log` macros of the whole library end up.

use std::io::Write;

use log::{Level, LevelFilter, Log, Metadata, Record};

struct Logger;

pub(crate) fn start() {
    if log::set_logger(&Logger).is_ok() {
        let level = std::env::var("VK_TANDEM_AFFINITY_LOG_LEVEL").ok().and_then(|level| level.parse().ok());
        log::set_max_level(level.unwrap_or(LevelFilter::Warn));
    }
}

impl Log for Logger {
    fn enabled(&self, _: &Metadata<'_>) -> bool {
        true
    }

    fn log(&self, record: &Record<'_>) {
        let level =
            if record.level() == Level::Warn { "warning".into() } else { record.level().as_str().to_lowercase() };
        let _ = std::io::stderr().write_all(format!("tandem: {level}: {}\n", record.args()).as_bytes());
    }

    fn flush(&self) {}
}
