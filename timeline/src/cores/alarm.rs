//! Ends timed sleeps that a Vulkan driver lets overrun.
//!
//! Drivers that emulate timeline semaphores, lavapipe among them, turn a timeout into a time on the
//! wall clock. If that clock is then set back by an hour, they sleep for an hour more. This thread
//! keeps monotonic time, and rings the bell of a sleeper that is late.

use std::io;
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::{Duration, Instant};

use crate::helpers;
use crate::primitives::lock;
use crate::watch::Watcher;

/// The driver gets this long to end a sleep by itself.
const GRACE: Duration = Duration::from_millis(10);

#[derive(Default)]
pub(super) struct Alarm {
    state: Mutex<State>,
    earlier: Condvar,
}

#[derive(Default)]
struct State {
    sleepers: Vec<(Instant, Arc<dyn Watcher>)>,
    /// When the thread will next look, if it is not waiting to be told.
    next_look: Option<Instant>,
    started: bool,
}

impl Alarm {
    /// Runs `sleep`, and rings `bell` if that takes longer than `time`.
    pub fn during<T>(
        &'static self,
        time: Duration,
        bell: Arc<dyn Watcher>,
        sleep: impl FnOnce() -> T,
    ) -> io::Result<T> {
        let due = Instant::now() + time + GRACE;
        let mut state = lock(&self.state);
        if !state.started {
            helpers::spawn("baton-alarm", || self.run())?;
            state.started = true;
        }
        state.sleepers.push((due, bell.clone()));
        // In a pipeline each deadline is later than the last, so the thread is seldom woken.
        if state.next_look.is_none_or(|next| due < next) {
            state.next_look = Some(due);
            self.earlier.notify_one();
        }
        drop(state);
        let result = sleep();
        lock(&self.state).sleepers.retain(|(_, other)| !Arc::ptr_eq(other, &bell));
        Ok(result)
    }

    fn run(&self) {
        let mut state = lock(&self.state);
        loop {
            let now = Instant::now();
            if let Some(late) = state.sleepers.iter().position(|(due, _)| *due <= now) {
                let (_, bell) = state.sleepers.swap_remove(late);
                drop(state);
                bell.signaled(false);
                state = lock(&self.state);
                continue;
            }
            let planned = state.next_look.filter(|next| *next > now);
            state.next_look = state.sleepers.iter().map(|(due, _)| *due).chain(planned).min();
            state = match state.next_look {
                Some(next) => {
                    let waited = self.earlier.wait_timeout(state, next - now);
                    waited.unwrap_or_else(PoisonError::into_inner).0
                }
                None => self.earlier.wait(state).unwrap_or_else(PoisonError::into_inner),
            };
        }
    }
}
