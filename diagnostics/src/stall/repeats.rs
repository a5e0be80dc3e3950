//! A function of the driver's that stalls again and again, as each swap of a hidden window does.

use std::cell::Cell;
use std::time::Duration;

/// How many of a row are reported whatever their length.
const MOST_IN_A_ROW: u32 = 3;
/// How many calls must be quick to end a row.
const BETWEEN_ROWS: u32 = 10;

#[derive(Clone, Copy)]
struct Row {
    function: &'static str,
    length: u32,
    longest: Duration,
    quick: u32,
}

thread_local! {
    /// Of the function in which this thread has last stalled.
    static ROW: Cell<Option<Row>> = const { Cell::new(None) };
}

/// How long this thread's next call of `function` may take unreported. A hang still gets its report.
pub fn limit_for(function: &str, limit: Duration) -> Duration {
    let row = ROW.get().filter(|row| row.function == function && row.length >= MOST_IN_A_ROW);
    row.map_or(limit, |row| row.longest * 2)
}

/// Notes the `time` of a call. Returns whether it is the last of its row to be reported as usual.
pub fn note(function: &'static str, time: Duration, limit: Duration) -> bool {
    let row = ROW.get().filter(|row| row.function == function);
    if time < limit {
        if let Some(row) = row {
            ROW.set(Some(Row { quick: row.quick + 1, ..row }).filter(|it| it.quick < BETWEEN_ROWS));
        }
        return false;
    }
    let length = row.map_or(1, |row| row.length.saturating_add(1));
    let longest = row.map_or(time, |row| row.longest.max(time));
    ROW.set(Some(Row { function, length, longest, quick: 0 }));
    length == MOST_IN_A_ROW
}
