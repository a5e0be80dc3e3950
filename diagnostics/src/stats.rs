//! This process's counts for `baton run --stats`.

use std::collections::BTreeMap;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Mutex, OnceLock};
use std::time::Duration;

use baton_process::{PerProcess, lock, say, variable};
use baton_tally::{COUNT_IN, Calls, SIGN_IN, Syncs, Tally};

use crate::base::call::program;

static FILE: OnceLock<PathBuf> = OnceLock::new();
static COUNTS: PerProcess<Counts> = PerProcess::new();

#[derive(Default)]
struct Counts {
    tally: OnceLock<Option<&'static Tally>>,
    calls: Mutex<BTreeMap<&'static str, &'static Calls>>,
}

/// Tells `baton run` that EGL is in use, if it has asked. Returns whether it wants counts.
pub fn start() -> bool {
    if let Some(path) = variable(SIGN_IN) {
        // The file is gone once one process has signed.
        let _ = baton_tally::sign(path.as_ref());
    }
    if let Some(path) = variable(COUNT_IN) {
        FILE.get_or_init(|| path.into());
    }
    tally().is_some()
}

fn tally() -> Option<&'static Tally> {
    let path = FILE.get()?;
    *COUNTS.get().tally.get_or_init(|| add_to(path))
}

fn add_to(path: &Path) -> Option<&'static Tally> {
    let added = baton_tally::add_to(path, &program());
    // The file is gone once the summary has been printed.
    if let Err(error) = &added
        && error.kind() != ErrorKind::NotFound
    {
        say(format_args!("process {} is not counted: {path:?}: {error}", std::process::id()));
    }
    added.ok()
}

pub fn count_call(name: &'static str, time: Duration) {
    if let Some(tally) = tally() {
        lock(&COUNTS.get().calls).entry(name).or_insert_with(|| tally.calls.add(name)).add(time);
    }
}

/// A surface's first frame has no `time`.
pub fn count_frame(time: Option<Duration>) {
    if let Some(tally) = tally() {
        tally.frames.fetch_add(1, Relaxed);
        time.into_iter().for_each(|time| tally.frame_times.add(time));
    }
}

/// The counts for a new place that makes syncs.
pub fn add_place(name: &str) -> Option<&'static Syncs> {
    Some(tally()?.syncs.add(name))
}
