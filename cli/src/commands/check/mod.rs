//! `baton check`: the same cases on Baton and on the bare driver.

mod cases;
mod comparisons;
mod job;
mod race;
mod report;
mod waiter;

use std::cmp::Reverse;
use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread;
use std::time::Duration;

use anyhow::{Context, Result};
use clap::Args;

pub use job::CaseJob;

use super::flags::Settings;
use super::{devices, info};
use crate::failure::{Failure, Outcome};
use crate::system::board_functions;
use crate::system::stack::Stack;
use crate::worker::Worker;
use cases::Case;
use comparisons::Abilities;
use report::{Finding, Report};

/// Most of the time goes into the race, and into waiting out hangs, which takes no processor.
const AT_ONCE: usize = 6;

#[derive(Args)]
pub struct Flags {
    #[command(flatten)]
    settings: Settings,
    /// Print the results as JSON in place of the table
    #[arg(long)]
    json: bool,
}

/// A worker with an initialized display, and how long it may take over a case.
fn prepare(stack: &Stack, device: Option<usize>) -> Outcome<(Worker, Duration)> {
    // A hang of Baton's fails the check, so a slow board must not be taken for one.
    let seconds = if matches!(stack, Stack::Baton { .. }) { 8 } else { 2 };
    let (mut worker, timeout) = (Worker::start(stack)?, Duration::from_secs(seconds));
    let job = CaseJob { stack: stack.clone(), device, case: None, bare: PathBuf::new() };
    worker.ask::<_, Abilities>(&job, 2 * timeout)?;
    Ok((worker, timeout))
}

fn attempt(
    stack: &Outcome<Stack>,
    case: &Case,
    bare: &Outcome<Stack>,
    device: Option<usize>,
) -> Outcome<Abilities> {
    let stack = stack.clone()?;
    let (mut worker, timeout) = prepare(&stack, device)?;
    let bare = bare.as_ref().ok().and_then(Stack::library).map(PathBuf::from).unwrap_or_default();
    // A long case has its own way to tell a hang, so its deadline is only a last resort.
    let job = CaseJob { stack, device, case: Some(case.name.into()), bare };
    worker.ask(&job, timeout + 5 * case.time)
}

fn examine(baton: Stack, bare: &Outcome<Stack>, device: Option<usize>) -> Vec<Finding> {
    let stacks = [&Ok(baton), bare];
    let results: Vec<_> =
        cases::ALL.iter().map(|case| (case, [(); 2].map(|()| OnceLock::new()))).collect();
    let mut runs: Vec<_> = (results.iter())
        .flat_map(|(case, results)| stacks.iter().zip(results).map(move |run| (case, run)))
        .collect();
    // The long ones first, and then from the end, near which the cases are that drivers hang in.
    runs.reverse();
    runs.sort_by_key(|(case, _)| Reverse(case.time));
    let taken = AtomicUsize::new(0);
    let work = || {
        while let Some((case, (stack, result))) = runs.get(taken.fetch_add(1, Relaxed)) {
            result.get_or_init(|| attempt(stack, case, bare, device));
        }
    };
    thread::scope(|scope| {
        for _ in 0..AT_ONCE {
            scope.spawn(work);
        }
    });
    let finding = |(case, [baton, driver]): (_, [OnceLock<_>; 2])| {
        Some(Finding::new(case, baton.into_inner()?, driver.into_inner()?))
    };
    results.into_iter().filter_map(finding).collect()
}

fn usable_bare_driver(flags: &Flags, device: Option<usize>) -> Outcome<Stack> {
    let bare = Stack::bare(flags.settings.driver.path().as_deref())?;
    match prepare(&bare, device) {
        Ok(_) => Ok(bare),
        Err(own @ Failure::Internal(_)) => Err(own),
        Err(failure) => Err(Failure::missing("it cannot open a display")(failure)),
    }
}

/// The stack that `baton run` gives a program. If the copy for a board's own functions cannot be
/// made, the case `exports` names those that are lost.
fn as_run(mut stack: Stack) -> Stack {
    if let Stack::Baton { library, driver: Some(driver), .. } = &mut stack
        && board_functions::are_needed(library, driver, "".as_ref())
        && let Ok(copy) = board_functions::library(library, driver)
    {
        *library = copy;
    }
    stack
}

pub fn run(flags: &Flags) -> Result<ExitCode> {
    let baton = flags.settings.stack()?;
    let tested = as_run(baton.clone());
    // libglvnd numbers the devices as Baton does.
    let device = devices::chosen(&baton)?;
    match prepare(&tested, device) {
        Ok(_) => {}
        Err(own @ Failure::Internal(_)) => return Err(own.into()),
        Err(failure) => {
            return Err(failure).context("Baton cannot open a display (`baton info` says more)");
        }
    }
    let bare = usable_bare_driver(flags, device);
    let report =
        Report { findings: examine(tested, &bare, device), core: info::core(&baton), baton, bare };
    match flags.json {
        true => writeln!(io::stdout(), "{:#}", report.to_json())?,
        false => report.print(&mut io::stdout())?,
    }
    Ok(if report.passed() { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
