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

/// A sync that goes with its display leaves its streak behind.
const MOST_STREAKS: usize = 4096;

/// By the sync's handle.
static STREAKS: PerProcess<Mutex<BTreeMap<usize, Streak>>> = PerProcess::new();

/// The looks at one sync, all of which have found it unsignaled.
struct Streak {
    first: Call,
    /// From the first to the last of them, if that was not a wait.
    polled: Duration,
    /// The sync's value, which would change with a signal between two looks.
    value: u64,
    count: u64,
    is_long: bool,
    /// Its purpose and its slice, once it has been reported.
    reported: Option<(String, Option<Polling>)>,
}

/// Notes a look that has found the sync unsignaled, after a wait of `timeout`.
pub fn miss(handle: usize, value: u64, timeout: Duration, what: impl FnOnce() -> (Target, Name)) {
    // A longer step is a stall by itself.
    let Some(limit) = limit().filter(|&limit| timeout < limit) else {
        return;
    };
    let known = lock(STREAKS.get()).get(&handle).map(|streak| streak.value);
    if known != Some(value) {
        end(handle, "signaled");
        let mut first = Call::here();
        first.time = first.time.saturating_sub(timeout);
        let streak = Streak {
            first,
            polled: Duration::ZERO,
            value,
            count: 1,
            is_long: false,
            reported: None,
        };
        let mut streaks = lock(STREAKS.get());
        if streaks.len() == MOST_STREAKS {
            streaks.pop_first();
        }
        streaks.insert(handle, streak);
        return;
    }
    let mut streaks = lock(STREAKS.get());
    let Some(streak) = streaks.get_mut(&handle) else {
        return;
    };
    streak.count += 1;
    streak.polled = if timeout.is_zero() { streak.first.age() } else { Duration::ZERO };
    if streak.is_long || streak.first.age() < limit {
        return;
    }
    streak.is_long = true;
    let (call, manner) = (streak.first.clone(), Manner::Polling(streak.count));
    drop(streaks);

    let (target, name) = what();
    let wait = Wait { call, function: "", manner, target, name };
    let reported = (wait.purpose(), Polling::begin(&wait.name, &wait.call));
    if is_reporting() {
        report::stall(&wait, &reporter::waits(), limit).into_iter().for_each(say);
    }
    if let Some(streak) = lock(STREAKS.get()).get_mut(&handle) {
        streak.reported = Some(reported);
    }
}

/// Ends the polling of a sync. Returns the first look, and for how long looks that were no waits
/// have followed it.
pub fn end(handle: usize, result: &str) -> Option<(Call, Duration)> {
    let streak = lock(STREAKS.get()).remove(&handle)?;
    if let Some((purpose, slice)) = streak.reported {
        slice.into_iter().for_each(|slice| slice.end(result));
        if is_reporting() {
            say(report::stall_over(&streak.first, &purpose, result, None));
        }
    }
    (!streak.polled.is_zero()).then_some((streak.first, streak.polled))
}
