//! Why a wait does not end, as far as the histories show it.

use std::sync::Arc;

use super::act::Thread;
use super::history::{History, Signalers};
use super::wait::{Awaited, Subject, Wait};
use crate::timeline::Timeline;
use crate::wait::Until;

/// What is known of one thing that a wait still needs.
#[derive(Default)]
pub struct Need {
    pub name: String,
    /// Lines for the report: its history, then any cause.
    pub facts: Vec<String>,
    /// The only thread that has ever signaled it.
    depends_on: Option<Thread>,
}

impl Need {
    fn of(timeline: &Timeline) -> Self {
        let history = History::of(timeline);
        let mut need = Self { name: history.full_name(), ..Self::default() };
        need.facts.push(match &history.created {
            Some(act) => format!("created {act}"),
            None => "created before this process was forked".into(),
        });
        for (verb, change) in [("signaled", &history.signaled), ("unsignaled", &history.unsignaled)]
        {
            need.facts.extend(change.as_ref().map(|change| match change.is_from_outside() {
                true => {
                    let age = super::duration::show(change.act.age());
                    format!("last {verb} {age} ago from outside the program's threads")
                }
                false => format!("last {verb} {}", change.act),
            }));
        }
        match (timeline.attached(), history.signalers) {
            (Some((source, _)), _) => need.facts.extend(source.obstacle()),
            (None, Signalers::Nobody) => {
                need.facts.push("cause: nobody has ever signaled this sync".into());
            }
            (None, Signalers::Only(thread)) if thread.has_exited() => {
                need.facts.push("cause: the only thread that ever signaled it has exited".into());
            }
            (None, Signalers::Only(thread)) => need.depends_on = Some(thread),
            (None, Signalers::Various) => {}
        }
        need
    }
}

/// What the wait still needs. Nothing, if it has been released and is about to return.
pub fn needs(wait: &Wait) -> Vec<Need> {
    match &wait.subject {
        Subject::Timelines(awaited, until) => {
            let pending = awaited.iter().filter(|one| one.timeline.outcome(one.seen).is_none());
            let needs: Vec<_> = pending.map(|one| Need::of(&one.timeline)).collect();
            // Looked at again, since a history that was read after a signal explains nothing.
            let is_over = |one: &Awaited| one.timeline.outcome(one.seen).is_some();
            let is_released = match until {
                Until::Any => awaited.iter().any(is_over),
                Until::All => awaited.iter().all(is_over),
            };
            if is_released { Vec::new() } else { needs }
        }
        Subject::Outsider(outsider) => {
            let mut need = Need { name: outsider.name.clone(), ..Need::default() };
            need.facts.extend(outsider.created.as_ref().map(|act| format!("created {act}")));
            need.facts.extend(outsider.obstacle.as_ref().and_then(|ask| ask()));
            vec![need]
        }
    }
}

/// The steps from `wait` back to its own thread through `others`, if they wait for each other.
pub fn cycle(wait: &Wait, others: &[Arc<Wait>]) -> Option<Vec<String>> {
    steps(wait, wait.act.thread.id, &mut others.iter().map(Arc::as_ref).collect())
}

fn steps(wait: &Wait, goal: i32, unvisited: &mut Vec<&Wait>) -> Option<Vec<String>> {
    let needs = needs(wait);
    let owner = |need: &Need| need.depends_on.map(|thread| thread.id);
    let has_choice = matches!(wait.subject, Subject::Timelines(_, Until::Any));
    if has_choice && needs.iter().any(|need| owner(need) != owner(&needs[0])) {
        return None;
    }
    needs.iter().find_map(|need| {
        let thread = need.depends_on?;
        let mut path = Vec::new();
        if thread.id != goal {
            let next = unvisited.iter().rposition(|other| other.act.thread.id == thread.id)?;
            path = steps(unvisited.remove(next), goal, unvisited)?;
        }
        let (waiter, name) = (wait.act.thread, &need.name);
        path.insert(0, format!("{waiter} waits for {name}, which only {thread} has ever signaled"));
        Some(path)
    })
}
