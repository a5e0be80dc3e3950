//! What the command says once the program has ended.

use std::cmp::Reverse;
use std::io::{self, Write};
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use baton_process::duration::show;
use baton_tally::Tally;

const MOST_PROCESSES: usize = 4;
const MOST_PLACES: usize = 3;

/// Says that the flags had nothing to look at.
pub fn print_unused() {
    let _ = io::stderr().write_all(
        b"baton: no process used EGL through Baton before the program ended; it may use GLX, \
          Vulkan or a libEGL of its own\n",
    );
}

/// The busiest processes come first.
pub fn print(mut tallies: Vec<&Tally>) {
    if tallies.is_empty() {
        return print_unused();
    }
    let blocked = |tally: &Tally| tally.calls.iter().map(|it| it.counts.total()).sum::<Duration>();
    tallies.sort_by_cached_key(|it| Reverse((it.frames.load(Relaxed), left(it), blocked(it))));
    let mut text = String::new();
    // A browser starts a process just to look at the driver.
    let has_news = |tally: &Tally| {
        tally.frames.load(Relaxed) + left(tally) > 0 || blocked(tally) >= Duration::from_millis(50)
    };
    let shown = tallies.iter().filter(|tally| has_news(tally)).count().clamp(1, MOST_PROCESSES);
    for tally in &tallies[..shown] {
        let (program, id) = (tally.program.get(), tally.process.load(Relaxed));
        text += &format!("baton: stats of process {id} \"{program}\"\n");
        let lines = [frames(tally)].into_iter().chain(calls(tally)).chain(syncs(tally));
        text.extend(lines.map(|line| format!("baton:   {line}\n")));
    }
    if let more @ 1.. = tallies.len().saturating_sub(shown) {
        text += &format!("baton: and {more} more that used EGL less\n");
    }
    let _ = io::stderr().write_all(text.as_bytes());
}

fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

fn frames(tally: &Tally) -> String {
    let (frames, times) = (counted(tally.frames.load(Relaxed), "frame"), &tally.frame_times);
    let (Some(median), Some(slow)) = (times.percentile(50), times.percentile(99)) else {
        return frames;
    };
    let [median, slow, worst] = [median, slow, times.longest()].map(show);
    format!("{frames}: median {median}, 99th percentile {slow}, worst {worst}")
}

fn calls(tally: &Tally) -> Vec<String> {
    let mut calls: Vec<_> = tally.calls.iter().collect();
    calls.sort_by_cached_key(|entry| Reverse(entry.counts.total()));
    let line = |name: String, calls: &baton_tally::Calls| {
        let (total, longest) = (show(calls.total()), show(calls.longest()));
        format!("{total} in {name}: {}, the longest {longest}", counted(calls.count(), "call"))
    };
    calls.iter().map(|entry| line(entry.name.get(), &entry.counts)).collect()
}

fn left(tally: &Tally) -> u64 {
    tally.syncs.iter().map(|entry| entry.counts.left.load(Relaxed)).sum()
}

fn syncs(tally: &Tally) -> Vec<String> {
    let made: u64 = tally.syncs.iter().map(|entry| entry.counts.made.load(Relaxed)).sum();
    let mut lines = vec![format!("{} left alive, of {made} made", counted(left(tally), "sync"))];
    let mut places: Vec<_> =
        tally.syncs.iter().map(|it| (it.counts.left.load(Relaxed), it)).collect();
    places.sort_by_key(|(left, _)| Reverse(*left));
    for (left, entry) in places.iter().filter(|(left, _)| *left > 0).take(MOST_PLACES) {
        let name = Some(entry.name.get()).filter(|name| !name.is_empty());
        let (name, made) = (name.as_deref(), entry.counts.made.load(Relaxed));
        lines.push(format!("  {left} of {made}: {}", name.unwrap_or("made at other places")));
    }
    lines
}
