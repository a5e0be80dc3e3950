//! The event thread's task that reads the connection while a sync is armed.
//!
//! libwayland wakes nobody when another thread reads a callback into Baton's queue. So for a sync
//! that someone sleeps on, the task is *attentive*: it holds a turn at reading between its runs.
//! Otherwise it waits outside libwayland, where it cannot hold up the application's reads, and
//! status queries catch up by themselves.

use std::io;
use std::sync::{Arc, Condvar, Mutex};
use std::time::Duration;

use baton_events::{Needs, Task, Waker};
use baton_process::lock;
use baton_timeline::Feed;

use crate::callbacks::Callbacks;
use crate::queue::Lost;

/// How long the last waiter waits for the task to give up its turn. It takes longer only if the
/// application holds a turn of its own and does not use it.
const HANDOVER: Duration = Duration::from_millis(10);

pub(crate) struct Reader {
    pub callbacks: Callbacks,
    state: Mutex<State>,
    turn_over: Condvar,
}

#[derive(Default)]
struct State {
    waiters: usize,
    followers: Vec<Feed>,
    /// While the task holds a turn between runs, the number of that turn.
    turn: Option<u64>,
    turns_taken: u64,
    waker: Option<Waker>,
}

impl State {
    fn wake(&self) {
        if let Some(waker) = self.waker {
            waker.wake();
        }
    }
}

impl Reader {
    pub fn new(callbacks: Callbacks) -> Self {
        Self { callbacks, state: Mutex::default(), turn_over: Condvar::new() }
    }

    /// The task must be handed to [`stop`](Self::stop) before another is started.
    pub fn start(self: &Arc<Self>) -> io::Result<Task> {
        // A read waits for any turn that the application holds.
        let needs = Needs { descriptors: true, may_block: true, ..Needs::default() };
        let reader = self.clone();
        let task = Task::new(needs, move |waker| reader.run(waker))?;
        lock(&self.state).waker = Some(*task);
        task.wake();
        Ok(task)
    }

    /// Returns once the task has left the display.
    pub fn stop(&self, task: Task) {
        drop(task);
        if self.end_held_turn().is_err() {
            self.callbacks.requests.fail();
        }
    }

    /// Makes the task look at the requests again.
    pub fn wake(&self) {
        lock(&self.state).wake();
    }

    /// Keeps the task attentive until `feed` has no more watchers.
    pub fn attend_to(&self, feed: Feed) {
        lock(&self.state).followers.push(feed);
        self.wake();
    }

    /// Keeps the task attentive while `sleep` runs.
    pub fn attend_during<T>(&self, sleep: impl FnOnce() -> T) -> T {
        lock(&self.state).waiters += 1;
        self.wake();
        let result = sleep();
        let mut state = lock(&self.state);
        state.waiters -= 1;
        if let (0, turn @ Some(_)) = (state.waiters, state.turn) {
            // The application's next step may be to read, or to disconnect.
            state.wake();
            drop(self.turn_over.wait_timeout_while(state, HANDOVER, |state| state.turn == turn));
        }
        result
    }

    fn run(&self, waker: Waker) {
        if self.read().and_then(|()| self.await_socket(waker)).is_err() {
            self.callbacks.requests.fail();
        }
    }

    /// Reads what has arrived, and signals the syncs that it answers.
    fn read(&self) -> Result<(), Lost> {
        let has_turn = lock(&self.state).turn.is_some();
        if has_turn {
            return self.end_held_turn();
        }
        if self.callbacks.requests.is_heard() && self.callbacks.queue.is_readable()? {
            // SAFETY: the turn has just been granted.
            if !self.callbacks.queue.begin_turn()? || unsafe { self.callbacks.queue.end_turn() }? {
                self.callbacks.catch_up();
            }
        }
        Ok(())
    }

    fn end_held_turn(&self) -> Result<(), Lost> {
        if lock(&self.state).turn.is_none() {
            return Ok(());
        }
        // SAFETY: `turn` is set while a turn is held, and one thread at a time comes here.
        let has_read = unsafe { self.callbacks.queue.end_turn() };
        lock(&self.state).turn = None;
        self.turn_over.notify_all();
        if has_read? {
            self.callbacks.catch_up();
        }
        Ok(())
    }

    /// Asks for the next run if a sync is armed, and takes a turn if someone sleeps on one.
    fn await_socket(&self, waker: Waker) -> Result<(), Lost> {
        let mut followers = std::mem::take(&mut lock(&self.state).followers);
        followers.retain(Feed::keep_following);
        lock(&self.state).followers.append(&mut followers);
        if !self.callbacks.requests.is_heard() {
            return Ok(());
        }
        waker.wake_when_readable(self.callbacks.queue.socket()?).map_err(|_| Lost)?;

        // Held while the turn is taken, so that a waiter who leaves either prevents it or sees it.
        let mut state = lock(&self.state);
        if state.waiters == 0 && state.followers.is_empty() {
            return Ok(());
        }
        if self.callbacks.queue.begin_turn()? {
            state.turns_taken += 1;
            state.turn = Some(state.turns_taken);
            return Ok(());
        }
        drop(state);
        self.callbacks.catch_up();
        waker.wake();
        Ok(())
    }
}
