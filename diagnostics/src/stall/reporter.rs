//! Noticing that a wait has reached the limit.
//!
//! The event thread does that, so that a wait is reported also if the driver never comes back.

use std::collections::BTreeMap;
use std::io;
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Duration;

use baton_events::{Needs, Task, Waker};
use baton_process::{PerProcess, lock, say};

use super::report;
use crate::base::call::Call;
use crate::base::settings::{is_reporting, limit};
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
    let reporter = REPORTER.get();
    let watched = Watched { wait: wait.clone(), state: State::Fresh };
    let outer = lock(&reporter.waits).insert(wait.call.thread.id, watched);
    reporter.look_at(wait);
    outer
}

pub fn end(wait: &Wait, outer: Option<Watched>, result: &str, releaser: Option<&Call>) {
    let (reporter, thread) = (REPORTER.get(), wait.call.thread.id);
    let is_long = limit().is_some_and(|limit| wait.call.age() >= limit);
    let own = lock(&reporter.waits).remove(&thread);
    if is_long && is_reporting() && own.is_some_and(|own| own.state != State::Explained) {
        let text = report::stall_over(&wait.call, wait.verb(), &wait.purpose(), result, releaser);
        drop(lock(&reporter.printing));
        say(text);
    }
    if let Some(mut outer) = outer {
        if is_long && outer.state == State::Fresh {
            outer.state = State::Explained;
        }
        let wait = outer.wait.clone();
        lock(&reporter.waits).insert(thread, outer);
        reporter.look_at(&wait);
    }
}

/// The innermost wait of each thread.
pub fn waits() -> Vec<Arc<Wait>> {
    lock(&REPORTER.get().waits).values().map(|watched| watched.wait.clone()).collect()
}

/// Whether the process has no other thread, or cannot tell.
fn is_alone() -> bool {
    // The folder has two links, and one more for each thread.
    !rustix::fs::stat("/proc/self/task").is_ok_and(|folder| folder.st_nlink > 3)
}

impl Reporter {
    /// Has the event thread look when `wait` reaches the limit.
    fn look_at(&'static self, wait: &Wait) {
        let Some(limit) = limit() else {
            return;
        };
        // Chromium leaves its sandbox off if its GPU process has a second thread by then.
        if matches!(wait.manner, Manner::InPassing) && self.task.get().is_none() && is_alone() {
            return;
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
        if let Ok(task) = self.task.get_or_init(start) {
            task.wake_after(limit.saturating_sub(wait.call.age()));
        }
    }

    /// Reports the oldest wait that has not been reported, if it has reached the limit.
    fn run(&self, waker: Waker, limit: Duration) {
        let mut all = lock(&self.waits);
        let fresh = all.values_mut().filter(|watched| watched.state == State::Fresh);
        let Some(oldest) = fresh.min_by_key(|watched| watched.wait.call.time) else {
            return;
        };
        let left = limit.saturating_sub(oldest.wait.call.age());
        waker.wake_after(left);
        if !left.is_zero() {
            return;
        }
        oldest.state = State::Reported;
        let wait = oldest.wait.clone();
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
