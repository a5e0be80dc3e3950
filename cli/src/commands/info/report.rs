//! Everything that `baton info` has found, as `--json` gives it.

use std::path::PathBuf;

use serde::Serialize;

use super::job::{Core, DisplayFacts, Overview};
use crate::client::Platform;
use crate::commands::devices::Device;
use crate::failure::Outcome;

#[derive(Serialize)]
pub struct Info {
    pub library: PathBuf,
    pub system_library: Option<PathBuf>,
    #[serde(flatten)]
    pub overview: Overview,
    pub core: Answer<Core>,
    pub devices: Answer<Vec<Device>>,
    pub displays: Vec<DisplayInfo>,
}

#[derive(Serialize)]
pub struct DisplayInfo {
    pub platform: Platform,
    #[serde(flatten)]
    pub facts: Answer<DisplayFacts>,
}

#[derive(Serialize)]
#[serde(untagged)]
pub enum Answer<T> {
    Known(T),
    Unknown { error: String },
}

impl<T> From<Outcome<T>> for Answer<T> {
    fn from(outcome: Outcome<T>) -> Self {
        match outcome {
            Ok(known) => Self::Known(known),
            Err(failure) => Self::Unknown { error: failure.to_string() },
        }
    }
}
