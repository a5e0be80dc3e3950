//! The JSON trace event format.

use std::time::Duration;

use crate::base::call::program;
use crate::base::text::quoted;

/// The track of signals that no thread of the program gives. Linux has no thread ID this high.
pub const OUTSIDE: i32 = 1 << 22;

pub fn microseconds(time: Duration) -> String {
    format!("{}.{:03}", time.as_micros(), time.subsec_nanos() % 1000)
}

pub fn event(phase: char, name: &str, track: i32, time: Duration, rest: &str) -> String {
    let (name, pid, time) = (quoted(name), std::process::id(), microseconds(time));
    format!(
        r#"{{"ph":"{phase}","cat":"baton","name":{name},"pid":{pid},"tid":{track},"ts":{time}{rest}}}"#
    )
}

/// A slice whose end is known.
pub fn slice(name: &str, track: i32, start: Duration, length: Duration, rest: &str) -> String {
    event('X', name, track, start, &format!(r#","dur":{}{rest}"#, microseconds(length)))
}

pub fn argument(name: &str, value: &str) -> String {
    format!(r#","args":{{"{name}":{}}}"#, quoted(value))
}

pub fn naming(what: &str, track: i32, name: &str) -> String {
    event('M', what, track, Duration::ZERO, &argument("name", name))
}

/// The first event of a file, which is the same whichever process of the run writes it.
pub fn naming_run(run: &str) -> String {
    format!(r#"{{"ph":"M","cat":"baton","name":"run","pid":0,"tid":0{}}}"#, argument("name", run))
}

/// The events that a process begins with.
pub fn header() -> String {
    let process = naming("process_name", std::process::id() as i32, &program());
    [process, naming("thread_name", OUTSIDE, "drivers and other processes")].join(",\n")
}
