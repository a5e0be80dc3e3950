//! `BATON_STALL` and `BATON_TRACE`.

mod calls;
mod causes;
mod fences;
mod frames;
mod gl_work;
mod labels;
mod piles;
mod polls;
mod settings;
mod shared;
mod stalls;
mod trace;
mod trace_files;
mod traces;
mod x_fences;

use std::ffi::{CStr, c_void};
use std::fs;

use baton_tests::{EglSync, Sleeper, Test, egl, eventually, scratch};

/// On each core, with a limit that tests can afford to wait for.
fn watched<'a>() -> Test<'a> {
    Test::new().each_core().env("BATON_STALL", "50ms")
}

/// What this test body has written to stderr so far.
fn stderr() -> String {
    fs::read_to_string(scratch().join("stderr")).expect("stderr is text")
}

/// The messages that begin with `start`, each with its indented lines.
fn all_messages(start: &str) -> Vec<String> {
    let joined = stderr().replace("\nbaton:   ", "\t");
    let wanted = joined.lines().filter_map(|line| line.strip_prefix("baton: "));
    wanted.filter(|line| line.starts_with(start)).map(|line| line.replace('\t', "\n")).collect()
}

/// The same without stalls in the calls that set a test up, which a busy machine can cause.
fn messages(start: &str) -> Vec<String> {
    let set_up = ["eglMakeCurrent", "eglCreateSync", "glFenceSync", "glFlush", "glFinish"];
    let is_in = |message: &str, call| {
        ["\n", ":"].iter().any(|end| message.contains(&format!("s in {call}{end}")))
    };
    let mut messages = all_messages(start);
    messages.retain(|it| !it.starts_with("stall") || !set_up.iter().any(|call| is_in(it, call)));
    messages
}

/// Waits for the report that this thread has stalled.
fn report_on(thread: i32) -> String {
    let start = format!("stall: thread {thread} ");
    eventually("the stall is reported", || !messages(&start).is_empty());
    messages(&start).remove(0)
}

#[track_caller]
fn assert_has(text: &str, part: &str) {
    assert!(text.contains(part), "{part:?} is not in:\n{text}");
}

/// The time that `text` begins with, in milliseconds.
fn millis(text: &str) -> f64 {
    let (number, unit) = text.split_once(' ').unwrap();
    number.parse::<f64>().unwrap() * if unit.starts_with("ms") { 1.0 } else { 1e3 }
}

fn label_with(sync: EglSync, label: *const c_void) {
    // SAFETY: EGL checks the handles, and a label may be any value.
    let code = unsafe {
        egl().LabelObjectKHR(sync.display.raw(), egl::OBJECT_SYNC_KHR, sync.raw(), label)
    };
    assert_eq!(code as u32, egl::SUCCESS);
}

fn labelled(sync: EglSync, label: &CStr) -> EglSync {
    label_with(sync, label.as_ptr().cast());
    sync
}

fn name_thread(name: &CStr) {
    rustix::thread::set_name(name).unwrap();
}

/// A thread of this name that waits for `sync` without a timeout.
fn waiter(name: &'static CStr, sync: EglSync) -> Sleeper<()> {
    Sleeper::start(move || {
        name_thread(name);
        assert_eq!(sync.wait(egl::FOREVER), Ok(egl::CONDITION_SATISFIED));
    })
}

/// A thread in `eglClientWaitSyncsBATON`, without a timeout.
fn waiter_for_many(syncs: Vec<EglSync>, flags: i32) -> Sleeper<()> {
    Sleeper::start(move || {
        let ended = syncs[0].display.wait_multiple(&syncs, flags, egl::FOREVER);
        assert_eq!(ended.map(|(status, _)| status), Ok(egl::CONDITION_SATISFIED));
    })
}
