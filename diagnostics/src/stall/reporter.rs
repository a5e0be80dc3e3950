//! Noticing that a wait has reached the limit.
//!
//! The event thread does that, so that a wait is reported also if the driver never comes back.

use std::collections::BTreeMap;
use std::io;
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Duration;

use baton_events::{Needs, Task, Waker};
use baton_process::{PerProcess, lock, say};

use super::{repeats, report};
use crate::base::call::{Call, now};
use crate::base::settings::{is_reporting, limit};
use crate::base::text::message;
use crate::record::wait::{Manner, Wait};
use crate::trace;

#[derive(Default)]
struct Reporter {
    /// The innermost wait of each thread.
    waits: Mutex<BTreeMap<i32, Watched>>,
    task: OnceLock<io::Result<Task>>,
    /// Keeps the end of a stall from being printed before its beginning.
    printing: Mutex<()>,
}

pub struct Watched {
    wait: Arc<Wait>,
    /// When it becomes a stall, on the monotonic clock.
    due: Duration,
    state: State,
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    Fresh,
    Reported,
    /// A wait inside it has been reported in its place.
    Explained,
}

static REPORTER: PerProcess<Reporter> = PerProcess::new();

/// Returns the wait that this one is inside of, for [`end`].
pub fn begin(wait: &Arc<Wait>) -> Option<Watched> {
    let limit = match limit() {
        Some(limit) if wait.is_in_driver() => repeats::limit_for(wait.function, limit),
        limit => limit.unwrap_or(Duration::MAX),
    };
    let due = wait.call.time.saturating_add(limit);
    REPORTER.get().watch(Watched { wait: wait.clone(), due, state: State::Fresh })
}

pub fn end(wait: &Wait, outer: Option<Watched>, result: &str, releaser: Option<&Call>) {
    let reporter = REPORTER.get();
    let Some(own) = lock(&reporter.waits).remove(&wait.call.thread.id) else {
        return;
    };
    let (is_long, is_explained) = (now() >= own.due, own.state == State::Explained);
    let is_counted = wait.is_in_driver() && !is_explained;
    let ends_reports =
        is_counted && limit().is_some_and(|it| repeats::note(wait.function, wait.call.age(), it));
    if is_long && is_reporting() && !is_explained {
        let over = report::stall_over(&wait.call, wait.verb(), &wait.purpose(), result, releaser);
        let notice = "more such stalls are reported only if they last twice as long";
        let lines = Vec::from_iter([over].into_iter().chain(ends_reports.then(|| notice.into())));
        drop(lock(&reporter.printing));
        say(message(&lines));
    }
    if let Some(mut outer) = outer {
        if is_long && outer.state == State::Fresh {
            outer.state = State::Explained;
        }
        reporter.watch(outer);
    }
}

/// The innermost wait of each thread.
pub fn waits() -> Vec<Arc<Wait>> {
    lock(&REPORTER.get().waits).values().map(|watched| watched.wait.clone()).collect()
}

/// Chromium's GPU process sets its driver up, and then leaves its sandbox off if a thread remains.
fn is_chromium() -> bool {
    static ANSWER: PerProcess<OnceLock<bool>> = PerProcess::new();
    *ANSWER.get().get_or_init(|| {
        let arguments = std::fs::read("/proc/self/cmdline").unwrap_or_default();
        String::from_utf8_lossy(&arguments).contains("--type=gpu-process")
    })
}

impl Reporter {
    /// Has the event thread look when the wait is due. Returns the thread's former innermost one.
    fn watch(&'static self, watched: Watched) -> Option<Watched> {
        let (wait, due) = (watched.wait.clone(), watched.due);
        let former = lock(&self.waits).insert(wait.call.thread.id, watched);
        if let Some(task) = limit().and_then(|limit| self.task_for(&wait, limit)) {
            task.wake_after(due.saturating_sub(now()));
        }
        former
    }

    fn task_for(&'static self, wait: &Wait, limit: Duration) -> Option<&'static Task> {
        if matches!(wait.manner, Manner::InPassing) && self.task.get().is_none() && is_chromium() {
            return None;
        }
        let start = || {
            // A report may ask a server, and stderr may be a full pipe.
            let needs = Needs { may_block: true, ..Needs::default() };
            Task::new(needs, move |waker| self.run(waker, limit)).inspect_err(|error| {
                say(format_args!(
                    "long waits are noticed only when they end: cannot start a thread: {error}"
                ));
            })
        };
        self.task.get_or_init(start).as_ref().ok()
    }

    /// Reports the first wait that is due, and has not been reported.
    fn run(&self, waker: Waker, limit: Duration) {
        let mut all = lock(&self.waits);
        let fresh = all.values_mut().filter(|watched| watched.state == State::Fresh);
        let Some(first) = fresh.min_by_key(|watched| watched.due) else {
            return;
        };
        let left = first.due.saturating_sub(now());
        waker.wake_after(left);
        if !left.is_zero() {
            return;
        }
        first.state = State::Reported;
        let wait = first.wait.clone();
        drop(all);

        let mut others = waits();
        others.retain(|other| !Arc::ptr_eq(other, &wait));
        let text = if is_reporting() { report::stall(&wait, &others, limit) } else { None };
        let _printing = lock(&self.printing);
        let is_this = |watched: &Watched| Arc::ptr_eq(&watched.wait, &wait);
        if lock(&self.waits).get(&wait.call.thread.id).is_some_and(is_this) {
            trace::threads::still_waiting(&wait.call);
            text.into_iter().for_each(say);
        }
    }
}
