//! Why a wait does not end, as far as the histories show it.

use std::sync::Arc;
use std::time::Duration;

use baton_process::duration;
use baton_timeline::{Timeline, Until};

use crate::base::call::{Thread, now};
use crate::base::settings;
use crate::record::history::{History, Signalers};
use crate::record::wait::{Awaited, Target, Wait};

/// What is known of one thing that a wait still needs.
#[derive(Default)]
pub struct Need {
    pub name: String,
    /// Its history, then any cause.
    facts: Vec<String>,
    /// The timeline, if it has a source that may know more.
    sourced: Option<Timeline>,
    /// The only thread that has ever signaled it.
    depends_on: Option<Thread>,
}

impl Need {
    fn of(timeline: &Timeline) -> Self {
        let history = History::of(timeline);
        let mut need = Self { name: history.name().full, ..Self::default() };
        need.facts.push(match &history.created {
            Some(call) => format!("created {call}"),
            None => "created before this process was forked".into(),
        });
        let source = timeline.any_source();
        let mut is_seen = false;
        for (verb, change) in [("signaled", &history.signaled), ("unsignaled", &history.unsignaled)]
        {
            match change {
                // Nothing may have told Baton of the change until the program asked.
                Some(change) if change.is_from_outside() => {
                    is_seen = true;
                    need.facts.push(match (verb, history.seen_signaled) {
                        ("signaled", Some(time)) => format!("last seen signaled {} ago", age(time)),
                        _ => format!("found {verb} {} ago", age(change.call.time)),
                    });
                }
                Some(change) => need.facts.push(format!("last {verb} {}", change.call)),
                None => {}
            }
        }
        if is_seen && source.as_ref().is_some_and(|source| source.forgets_signals()) {
            need.facts.push("a signal that came and went while nobody waited is not seen".into());
        }
        match (source, history.signalers) {
            (Some(_), _) => need.sourced = Some(timeline.clone()),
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

    /// Its lines in a report. A source may have to ask a server for its own.
    pub fn lines(&self) -> Vec<String> {
        let mut lines = self.facts.clone();
        if let Some(timeline) = &self.sourced {
            lines.extend(timeline.any_source().and_then(|source| source.obstacle()));
            lines.extend(settings::obstacle(timeline));
        }
        lines
    }
}

fn age(time: Duration) -> String {
    duration::show(now().saturating_sub(time))
}

/// What the wait still needs. Nothing, if it has been released and is about to return.
pub fn needs(wait: &Wait) -> Vec<Need> {
    match &wait.target {
        Target::Timelines(awaited, until) => {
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
        Target::External(external) => {
            let mut need = Need { name: external.name.clone(), ..Need::default() };
            need.facts.extend(external.created.as_ref().map(|call| format!("created {call}")));
            need.facts.extend(external.obstacle.as_ref().and_then(|ask| ask()));
            vec![need]
        }
    }
}

/// The steps from `wait` back to its own thread through `others`, if they wait for each other.
pub fn cycle(wait: &Wait, others: &[Arc<Wait>]) -> Option<Vec<String>> {
    steps(wait, wait.call.thread.id, &mut others.iter().map(Arc::as_ref).collect())
}

fn steps(wait: &Wait, goal: i32, unvisited: &mut Vec<&Wait>) -> Option<Vec<String>> {
    let needs = needs(wait);
    let owner = |need: &Need| need.depends_on.map(|thread| thread.id);
    let has_choice = matches!(wait.target, Target::Timelines(_, Until::Any));
    if has_choice && needs.iter().any(|need| owner(need) != owner(&needs[0])) {
        return None;
    }
    needs.iter().find_map(|need| {
        let thread = need.depends_on?;
        let mut path = Vec::new();
        if thread.id != goal {
            let next = unvisited.iter().rposition(|other| other.call.thread.id == thread.id)?;
            path = steps(unvisited.remove(next), goal, unvisited)?;
        }
        let (waiter, name) = (wait.call.thread, &need.name);
        path.insert(0, format!("{waiter} waits for {name}, which only {thread} has ever signaled"));
        Some(path)
    })
}
