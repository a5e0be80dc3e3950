//! The text of a stall report.

use std::sync::Arc;
use std::time::Duration;

use baton_process::duration::show;

use super::cause;
use crate::record::held::Held;
use crate::record::wait::{MOST_NAMED, Target, Wait};

/// How many other waiting threads a report lists.
const MOST_OTHERS: usize = 8;

/// `None` if the wait has been released, and is about to return.
pub fn report(wait: &Wait, others: &[Arc<Wait>], limit: Duration) -> Option<String> {
    let needs = cause::needs(wait);
    if needs.is_empty() {
        return None;
    }
    let waited = |wait: &Wait| {
        format!("{} has waited {} {}", wait.call.thread, show(wait.call.age()), wait.purpose())
    };
    let mut lines = vec![format!("stall: {}", waited(wait))];
    let timeout =
        wait.timeout.map_or("no timeout".into(), |it| format!("a timeout of {}", show(it)));
    let at = wait.call.caller().map(|caller| format!(" at {caller}")).unwrap_or_default();
    lines.push(format!("waiting{at} with {timeout}"));
    if let Some(Held { command, server_wait }) = &wait.held {
        lines.push(format!("{command} is held by a server wait made {server_wait}"));
    }
    if matches!(wait.target, Target::External(_)) || needs[0].name == wait.name.full {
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
