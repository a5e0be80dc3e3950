//! What has been asked for. It is set once, before the first timeline is made.

use std::ops::Range;
use std::sync::OnceLock;
use std::time::Duration;

use baton_timeline::Timeline;

/// What a trace marks as long, if there is no limit for stalls.
const LONG_IN_TRACE: Duration = Duration::from_millis(250);

/// A place in the application's code.
pub struct Caller {
    /// Empty for the program.
    pub file: String,
    /// As `addr2line` takes it.
    pub offset: usize,
    /// If the file exports it.
    pub function: Option<String>,
}

/// What only the layers above know.
pub struct Describer {
    /// The addresses of Baton's code.
    pub own_code: Range<usize>,
    /// The code at an address. It must not wait for the dynamic linker.
    pub caller_at: fn(usize) -> Option<Caller>,
    /// Words for a timeline's kind.
    pub name_of_kind: fn(u32) -> String,
    /// A line for the report of a stall, beside the one that the timeline's source may have.
    pub obstacle: fn(&Timeline) -> Option<String>,
}

pub struct Settings {
    pub stall_limit: Option<Duration>,
    pub is_tracing: bool,
    pub describer: Describer,
}

/// Stays empty while diagnostics are off.
pub static SETTINGS: OnceLock<Settings> = OnceLock::new();

/// Whether stalls are reported, a trace is written or calls are counted.
#[inline]
pub fn is_on() -> bool {
    SETTINGS.get().is_some()
}

/// Whether there are reports on stderr.
pub fn is_reporting() -> bool {
    SETTINGS.get().is_some_and(|settings| settings.stall_limit.is_some())
}

/// Whether a trace is written.
pub fn is_tracing() -> bool {
    SETTINGS.get().is_some_and(|settings| settings.is_tracing)
}

/// From when on a wait is long and a frame is late, if anything would show that.
pub fn limit() -> Option<Duration> {
    let settings = SETTINGS.get()?;
    settings.stall_limit.or(settings.is_tracing.then_some(LONG_IN_TRACE))
}

pub fn describer() -> Option<&'static Describer> {
    Some(&SETTINGS.get()?.describer)
}

pub fn name_of_kind(kind: u32) -> String {
    describer().map(|describer| (describer.name_of_kind)(kind)).unwrap_or_default()
}

pub fn obstacle(timeline: &Timeline) -> Option<String> {
    (describer()?.obstacle)(timeline)
}
