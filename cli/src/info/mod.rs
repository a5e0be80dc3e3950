//! `baton info`: what Baton finds on this machine, and what it adds.

mod order;
mod text;

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;
use std::thread;
use std::time::Duration;

use anyhow::{Context, Result, bail};
use clap::Args;
use serde::{Serialize, de::DeserializeOwned};

pub use order::Order;

use crate::client::Platform;
use crate::failure::Outcome;
use crate::subject::Subject;
use crate::worker::{Request, Worker};
use crate::{libraries, settings};
pub use order::Core;
use order::{DisplayFacts, Overview, Topic};

const PATIENCE: Duration = Duration::from_secs(20);

#[derive(Args)]
pub struct Flags {
    #[command(flatten)]
    settings: settings::Settings,
    /// Also name each extension that is only the driver's, in place of counting them
    #[arg(long)]
    all: bool,
    /// Print everything as JSON
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct Info {
    library: PathBuf,
    system_library: Option<PathBuf>,
    #[serde(flatten)]
    overview: Overview,
    core: Answer<Core>,
    displays: Vec<DisplayInfo>,
}

#[derive(Serialize)]
struct DisplayInfo {
    platform: Platform,
    #[serde(flatten)]
    facts: Answer<DisplayFacts>,
}

#[derive(Serialize)]
#[serde(untagged)]
pub enum Answer<T> {
    Known(T),
    Unknown { error: String },
}

impl<T> From<Outcome<T>> for Answer<T> {
    fn from(outcome: Outcome<T>) -> Self {
        outcome.map_or_else(|failure| Self::Unknown { error: failure.to_string() }, Self::Known)
    }
}

/// Each question has a process to itself: a platform that crashes the driver spoils no other.
fn ask<T: DeserializeOwned>(subject: &Subject, topic: Topic) -> Outcome<T> {
    let order = Order { subject: subject.clone(), topic };
    Worker::start(subject)?.ask(&Request::Describe(order), PATIENCE)
}

/// The core that Baton takes with these settings.
pub fn core(subject: &Subject) -> Answer<Core> {
    ask(subject, Topic::Core).into()
}

/// The Vulkan core's device, or why the host core stands in for it.
pub fn core_in_words(subject: &Subject) -> String {
    match ask(subject, Topic::Core) {
        Ok(Core::Vulkan { device }) => device,
        Ok(Core::Host { reason }) => format!("none, so the host core runs in its place: {reason}"),
        Err(failure) => failure.to_string(),
    }
}

pub fn run(flags: &Flags) -> Result<ExitCode> {
    let subject = &flags.settings.subject()?;
    let overview = ask(subject, Topic::Library).context("cannot load Baton and its drivers")?;
    let (core, displays) = thread::scope(|scope| {
        let asked = Platform::ALL.map(|platform| {
            scope.spawn(move || DisplayInfo {
                platform,
                facts: ask(subject, Topic::Display(platform)).into(),
            })
        });
        (core(subject), asked.into_iter().flat_map(|it| it.join()).collect())
    });
    let library = subject.library().expect("Baton is a library").to_owned();
    let info = Info { library, system_library: libraries::system(), overview, core, displays };
    match flags.json {
        true => writeln!(io::stdout(), "{}", serde_json::to_string_pretty(&info)?)?,
        false => text::print(&mut io::stdout(), &info, flags.all)?,
    }
    if info.overview.drivers.is_empty() {
        let advice = match flags.settings.driver.path() {
            Some(_) => "name the vendor's own libEGL, or leave out --driver and BATON_DRIVER",
            None => "install one (Debian: libegl-mesa0), or name one with --driver",
        };
        bail!("no usable EGL driver: {advice}");
    }
    Ok(ExitCode::SUCCESS)
}
