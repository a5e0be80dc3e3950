//! The command line, and a module for each subcommand. `check` and `bench` ask `info` for the core.

mod bench;
mod check;
mod devices;
mod flags;
mod info;
mod manual;
mod run;
mod worker;

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Result;
use clap::error::ErrorKind;
use clap::{CommandFactory, Parser, Subcommand};

/// Run programs on Baton, a libEGL with fast and reliable syncs, and examine it
#[derive(Parser)]
#[command(name = "baton", version)]
struct Baton {
    #[command(subcommand)]
    action: Action,
}

#[derive(Subcommand)]
enum Action {
    /// Run a program on Baton
    ///
    /// The program takes the place of this command, or with --stats is its child. The exit status and
    /// signals are the program's, and the programs that it starts run on Baton too. Nothing on the
    /// machine is changed.
    Run(run::Flags),
    /// Show the drivers, the core, the devices, the displays, and where each extension comes from
    ///
    /// Each extension is listed as the driver's, as Baton's, or as missing with the reason.
    Info(info::Flags),
    /// Test syncs and ordinary calls on Baton and on the bare driver, side by side
    ///
    /// Each case runs in a process of its own with a deadline, so a driver may hang or crash. The
    /// last lines say what Baton mends on this machine. The test fails if Baton breaks a sync's
    /// specification, or if anything works on the bare driver and not on Baton.
    Check(check::Flags),
    /// Measure Baton beside the bare driver, a futex and a Vulkan semaphore
    ///
    /// The contenders take turns, each in a process of its own, and every result is checked as it
    /// is timed. A run takes about a minute, and wants an idle machine. A missed target is
    /// reported; the run fails only if Baton hangs, crashes or gives a wrong result.
    Bench(bench::Flags),
    #[command(hide = true)]
    Generate { folder: PathBuf },
    #[command(hide = true)]
    Worker,
}

/// A refused value says what is wanted, and needs no pointer to the help.
fn parse() -> Baton {
    Baton::try_parse().unwrap_or_else(|error| {
        if error.kind() != ErrorKind::ValueValidation {
            error.exit();
        }
        let text = error.to_string();
        let _ = writeln!(io::stderr(), "{}", text.split("\n\n").next().unwrap_or_default());
        std::process::exit(error.exit_code())
    })
}

/// Runs the subcommand that the command line names.
pub fn run() -> Result<ExitCode> {
    match parse().action {
        Action::Run(flags) => return Ok(run::run(&flags)),
        Action::Info(flags) => return info::run(&flags),
        Action::Check(flags) => return check::run(&flags),
        Action::Bench(flags) => return bench::run(&flags),
        Action::Generate { folder } => manual::generate(&Baton::command(), &folder)?,
        Action::Worker => worker::run()?,
    }
    Ok(ExitCode::SUCCESS)
}
