//! `baton info`: what Baton finds on this machine, and what it adds.

mod job;
mod report;
mod text;

use std::io::{self, Write};
use std::process::ExitCode;
use std::thread;
use std::time::Duration;

use anyhow::{Context, Result, bail};
use clap::Args;
use serde::de::DeserializeOwned;

pub use job::{Core, QueryJob};
pub use report::Answer;

use super::devices;
use super::flags::Settings;
use crate::client::Platform;
use crate::failure::Outcome;
use crate::system::libraries;
use crate::system::stack::Stack;
use crate::worker::Worker;
use job::Topic;
use report::{DisplayInfo, Info};

const TIMEOUT: Duration = Duration::from_secs(20);

#[derive(Args)]
pub struct Flags {
    #[command(flatten)]
    settings: Settings,
    /// Also name each extension that is only the driver's, in place of counting them
    #[arg(long)]
    all: bool,
    /// Print everything as JSON
    #[arg(long)]
    json: bool,
}

/// Each question has a process to itself: a platform that crashes the driver spoils no other.
fn ask<T: DeserializeOwned>(stack: &Stack, topic: Topic) -> Outcome<T> {
    Worker::start(stack)?.ask(&QueryJob { stack: stack.clone(), topic }, TIMEOUT)
}

/// The core that Baton takes with these settings.
pub fn core(stack: &Stack) -> Answer<Core> {
    ask(stack, Topic::Core).into()
}

/// The Vulkan core's device, or why the host core stands in for it.
pub fn core_in_words(stack: &Stack) -> String {
    match ask(stack, Topic::Core) {
        Ok(Core::Vulkan { device }) => device,
        Ok(Core::Host { reason }) => format!("none, so the host core runs in its place: {reason}"),
        Err(failure) => failure.to_string(),
    }
}

pub fn run(flags: &Flags) -> Result<ExitCode> {
    let stack = &flags.settings.stack()?;
    let overview = ask(stack, Topic::Library).context("cannot load Baton and its drivers")?;
    let (core, devices, displays) = thread::scope(|scope| {
        let asked = Platform::ALL.map(|platform| {
            scope.spawn(move || DisplayInfo {
                platform,
                facts: ask(stack, Topic::Display(platform)).into(),
            })
        });
        (
            core(stack),
            devices::list(stack).into(),
            asked.into_iter().flat_map(|it| it.join()).collect(),
        )
    });
    let library = stack.library().expect("Baton is a library").to_owned();
    let info =
        Info { library, system_library: libraries::system(), overview, core, devices, displays };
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
