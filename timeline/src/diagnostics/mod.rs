//! Finding hangs: `BATON_STALL` reports long waits, and `BATON_TRACE` writes a file for Perfetto.
//!
//! While either is on, each new timeline gets the `TRACED` flag, which sends its changes through the
//! lock, and a history among its attachments. Waits on timelines join in by themselves. Code that
//! blocks in something else holds a [`Blocked`] meanwhile.

mod act;
mod cause;
mod duration;
mod history;
mod stall;
mod text;
mod trace;
mod trace_file;
mod wait;

use std::fmt::Display;
use std::fs::File;
use std::io::Write;
use std::mem::ManuallyDrop;
use std::os::fd::FromRawFd;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

pub use act::Act;
pub use history::label;
pub(crate) use history::{History, changed, created, set_through};
pub use text::printable;
pub use wait::{Blocked, Outsider};

use crate::cancellation::without_cancellation;
use crate::settings::setting;

struct Settings {
    stall: Option<Duration>,
    is_tracing: bool,
    name_of_kind: fn(u32) -> String,
}

static ON: AtomicBool = AtomicBool::new(false);
static SETTINGS: OnceLock<Settings> = OnceLock::new();

/// Reads the settings, before the first timeline is made. `name_of_kind` words a timeline's kind.
pub fn start(name_of_kind: fn(u32) -> String) {
    let given = |name| setting(name).filter(|value| !value.is_empty());
    let settings = SETTINGS.get_or_init(|| {
        let stall = given("BATON_STALL").and_then(|value| {
            let limit = value.to_str().and_then(duration::parse);
            if limit.is_none() {
                say(format_args!(
                    "BATON_STALL={value:?} is not a duration such as 2s or 500ms; \
                     stalls are not reported"
                ));
            }
            limit
        });
        if stall.is_some() {
            act::prepare_unwinder();
        }
        let is_tracing = given("BATON_TRACE").is_some_and(|path| trace_file::start(path.as_ref()));
        Settings { stall, is_tracing, name_of_kind }
    });
    ON.store(settings.stall.is_some() || settings.is_tracing, Relaxed);
}

/// Whether stalls are reported or a trace is written.
#[inline]
pub fn is_on() -> bool {
    ON.load(Relaxed)
}

fn stall_limit() -> Option<Duration> {
    SETTINGS.get()?.stall
}

fn is_tracing() -> bool {
    SETTINGS.get().is_some_and(|settings| settings.is_tracing)
}

fn name_of_kind(kind: u32) -> String {
    SETTINGS.get().map(|settings| (settings.name_of_kind)(kind)).unwrap_or_default()
}

/// Prints in one write, and without the standard library's lock, which a fork may have left held.
pub fn say(message: impl Display) {
    // SAFETY: the descriptor is only written to, and never closed.
    let mut stderr = ManuallyDrop::new(unsafe { File::from_raw_fd(libc::STDERR_FILENO) });
    let _ = without_cancellation(|| stderr.write_all(format!("baton: {message}\n").as_bytes()));
}
