//! The result of one check.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::Answer;
use crate::launch::child;

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    #[serde(rename = "ok")]
    Fine,
    Warning,
    Failure,
}

#[derive(Serialize, Deserialize)]
pub struct Finding {
    pub status: Status,
    pub topic: String,
    pub detail: String,
    pub remedy: Option<String>,
}

impl Finding {
    pub fn fine(topic: impl Into<String>, detail: impl Into<String>) -> Self {
        Self { status: Status::Fine, topic: topic.into(), detail: detail.into(), remedy: None }
    }

    pub fn warning(topic: impl Into<String>, detail: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self { status: Status::Warning, remedy: Some(remedy.into()), ..Self::fine(topic, detail) }
    }

    pub fn failure(topic: impl Into<String>, detail: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self { status: Status::Failure, ..Self::warning(topic, detail, remedy) }
    }

    /// From a child to the doctor.
    pub fn send(self) {
        child::answer(&Answer::Finding(self));
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let status = match self.status {
            Status::Fine => "ok",
            Status::Warning => "warn",
            Status::Failure => "FAIL",
        };
        writeln!(formatter, "{status:6}{}: {}", self.topic, self.detail.trim_end().replace('\n', "\n      "))?;
        self.remedy.iter().try_for_each(|remedy| writeln!(formatter, "      remedy: {remedy}"))
    }
}
