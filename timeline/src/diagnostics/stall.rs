//! Reports of waits that last too long.
//!
//! A thread of its own writes them, so that a wait is reported also if the driver never comes back.

use std::collections::BTreeMap;
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::Duration;

use super::act::Act;
use super::duration::show;
use super::wait::{MOST_NAMED, Subject, Wait};
use super::{cause, say, stall_limit, trace};
use crate::helpers;
use crate::primitives::lock;
use crate::process::PerProcess;

/// How many other waiting threads a report lists.
const MOST_OTHERS: usize = 8;
/// When a trace marks a wait as long, if there is no limit for stalls.
const LONG_IN_TRACE: Duration = Duration::from_millis(250);

#[derive(Default)]
struct State {
    /// The innermost wait of each thread, and whether the reporter has taken it up.
    waits: BTreeMap<i32, (Arc<Wait>, bool)>,
    has_reporter: bool,
    is_reporter_idle: bool,
}

#[derive(Default)]
struct Watch {
    state: Mutex<State>,
    wake: Condvar,
    /// Keeps the end of a stall from being printed before its beginning.
    printing: Mutex<()>,
}

static WATCH: PerProcess<Watch> = PerProcess::new();

pub fn begin(wait: &Arc<Wait>) {
    let limit = stall_limit().unwrap_or(LONG_IN_TRACE);
    let watch = WATCH.get();
    let mut state = lock(&watch.state);
    let outer = state.waits.insert(wait.act.thread.id, (wait.clone(), false));
    // A reporter that is not idle wakes for an earlier wait, and finds this one then.
    if std::mem::take(&mut state.is_reporter_idle) {
        watch.wake.notify_one();
    }
    let has_reporter = std::mem::replace(&mut state.has_reporter, true);
    drop((state, outer));
    if !has_reporter && let Err(error) = helpers::spawn("baton-stall", move || watch.run(limit)) {
        say(format_args!(
            "long waits are noticed only when they end: cannot start a thread: {error}"
        ));
    }
}

pub fn end(wait: &Arc<Wait>, result: &str, releaser: Option<&Act>) {
    let (watch, thread) = (WATCH.get(), wait.act.thread);
    let innermost = lock(&watch.state).waits.remove(&thread.id);
    let lasted = wait.act.age();
    if innermost.is_some() && stall_limit().is_some_and(|limit| lasted >= limit) {
        let by = releaser.map(|act| format!(" by {}", act.thread)).unwrap_or_default();
        let at = releaser.and_then(Act::caller).map(|at| format!(" at {at}")).unwrap_or_default();
        let (lasted, name) = (show(lasted), &wait.name);
        drop(lock(&watch.printing));
        say(format_args!("stall over: {thread} waited {lasted} for {name}: {result}{by}{at}"));
    }
}

impl Watch {
    fn run(&self, limit: Duration) {
        loop {
            let (wait, others) = self.next_stall(limit);
            let report = stall_limit().and_then(|limit| report(&wait, &others, limit));
            let _printing = lock(&self.printing);
            let is_this = |(other, _): &(Arc<Wait>, bool)| Arc::ptr_eq(other, &wait);
            let goes_on = lock(&self.state).waits.get(&wait.act.thread.id).is_some_and(is_this);
            if goes_on {
                trace::still_waiting(&wait);
                report.into_iter().for_each(say);
            }
        }
    }

    /// Sleeps until a wait reaches the limit. Returns it, and those of the other threads.
    fn next_stall(&self, limit: Duration) -> (Arc<Wait>, Vec<Arc<Wait>>) {
        let mut state = lock(&self.state);
        loop {
            let fresh = state.waits.values_mut().filter(|(_, is_taken)| !is_taken);
            let Some((wait, is_taken)) = fresh.min_by_key(|(wait, _)| wait.act.time) else {
                state.is_reporter_idle = true;
                state = self.wake.wait(state).unwrap_or_else(PoisonError::into_inner);
                continue;
            };
            let left = limit.saturating_sub(wait.act.age());
            if left.is_zero() {
                *is_taken = true;
                let wait = wait.clone();
                let all = state.waits.values().map(|(other, _)| other.clone());
                let others = all.filter(|other| !Arc::ptr_eq(other, &wait)).collect();
                return (wait, others);
            }
            state = self.wake.wait_timeout(state, left).unwrap_or_else(PoisonError::into_inner).0;
        }
    }
}

fn report(wait: &Wait, others: &[Arc<Wait>], limit: Duration) -> Option<String> {
    let needs = cause::needs(wait);
    if needs.is_empty() {
        return None;
    }
    let waited = |wait: &Wait| {
        format!("{} has waited {} for {}", wait.act.thread, show(wait.act.age()), wait.name)
    };
    let mut lines = vec![format!("stall: {}", waited(wait))];
    let timeout =
        wait.timeout.map_or("no timeout".into(), |it| format!("a timeout of {}", show(it)));
    let at = wait.act.caller().map(|caller| format!(" at {caller}")).unwrap_or_default();
    lines.push(format!("waiting{at} with {timeout}"));
    if matches!(wait.subject, Subject::Outsider(_)) || needs[0].name == wait.name {
        lines.extend_from_slice(&needs[0].facts);
    } else {
        for need in needs.iter().take(MOST_NAMED) {
            lines.push(format!("{}:", need.name));
            lines.extend(need.facts.iter().map(|fact| format!("  {fact}")));
        }
        lines.extend(beyond(MOST_NAMED, needs.len(), "syncs"));
    }

    // A thread that will soon time out may go on to signal, so it closes no cycle.
    let lasts = |other: &&Arc<Wait>| other.timeout.is_none_or(|timeout| timeout > limit);
    match cause::cycle(wait, &others.iter().filter(lasts).cloned().collect::<Vec<_>>()) {
        Some(steps) => {
            lines.push(match steps.len() {
                1 => "cause: the thread waits for itself".into(),
                count => format!("cause: {count} threads wait for each other"),
            });
            lines.extend(steps.iter().map(|step| format!("  {step}")));
        }
        None => {
            let listed = others.iter().take(MOST_OTHERS);
            lines.extend(listed.map(|other| format!("meanwhile {}", waited(other))));
            lines.extend(beyond(MOST_OTHERS, others.len(), "waiting threads"));
        }
    }
    Some(lines.join("\nbaton:   "))
}

fn beyond(listed: usize, count: usize, what: &str) -> Option<String> {
    (count > listed).then(|| format!("and {} more {what}", count - listed))
}
