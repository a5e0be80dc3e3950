//! The one thread for everything that is a descriptor or a timer.
//!
//! It runs from the first task until the last is removed. While a task has descriptors it sleeps in
//! epoll. Otherwise it sleeps on a condition variable, so that a timer costs the application no
//! descriptor. A forked child starts with no thread and no tasks.
//!
//! For a run that may block, the thread steps aside. If another task is waiting meanwhile, a new
//! thread takes its place, and the old one ends with its run.

use std::cell::Cell;
use std::io;
use std::os::fd::{AsRawFd, BorrowedFd};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use baton_process::{PerProcess, lock, spawn};
use polling::{Event, Events, Poller};

use crate::schedule::{Handler, Id, Needs, Readiness, Schedule};

#[derive(Default)]
struct State {
    schedule: Schedule,
    /// There is one while a task has descriptors. A descriptor's number is its key.
    poller: Option<Arc<Poller>>,
    /// A thread that is in a run which may block does not count.
    has_thread: bool,
    sleep: Option<Sleep>,
}

/// The thread's present sleep.
struct Sleep {
    until: Option<Instant>,
    poller: Option<Arc<Poller>>,
}

#[derive(Default)]
pub(crate) struct EventThread {
    state: Mutex<State>,
    /// Ends a sleep that has no poller.
    roused: Condvar,
    /// Tells `remove` that the thread has let go of a handler or a poller.
    released: Condvar,
}

thread_local! {
    static RUNNING: Cell<Option<Id>> = const { Cell::new(None) };
}

impl EventThread {
    pub fn get() -> &'static Self {
        static THREAD: PerProcess<EventThread> = PerProcess::new();
        THREAD.get()
    }

    pub fn add(&'static self, id: Id, needs: Needs, handler: Handler) -> io::Result<()> {
        let mut state = lock(&self.state);
        let poller = match &state.poller {
            None if needs.descriptors => Some(Arc::new(Poller::new()?)),
            poller => poller.clone(),
        };
        if !state.has_thread {
            self.start_thread(&mut state)?;
        }
        state.poller = poller;
        state.schedule.add(id, needs, handler);
        self.rouse_if_outdated(&state);
        Ok(())
    }

    /// Returns once the handler is dropped, and the poller closed if no other task needs it.
    pub fn remove(&self, id: Id) {
        let mut state = lock(&self.state);
        let handler = state.schedule.remove(id);
        self.shrink(&mut state);
        if RUNNING.get() != Some(id) {
            let is_held = |state: &mut State| state.schedule.contains(id) || state.polls_in_vain();
            state =
                self.released.wait_while(state, is_held).unwrap_or_else(PoisonError::into_inner);
        }
        drop(state);
        drop(handler);
    }

    pub fn wake_at(&'static self, id: Id, time: Instant) {
        let mut state = lock(&self.state);
        state.schedule.wake_at(id, time);
        self.rouse_if_outdated(&state);
        self.replace_if_needed(&mut state);
    }

    pub fn wake_when(
        &'static self,
        id: Id,
        descriptor: BorrowedFd,
        readiness: Readiness,
    ) -> io::Result<()> {
        let state = &mut *lock(&self.state);
        if !state.schedule.contains(id) {
            return Ok(());
        }
        let poller = state.poller.as_ref().ok_or(io::ErrorKind::NotConnected)?;
        let key = descriptor.as_raw_fd() as usize;
        let event = match readiness {
            Readiness::Readable => Event::readable(key),
            Readiness::Writable => Event::writable(key),
        };
        match poller.modify(descriptor, event) {
            // SAFETY: the descriptor is open. It need not be deleted before it is closed, as epoll
            // forgets it by itself. If a copy stays open, it fires once more at most.
            Err(error) if error.kind() == io::ErrorKind::NotFound => unsafe {
                poller.add(&descriptor, event)?;
            },
            result => result?,
        }
        state.schedule.add_reader(id, key);
        self.replace_if_needed(state);
        Ok(())
    }

    /// Lets go of what the remaining tasks do not need: the poller, or the thread itself.
    fn shrink(&self, state: &mut State) {
        if !state.schedule.needs_descriptors() {
            state.poller = None;
        }
        self.rouse_if_outdated(state);
    }

    /// Ends the thread's sleep if it would now sleep otherwise. In a pipeline each deadline is later
    /// than the last, so that is seldom.
    fn rouse_if_outdated(&self, state: &State) {
        let Some(sleep) = &state.sleep else {
            return;
        };
        let is_too_long = match (state.schedule.next_time(), sleep.until) {
            (Some(time), Some(until)) => time < until,
            (time, _) => time.is_some(),
        };
        if is_too_long || state.schedule.is_empty() || !sleep.is_in(&state.poller) {
            match &sleep.poller {
                Some(poller) => _ = poller.notify(),
                None => self.roused.notify_one(),
            }
        }
    }

    /// Starts a thread if the last has stepped aside, and a task is waiting that cannot be late.
    fn replace_if_needed(&'static self, state: &mut State) {
        if !state.has_thread && state.schedule.is_any_kept_waiting() {
            // Should that fail, the last one comes back when its run ends.
            let _ = self.start_thread(state);
        }
    }

    fn start_thread(&'static self, state: &mut State) -> io::Result<()> {
        spawn("baton-events", || self.serve())?;
        state.has_thread = true;
        Ok(())
    }

    fn serve(&'static self) {
        let (mut state, mut events) = (lock(&self.state), Events::new());
        while !state.schedule.is_empty() {
            state = self.sleep(state, &mut events);
            // A task that wakes itself waits for the next round, so descriptors get their turn.
            let now = Instant::now();
            while let Some((id, needs, handler)) = state.schedule.start_first_due(now) {
                if needs.may_block {
                    state.has_thread = false;
                    self.replace_if_needed(&mut state);
                }
                drop(state);
                state = self.run(id, handler);
                if needs.may_block && std::mem::replace(&mut state.has_thread, true) {
                    return;
                }
            }
        }
        state.has_thread = false;
    }

    /// Sleeps until a task is due, or for no reason. Tasks whose descriptors are ready become due.
    fn sleep<'a>(
        &'a self,
        mut state: MutexGuard<'a, State>,
        events: &mut Events,
    ) -> MutexGuard<'a, State> {
        let until = state.schedule.next_time();
        let left = until.map(|until| until.saturating_duration_since(Instant::now()));
        state.sleep = Some(Sleep { until, poller: state.poller.clone() });
        let Some(poller) = state.poller.clone() else {
            let mut state = match left {
                Some(left) => {
                    self.roused.wait_timeout(state, left).unwrap_or_else(PoisonError::into_inner).0
                }
                None => self.roused.wait(state).unwrap_or_else(PoisonError::into_inner),
            };
            state.sleep = None;
            return state;
        };
        drop(state);
        events.clear();
        let waited = poller.wait(events, left);

        let mut state = lock(&self.state);
        if state.polls_in_vain() {
            self.released.notify_all();
        }
        state.sleep = None;
        for event in events.iter() {
            state.schedule.wake_readers(event.key..=event.key);
        }
        if let Err(error) = waited {
            // The application has closed descriptors that were not its own. The numbers may be in
            // use again, so they are left alone. Readers find out when they ask anew.
            log::error!("the event thread cannot wait for descriptors: {error}");
            state.poller.take_if(|current| Arc::ptr_eq(current, &poller));
            std::mem::forget(poller);
            state.schedule.wake_readers(0..=usize::MAX);
        }
        state
    }

    fn run(&self, id: Id, mut handler: Handler) -> MutexGuard<'_, State> {
        RUNNING.set(Some(id));
        // The panic hook has logged it, and the other tasks must go on.
        let _ = catch_unwind(AssertUnwindSafe(&mut handler));
        RUNNING.set(None);

        let mut state = lock(&self.state);
        if let Some(removed) = state.schedule.finish(id, handler) {
            drop(state);
            drop(removed);
            state = lock(&self.state);
            state.schedule.forget(id);
            self.shrink(&mut state);
            self.released.notify_all();
        } else {
            self.rouse_if_outdated(&state);
        }
        state
    }
}

impl State {
    /// Whether the thread sleeps in a poller that is no longer wanted.
    fn polls_in_vain(&self) -> bool {
        self.sleep
            .as_ref()
            .is_some_and(|sleep| sleep.poller.is_some() && !sleep.is_in(&self.poller))
    }
}

impl Sleep {
    fn is_in(&self, poller: &Option<Arc<Poller>>) -> bool {
        self.poller.as_ref().map(Arc::as_ptr) == poller.as_ref().map(Arc::as_ptr)
    }
}
