//! `baton run`: sets up the environment, and becomes the program. With `--stats` it stays as its parent.

mod lookout;
mod notes;
mod parent;
mod summary;

use std::ffi::OsString;
use std::io::{self, ErrorKind};
use std::os::unix::process::CommandExt;
use std::path::{self, Path, PathBuf};
use std::process::{Command, ExitCode};
use std::time::Duration;
use std::{env, fs};

use anyhow::{Result, anyhow, bail, ensure};
use clap::builder::{PathBufValueParser, TypedValueParser};
use clap::{Args, ValueHint};
use rustix::fs::{Access, access};

use super::flags::Settings;
use crate::failure::print_error;
use crate::system::stack::{Stack, search_first};
use crate::system::{board_functions, libraries, programs};

// As `env` and the shells have them.
const NOT_SET_UP: u8 = 125;
const NOT_RUNNABLE: u8 = 126;
const NOT_FOUND: u8 = 127;

#[derive(Args)]
pub struct Flags {
    #[command(flatten)]
    settings: Settings,
    /// Print Baton's log on stderr, down to this level (sets BATON_LOG)
    #[arg(long, value_name = "LEVEL", value_parser = ["off", "error", "warn", "info", "debug"])]
    log: Option<String>,
    /// Report waits, calls and frames that last longer than this, such as 2s or 100ms, and syncs that pile up (sets BATON_STALL)
    #[arg(long, value_name = "DURATION", value_parser = positive_duration)]
    stall: Option<Duration>,
    /// Write the signals, waits and frames of all processes to a trace that Perfetto opens (sets BATON_TRACE)
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    #[arg(value_parser = PathBufValueParser::new().try_map(writable_file))]
    trace: Option<PathBuf>,
    /// End with a summary: frames, frame times, the time in each kind of call, and syncs left alive
    #[arg(long)]
    stats: bool,
    /// Let no swap on Wayland block for longer than this, as a hidden window's does (sets BATON_SWAP_TIMEOUT)
    #[arg(long, value_name = "DURATION", value_parser = positive_duration)]
    swap_timeout: Option<Duration>,
    /// End a display only once each eglInitialize has had its eglTerminate (sets BATON_TRACK_REFERENCES)
    #[arg(long)]
    track_references: bool,
    /// Also catch the GL sync functions of a program that links a vendor's own libGLESv2 (adds to LD_PRELOAD)
    #[arg(long)]
    gl_preload: bool,
    /// The program and its arguments
    #[arg(required = true, trailing_var_arg = true, value_hint = ValueHint::CommandWithArguments)]
    program: Vec<OsString>,
}

fn positive_duration(text: &str) -> Result<Duration, &'static str> {
    match humantime::parse_duration(text) {
        Ok(duration) if !duration.is_zero() => Ok(duration),
        _ => Err("give a time above zero with its unit, such as 2s or 500ms"),
    }
}

/// Absolute, since the program may change its folder.
fn writable_file(path: PathBuf) -> Result<PathBuf> {
    let path = path::absolute(path)?;
    match path.metadata() {
        Ok(found) => {
            ensure!(found.is_file(), "not a regular file");
            access(&path, Access::WRITE_OK)?;
        }
        Err(error) if error.kind() == ErrorKind::NotFound => {
            ensure!(!path.to_string_lossy().ends_with('/'), "not the name of a file");
            let folder = path.parent().unwrap_or(&path);
            access(folder, Access::WRITE_OK).map_err(|it| anyhow!("{}: {it}", folder.display()))?;
        }
        Err(error) => return Err(error.into()),
    }
    Ok(path)
}

/// The dynamic loader has no way to quote its separators, and would quietly load another libEGL.
fn ensure_listable(path: &Path, variable: &str, separators: &[char]) -> Result<()> {
    let found = path.to_string_lossy().chars().find(|character| separators.contains(character));
    if let Some(separator) = found {
        bail!("{variable} cannot name {}, which has a {separator:?}", path.display());
    }
    Ok(())
}

/// A tracer or overlay that is there already must go on seeing the program's calls first.
fn preloads(ours: [PathBuf; 2], driver: Option<&Path>) -> Result<OsString> {
    let present = env::var_os("LD_PRELOAD").unwrap_or_default();
    let is_other = |path: &PathBuf| {
        let is_ours = path.file_name() == ours[1].file_name() || libraries::is_baton(path);
        !path.as_os_str().is_empty() && !is_ours
    };
    let is_driver = |path: &PathBuf| path.file_name() == driver.and_then(Path::file_name);
    let (last, first): (Vec<_>, Vec<_>) =
        env::split_paths(&present).filter(is_other).partition(is_driver);
    Ok(env::join_paths(first.iter().chain(&ours).chain(&last))?)
}

impl Flags {
    fn command(&self) -> Result<Command> {
        let mut command = Command::new(&self.program[0]);
        command.args(&self.program[1..]);
        let mut stack = self.settings.stack()?;
        let Stack::Baton { library, .. } = &mut stack else { unreachable!("the stack is Baton's") };
        ensure_listable(library, "LD_LIBRARY_PATH", &[':', ';'])?;
        let installed = library.clone();
        let preload = library.with_file_name("libbaton-gl-preload.so");
        let driver = self.settings.driver.path();
        if let Some(driver) = &driver
            && board_functions::are_needed(library, driver, &self.program[0])
        {
            // Most programs do without, so this is no reason not to start.
            match board_functions::library(library, driver) {
                Ok(copy) => *library = copy,
                Err(error) => {
                    print_error(&error.context("the driver's own functions may be missed"))
                }
            }
        }
        let library = library.clone();
        stack.apply(&mut command);
        // A child that cannot reach the copy must not fall through to the system's libEGL.
        search_first(&mut command, &[&library, &installed]);
        if let Some(level) = &self.log {
            command.env("BATON_LOG", level);
        }
        for (name, time) in [("BATON_STALL", self.stall), ("BATON_SWAP_TIMEOUT", self.swap_timeout)]
        {
            command.envs(time.map(|time| (name, format!("{}s", time.as_secs_f64()))));
        }
        if self.track_references {
            command.env("BATON_TRACK_REFERENCES", "1");
        }
        if let Some(file) = &self.trace {
            command.env("BATON_TRACE", file);
        }
        if self.gl_preload {
            ensure!(preload.is_file(), "{} is missing", preload.display());
            ensure_listable(&preload, "LD_PRELOAD", &[' '])?;
            // A driver that is one file exports the EGL names too, and may be linked before libEGL.
            command.env("LD_PRELOAD", preloads([library, preload], driver.as_deref())?);
        }
        Ok(command)
    }
}

/// Returns the program's status, or the error that kept it from starting.
fn start(flags: &Flags) -> Result<io::Result<ExitCode>> {
    let mut command = flags.command()?;
    // A mistyped name must not cost the last trace.
    if let (Some(file), Some(_)) = (&flags.trace, programs::find(&flags.program[0])) {
        notes::begin_trace(file)?;
    }
    if flags.stats {
        let counts = notes::temporary()?;
        let status = match parent::run(command.env(baton_tally::COUNT_IN, counts.path())) {
            Ok(status) => status,
            Err(error) => return Ok(Err(error)),
        };
        match baton_tally::read_all(&counts.into_file()) {
            Ok(tallies) => summary::print(tallies),
            Err(error) => print_error(&anyhow!("cannot read the counts: {error}")),
        }
        return Ok(Ok(parent::end_as(status)));
    }
    let is_watched = flags.stall.is_some() || flags.trace.is_some();
    let signed = if is_watched { lookout::start() } else { None };
    let error = command.envs(signed.iter().map(|file| (baton_tally::SIGN_IN, file))).exec();
    let _ = signed.map(fs::remove_file);
    Ok(Err(error))
}

pub fn run(flags: &Flags) -> ExitCode {
    let program = flags.program[0].display();
    let (error, status) = match start(flags) {
        Ok(Ok(status)) => return status,
        Err(error) => (error, NOT_SET_UP),
        Ok(Err(error)) if error.kind() == ErrorKind::NotFound => {
            (anyhow!("{program}: not found"), NOT_FOUND)
        }
        Ok(Err(error)) => (anyhow!("{program}: {error}"), NOT_RUNNABLE),
    };
    print_error(&error);
    status.into()
}
