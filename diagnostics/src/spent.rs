//! Booking a thread's time, to the counts and to the frames that are under way.

use std::cell::Cell;
use std::time::Duration;

use crate::base::call::{Call, now};
use crate::{frames, stats, trace};

/// What the time between two looks at an unsignaled sync is counted under.
const POLLS: &str = "polls of a sync";
/// A thread that takes longer to look again has done something else.
const LONGEST_PAUSE: Duration = Duration::from_millis(25);

/// A frequent call counts only if it takes this long.
const SLOW: Duration = Duration::from_millis(1);

thread_local! {
    /// When the thread last found a sync unsignaled, unless it has made a timed call since.
    static LAST_MISS: Cell<Option<Duration>> = const { Cell::new(None) };
}

/// Books a call that has just ended.
pub fn in_call(function: &'static str, call: &Call) {
    LAST_MISS.set(None);
    book(function, call, call.age());
}

/// Runs `call`, which is one of a `function` that is too frequent for a record of each. So it is
/// booked only if it is slow, and no report comes while it lasts.
pub fn if_slow<T>(call: impl FnOnce() -> T, function: &'static str) -> T {
    let time = now();
    let result = call();
    if now() - time >= SLOW {
        let call = Call { time, ..Call::here() };
        in_call(function, &call);
        trace::threads::past_call(function, &call);
    }
    result
}

/// Books the time since the last miss, if the thread has looked at this sync `before`.
pub fn in_miss(before: Option<Call>) {
    let time = now();
    let pause = LAST_MISS.replace(Some(time)).map(|last| time.saturating_sub(last));
    if let (Some(first), Some(pause)) = (before, pause.filter(|&pause| pause <= LONGEST_PAUSE)) {
        book(POLLS, &Call::at(first.place), pause);
    }
}

fn book(function: &'static str, call: &Call, time: Duration) {
    stats::count_call(function, time);
    frames::spend(function, call, time);
}
