//! The events of a trace, in the JSON trace event format.

use std::cell::Cell;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use super::act::{self, Act, Thread};
use super::history::{Change, History};
use super::text::quoted;
use super::wait::Wait;
use super::{is_tracing, trace_file};

/// The track of signals that no thread of the program gives. Linux has no thread ID this high.
const OUTSIDE: i32 = 1 << 22;
/// An arrow belongs to the slices that enclose its ends, so its head lies this far inside one.
const TICK: Duration = Duration::from_nanos(1);

fn microseconds(time: Duration) -> String {
    format!("{}.{:03}", time.as_micros(), time.subsec_nanos() % 1000)
}

fn event(phase: char, name: &str, track: i32, time: Duration, rest: &str) -> String {
    let (name, pid, time) = (quoted(name), std::process::id(), microseconds(time));
    format!(
        r#"{{"ph":"{phase}","cat":"baton","name":{name},"pid":{pid},"tid":{track},"ts":{time}{rest}}}"#
    )
}

fn argument(name: &str, value: &str) -> String {
    format!(r#","args":{{"{name}":{}}}"#, quoted(value))
}

fn naming(what: &str, track: i32, name: &str) -> String {
    event('M', what, track, Duration::ZERO, &argument("name", name))
}

/// The events that a file begins with.
pub fn header() -> String {
    let program = std::fs::read("/proc/self/comm").unwrap_or_default();
    let program = super::printable(program.trim_ascii_end());
    let process = naming("process_name", std::process::id() as i32, &program);
    [process, naming("thread_name", OUTSIDE, "drivers and other processes")].join(",\n")
}

/// The thread's track, which gets its name on first use and when the thread has been renamed.
fn track_of(thread: Thread) -> i32 {
    thread_local!(static NAMED: Cell<Option<Thread>> = const { Cell::new(None) });
    if NAMED.replace(Some(thread)) != Some(thread) {
        trace_file::append(&naming("thread_name", thread.id, &thread.name()));
    }
    thread.id
}

/// Shows something that happened to a timeline, as a slice of no length.
pub fn mark(verb: &str, history: &History, act: &Act, is_from_outside: bool) {
    if is_tracing() {
        let track = if is_from_outside { OUTSIDE } else { track_of(act.thread) };
        let sync = argument("sync", &history.full_name());
        let rest = format!(r#","dur":0{sync}"#);
        let name = format!("{verb} {}", history.short_name());
        trace_file::append(&event('X', &name, track, act.time, &rest));
    }
}

/// Opens the wait's slice at once, so that it is there if the program never gets any further.
pub fn begin(wait: &Wait) {
    if is_tracing() {
        let (name, sync) = (format!("wait {}", wait.short_name), argument("sync", &wait.name));
        trace_file::append(&event('B', &name, track_of(wait.act.thread), wait.act.time, &sync));
    }
}

/// Marks a wait as long. Viewers end a trace at its last event, and would otherwise give no width
/// to the wait that a hang began with.
pub fn still_waiting(wait: &Wait) {
    if is_tracing() {
        let track = wait.act.thread.id;
        trace_file::append(&event('X', "still waiting", track, act::now(), r#","dur":0"#));
    }
}

/// Closes the wait's slice. Viewers draw an arrow to the start of a slice, so the arrows go to an
/// inner one that runs from the last of `releases` to the wait's return.
pub fn end(wait: &Wait, result: &str, releases: &[&Change]) {
    static ARROWS: AtomicU64 = AtomicU64::new(1);
    if !is_tracing() {
        return;
    }
    let (track, mut end) = (wait.act.thread.id, act::now());
    if let Some(last) = releases.last() {
        let start = last.act.time.max(wait.act.time) + 2 * TICK;
        end = end.max(start + 3 * TICK);
        let length = format!(r#","dur":{}"#, microseconds(end - start - TICK));
        trace_file::append(&event('X', "wait released", track, start, &length));
        for change in releases {
            let from = if change.is_from_outside() { OUTSIDE } else { change.act.thread.id };
            let id = format!(r#","id":{}"#, ARROWS.fetch_add(1, Relaxed));
            let tail = event('s', "release", from, change.act.time, &id);
            let head = event('f', "release", track, start + TICK, &(id + r#","bp":"e""#));
            trace_file::append(&[tail, head].join(",\n"));
        }
    }
    let name = format!("wait {}", wait.short_name);
    trace_file::append(&event('E', &name, track, end, &argument("result", result)));
}
