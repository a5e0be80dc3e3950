//! Noticing that a wait has reached the limit.
//!
//! The event thread does that, so that a wait is reported also if the driver never comes back.

use std::collections::BTreeMap;
use std::io;
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Duration;

use baton_events::{Needs, Task, Waker};
use baton_process::duration::show;
use baton_process::{PerProcess, lock, say};

use super::report::report;
use crate::base::call::Call;
use crate::base::settings::stall_limit;
use crate::record::wait::Wait;
use crate::trace;

/// When a trace marks a wait as long, if there is no limit for stalls.
const LONG_IN_TRACE: Duration = Duration::from_millis(250);

#[derive(Default)]
struct Reporter {
    /// The innermost wait of each thread, and whether it has been reported.
    waits: Mutex<BTreeMap<i32, (Arc<Wait>, bool)>>,
    task: OnceLock<io::Result<Task>>,
    /// Keeps the end of a stall from being printed before its beginning.
    printing: Mutex<()>,
}

static REPORTER: PerProcess<Reporter> = PerProcess::new();

pub fn begin(wait: &Arc<Wait>) {
    let (reporter, limit) = (REPORTER.get(), stall_limit().unwrap_or(LONG_IN_TRACE));
    let outer = lock(&reporter.waits).insert(wait.call.thread.id, (wait.clone(), false));
    drop(outer);
    let start = || {
        // A report takes the dynamic linker's lock, and stderr may be a full pipe.
        let needs = Needs { may_block: true, ..Needs::default() };
        Task::new(needs, move |waker| reporter.run(waker, limit)).inspect_err(|error| {
            say(format_args!(
                "long waits are noticed only when they end: cannot start a thread: {error}"
            ));
        })
    };
    if let Ok(task) = reporter.task.get_or_init(start) {
        task.wake_after(limit);
    }
}

pub fn end(wait: &Arc<Wait>, result: &str, releaser: Option<&Call>) {
    let (reporter, thread) = (REPORTER.get(), wait.call.thread);
    let innermost = lock(&reporter.waits).remove(&thread.id);
    let lasted = wait.call.age();
    if innermost.is_some() && stall_limit().is_some_and(|limit| lasted >= limit) {
        let by = releaser.map(|call| format!(" by {}", call.thread)).unwrap_or_default();
        let at = releaser.and_then(Call::caller).map(|at| format!(" at {at}")).unwrap_or_default();
        let (lasted, purpose) = (show(lasted), wait.purpose());
        drop(lock(&reporter.printing));
        say(format_args!("stall over: {thread} waited {lasted} {purpose}: {result}{by}{at}"));
    }
}

impl Reporter {
    /// Reports the oldest wait that has not been reported, if it has reached the limit.
    fn run(&self, waker: Waker, limit: Duration) {
        let mut waits = lock(&self.waits);
        let fresh = waits.values_mut().filter(|(_, is_reported)| !is_reported);
        let Some((wait, is_reported)) = fresh.min_by_key(|(wait, _)| wait.call.time) else {
            return;
        };
        let left = limit.saturating_sub(wait.call.age());
        waker.wake_after(left);
        if !left.is_zero() {
            return;
        }
        *is_reported = true;
        let wait = wait.clone();
        let all = waits.values().map(|(other, _)| other.clone());
        let others: Vec<_> = all.filter(|other| !Arc::ptr_eq(other, &wait)).collect();
        drop(waits);

        let text = stall_limit().and_then(|limit| report(&wait, &others, limit));
        let _printing = lock(&self.printing);
        let is_this = |(other, _): &(Arc<Wait>, bool)| Arc::ptr_eq(other, &wait);
        if lock(&self.waits).get(&wait.call.thread.id).is_some_and(is_this) {
            trace::still_waiting(&wait.call);
            text.into_iter().for_each(say);
        }
    }
}
