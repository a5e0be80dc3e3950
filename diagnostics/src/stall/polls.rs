//! Syncs that are polled, or waited for in short steps. No single call is long, so the polling
//! thread makes the report itself.

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::time::Duration;

use baton_process::{PerProcess, lock, say};

use super::{report, reporter};
use crate::base::call::Call;
use crate::base::settings::{is_reporting, limit};
use crate::record::wait::{Manner, Target, Wait};
use crate::trace::syncs::Polling;
use crate::trace::threads::Name;

/// A look before some long work and one after it are no polling.
const FEWEST_LOOKS: u64 = 3;
/// A sync that goes with its display leaves its streak behind.
const MOST_STREAKS: usize = 4096;

/// By a number that no other sync has.
static STREAKS: PerProcess<Mutex<BTreeMap<usize, Streak>>> = PerProcess::new();

/// The looks at one sync, all of which have found it unsignaled.
struct Streak {
    first: Call,
    /// The sync's value, which would change with a signal between two looks.
    value: u64,
    count: u64,
    is_long: bool,
    /// Its purpose and its slice, once it has been reported.
    reported: Option<(String, Option<Polling>)>,
}

/// Notes a look that has found the sync unsignaled, after a wait of `timeout`. Returns the first look
/// that did, if this is another.
pub fn miss(
    key: usize,
    value: u64,
    timeout: Duration,
    what: impl FnOnce() -> (Target, Name),
) -> Option<Call> {
    let limit = limit().unwrap_or(Duration::MAX);
    // Such a step is a stall by itself.
    if timeout >= limit {
        return None;
    }
    let mut streaks = lock(STREAKS.get());
    let Some(streak) = streaks.get_mut(&key).filter(|streak| streak.value == value) else {
        drop(streaks);
        begin(key, value, timeout);
        return None;
    };
    streak.count += 1;
    let (first, count) = (streak.first.clone(), streak.count);
    let is_due = !streak.is_long && count >= FEWEST_LOOKS && first.age() >= limit;
    streak.is_long |= is_due;
    drop(streaks);

    if is_due {
        let ((target, name), manner) = (what(), Manner::Polling(count));
        report_on(key, &Wait { call: first.clone(), function: "", manner, target, name }, limit);
    }
    Some(first)
}

fn begin(key: usize, value: u64, timeout: Duration) {
    end(key, "signaled");
    let mut first = Call::here();
    first.time = first.time.saturating_sub(timeout);
    let mut streaks = lock(STREAKS.get());
    if streaks.len() == MOST_STREAKS {
        streaks.pop_first();
    }
    streaks.insert(key, Streak { first, value, count: 1, is_long: false, reported: None });
}

fn report_on(key: usize, wait: &Wait, limit: Duration) {
    let reported = (wait.purpose(), Polling::begin(&wait.name, &wait.call));
    if is_reporting() {
        report::stall(wait, &reporter::waits(), limit).into_iter().for_each(say);
    }
    if let Some(streak) = lock(STREAKS.get()).get_mut(&key) {
        streak.reported = Some(reported);
    }
}

/// Ends the polling of a sync.
pub fn end(key: usize, result: &str) {
    let streak = lock(STREAKS.get()).remove(&key);
    if let Some(Streak { first, reported: Some((purpose, slice)), .. }) = streak {
        slice.into_iter().for_each(|slice| slice.end(result));
        if is_reporting() {
            say(report::stall_over(&first, "polled", &purpose, result, None));
        }
    }
}
