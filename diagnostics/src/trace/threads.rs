//! The tracks of threads: marks for changes, slices for waits, and arrows between them.

use std::cell::Cell;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use super::event::{OUTSIDE, argument, event, naming, slice};
use super::file;
use crate::base::call::{self, Call, Thread};
use crate::base::settings::is_tracing;

/// An arrow belongs to the slices that enclose its ends, so its head lies this far inside one.
const TICK: Duration = Duration::from_nanos(1);

/// What is waited for or changed, in full and for the name of a slice.
#[derive(Clone, Default)]
pub struct Name {
    pub full: String,
    pub short: String,
}

/// The thread's track, which gets its name on first use and when the thread has been renamed.
fn track_of(thread: Thread) -> i32 {
    thread_local!(static NAMED: Cell<Option<Thread>> = const { Cell::new(None) });
    if NAMED.replace(Some(thread)) != Some(thread) {
        file::append(&naming("thread_name", thread.id, &thread.name()));
    }
    thread.id
}

/// A number that ties events together, and that no other process of the trace gives out.
pub fn new_id() -> u64 {
    static MADE: AtomicU64 = AtomicU64::new(0);
    // Viewers read numbers as doubles, which have 53 bits.
    (u64::from(std::process::id()) << 31) + MADE.fetch_add(1, Relaxed) % (1 << 31)
}

/// Shows something that happened to a sync, as a slice of no length.
pub fn mark(verb: &str, name: &Name, call: &Call, is_from_outside: bool) {
    if is_tracing() {
        let track = if is_from_outside { OUTSIDE } else { track_of(call.thread) };
        let (name, sync) = (format!("{verb} {}", name.short), argument("sync", &name.full));
        file::append(&slice(&name, track, call.time, Duration::ZERO, &sync));
    }
}

/// Opens a wait's slice at once, so that it is there if the program never gets any further.
pub fn begin(wait: &Call, title: &str, (key, subject): (&str, &str)) {
    if is_tracing() {
        let rest = if subject.is_empty() { String::new() } else { argument(key, subject) };
        file::append(&event('B', title, track_of(wait.thread), wait.time, &rest));
    }
}

/// Shows a call that has just ended.
pub fn past_call(function: &str, call: &Call) {
    if is_tracing() {
        file::append(&slice(function, track_of(call.thread), call.time, call.age(), ""));
    }
}

/// Marks a wait as long. Viewers end a trace at its last event, and would otherwise give no width
/// to the wait that a hang began with.
pub fn still_waiting(wait: &Call) {
    if is_tracing() {
        file::append(&slice("still waiting", wait.thread.id, call::now(), Duration::ZERO, ""));
    }
}

/// Closes the wait's slice. Viewers draw an arrow to the start of a slice, so the arrows go to an
/// inner one that runs from the last of `releases` to the wait's return. Each release comes with
/// whether it is from outside the program's threads.
pub fn end(wait: &Call, title: &str, result: &str, releases: &[(&Call, bool)]) {
    if !is_tracing() {
        return;
    }
    let (track, mut end) = (wait.thread.id, call::now());
    if let Some((last, _)) = releases.last() {
        let start = last.time.max(wait.time) + 2 * TICK;
        end = end.max(start + 3 * TICK);
        file::append(&slice("wait released", track, start, end - start - TICK, ""));
        for &(release, is_from_outside) in releases {
            let from = if is_from_outside { OUTSIDE } else { release.thread.id };
            let id = format!(r#","id":{}"#, new_id());
            let tail = event('s', "release", from, release.time, &id);
            let head = event('f', "release", track, start + TICK, &(id + r#","bp":"e""#));
            file::append(&[tail, head].join(",\n"));
        }
    }
    file::append(&event('E', title, track, end, &argument("result", result)));
}
