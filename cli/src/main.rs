//! The `baton` command.
//!
//! It links no graphics library, and loads none itself: `worker` processes do, as `client`s of the
//! C ABI, so that the command starts on any board and outlives any driver.

mod bench;
mod check;
mod client;
mod failure;
mod info;
mod libraries;
mod manual;
mod run;
mod settings;
mod subject;
mod usage;
mod worker;

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;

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
    /// The program takes the place of this command, so its exit status and signals are its own, and
    /// the programs that it starts run on Baton too. Nothing on the machine is changed.
    Run(run::Flags),
    /// Show the drivers, the core, the displays, and where each extension comes from
    ///
    /// Each extension is listed as the driver's, as Baton's, or as missing with the reason.
    Info(info::Flags),
    /// Test syncs on Baton and on the bare driver, side by side
    ///
    /// Each case runs in a process of its own with a deadline, so a driver may hang or crash. The
    /// last lines say what Baton mends on this machine. The test fails only if Baton does.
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

fn main() -> ExitCode {
    let done = match Baton::parse().action {
        Action::Run(flags) => Ok(run::run(&flags)),
        Action::Info(flags) => info::run(&flags),
        Action::Check(flags) => check::run(&flags),
        Action::Bench(flags) => bench::run(&flags),
        Action::Generate { folder } => {
            manual::generate(&Baton::command(), &folder).map(|()| ExitCode::SUCCESS)
        }
        Action::Worker => worker::serve().map(|()| ExitCode::SUCCESS),
    };
    done.unwrap_or_else(|error| {
        let reader_left = (error.downcast_ref::<io::Error>())
            .is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe);
        if !reader_left {
            complain(&error);
        }
        ExitCode::FAILURE
    })
}

fn complain(error: &anyhow::Error) {
    let _ = writeln!(io::stderr(), "baton: {error:#}");
}
