//! Where the time of one frame has gone, and the words for that.

use std::cmp::Reverse;
use std::time::Duration;

use baton_process::duration::show;

use crate::base::call::{Call, Thread};
use crate::base::place::Place;

/// How many pairs of a thread and a function one frame keeps.
const MOST_KEPT: usize = 64;

/// One thread's calls of one function.
struct Item {
    thread: Thread,
    function: &'static str,
    count: u64,
    total: Duration,
    longest: (Duration, Place),
}

#[derive(Default)]
pub struct Spending(Vec<Item>);

/// Why a frame was late.
pub struct Account {
    /// The function that took the most, if the thread's calls took half of the time or more.
    pub culprit: Option<&'static str>,
    pub lines: Vec<String>,
}

impl Item {
    fn words(&self) -> String {
        let (total, function, at) = (show(self.total), self.function, self.longest.1.at());
        match self.count {
            1 => format!("{total} in {function}{at}"),
            count => {
                let longest = show(self.longest.0);
                format!("{total} in {function}: {count} calls, the longest {longest}{at}")
            }
        }
    }
}

impl Spending {
    /// Adds a call that has taken `time` of this frame.
    pub fn add(&mut self, function: &'static str, call: &Call, time: Duration) {
        let is_same =
            |item: &&mut Item| item.thread.id == call.thread.id && item.function == function;
        if let Some(item) = self.0.iter_mut().find(is_same) {
            item.count += 1;
            item.total += time;
            item.longest = item.longest.max((time, call.place));
            return;
        }
        let longest = (time, call.place);
        self.0.push(Item { thread: call.thread, function, count: 1, total: time, longest });
        if self.0.len() > MOST_KEPT {
            self.0.sort_by_key(|item| Reverse(item.total));
            self.0.truncate(MOST_KEPT / 2);
        }
    }

    /// Explains a frame that took `time` on `thread`, which was on a CPU for `busy` of it.
    pub fn account(mut self, thread: Thread, time: Duration, busy: Option<Duration>) -> Account {
        self.0.sort_by_key(|item| Reverse(item.total));
        let (own, others): (Vec<_>, Vec<_>) =
            self.0.iter().partition(|it| it.thread.id == thread.id);
        let in_calls: Duration = own.iter().map(|item| item.total).sum();
        let culprit = own.first().filter(|_| in_calls >= time / 2).map(|item| item.function);

        let mut lines = Vec::new();
        if culprit.is_none() {
            let state = busy.map(|busy| {
                let rest = show(time.saturating_sub(busy));
                format!(": it ran for {}, and was idle or kept waiting for {rest}", show(busy))
            });
            let state = state.unwrap_or_default();
            lines.push(format!("no timed call of this thread took the time{state}"));
        }
        lines.extend(own.iter().filter(|item| item.total >= time / 10).map(|item| item.words()));
        for item in others.iter().filter(|item| item.total >= time / 2).take(3) {
            lines.push(format!("meanwhile {} spent {}", item.thread, item.words()));
        }
        Account { culprit, lines }
    }
}
