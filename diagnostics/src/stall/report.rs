//! The text of a stall report.

use std::sync::Arc;
use std::time::Duration;

use baton_process::duration::show;

use super::cause;
use crate::base::call::Call;
use crate::base::text::message;
use crate::record::inside::Held;
use crate::record::wait::{MOST_NAMED, Manner, Target, Wait};

/// How many other waiting threads a report lists.
const MOST_OTHERS: usize = 8;

/// `None` if the wait has been released, and is about to return.
pub fn stall(wait: &Wait, others: &[Arc<Wait>], limit: Duration) -> Option<String> {
    let needs = cause::needs(wait);
    if needs.is_empty() {
        return None;
    }
    let waited = |wait: &Wait| {
        let (thread, time) = (wait.call.thread, show(wait.call.age()));
        format!("{thread} has {} {time} {}", wait.verb(), wait.purpose())
    };
    let mut lines = vec![format!("stall: {}", waited(wait))];
    let at = wait.call.place.at();
    match &wait.manner {
        Manner::Asked(None) => lines.push(format!("waiting{at} with no timeout")),
        Manner::Asked(Some(time)) => {
            lines.push(format!("waiting{at} with a timeout of {}", show(*time)));
        }
        Manner::Held(Held { command, server_wait }) => {
            lines.push(format!("waiting{at} with no timeout"));
            lines.push(format!("{command} is held by a server wait made {server_wait}"));
        }
        Manner::InDriver | Manner::InPassing => lines.push(format!("called{at}")),
        Manner::Polling(count) => lines.push(format!("polling{at}, {count} times so far")),
    }
    if matches!(wait.target, Target::External(_)) || needs[0].name == wait.name.full {
        lines.extend(needs[0].lines());
    } else {
        for need in needs.iter().take(MOST_NAMED) {
            lines.push(format!("{}:", need.name));
            lines.extend(need.lines().iter().map(|fact| format!("  {fact}")));
        }
        lines.extend(beyond(MOST_NAMED, needs.len(), "syncs"));
    }

    // A thread that polls or will soon time out may go on to signal, so it closes no cycle.
    let is_short = |wait: &Wait| matches!(wait.manner, Manner::Asked(Some(time)) if time <= limit);
    let lasting: Vec<_> = others.iter().filter(|other| !is_short(other)).cloned().collect();
    let is_polling = matches!(wait.manner, Manner::Polling(_));
    match cause::cycle(wait, &lasting).filter(|_| !is_polling) {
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
    Some(message(&lines))
}

/// The line for the end of a stall that began with `call`.
pub fn stall_over(
    call: &Call,
    verb: &str,
    purpose: &str,
    result: &str,
    releaser: Option<&Call>,
) -> String {
    let by = releaser.map(|it| format!(" by {}{}", it.thread, it.place.at())).unwrap_or_default();
    format!("stall over: {} {verb} {} {purpose}: {result}{by}", call.thread, show(call.age()))
}

fn beyond(listed: usize, count: usize, what: &str) -> Option<String> {
    (count > listed).then(|| format!("and {} more {what}", count - listed))
}
