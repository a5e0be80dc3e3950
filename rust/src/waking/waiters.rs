//! The futures of one sync, and the one reader of its descriptor.
//!
//! The status cannot show a signal that was taken back, but the descriptor counts it. The count
//! comes a moment after the status, though: a thread can see a signal, take it back and wait again,
//! and only then find that signal on the descriptor. So signals that this crate takes back are
//! counted too, and only a count beyond those is news.

use std::collections::{BTreeMap, HashMap};
use std::os::fd::OwnedFd;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, Weak};
use std::task::{Poll, Wake, Waker};
use std::time::Duration;

use baton_khronos::egl;

use super::reactor::{Watch, lock};
use crate::handle::Handle;
use crate::{Error, Result};

/// By display and sync. Several values may stand for one sync that is borrowed from C.
static ALL: Mutex<BTreeMap<(usize, usize), Weak<Waiters>>> = Mutex::new(BTreeMap::new());

fn key(handle: &Handle) -> (usize, usize) {
    (handle.display.as_raw() as usize, handle.as_raw() as usize)
}

pub(crate) struct Waiters {
    handle: Handle,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    /// `None` until the sync has a descriptor.
    signals: Option<Signals>,
    /// Open while there is a pending wait.
    descriptor: Option<Arc<OwnedFd>>,
    /// From the first pending poll until no wait is pending.
    watch: Option<Watch>,
    tickets: u64,
    pending: HashMap<u64, Option<Waker>>,
    ended: HashMap<u64, Result<()>>,
    /// These run the executor's code, so they are woken or dropped once the lock is released.
    to_wake: Vec<Waker>,
    to_drop: Option<Waker>,
}

#[derive(Default)]
struct Signals {
    /// How many the descriptor has reported.
    read: u64,
    /// How many are known to have been taken back.
    past: u64,
}

impl Waiters {
    pub fn of(handle: &Handle) -> Arc<Self> {
        let mut all = lock(&ALL);
        let entry = all.entry(key(handle)).or_default();
        entry.upgrade().unwrap_or_else(|| {
            let waiters = Arc::new(Self { handle: handle.clone(), state: Mutex::default() });
            *entry = Arc::downgrade(&waiters);
            waiters
        })
    }

    /// Begins a wait, which any signal from now on ends.
    pub fn begin(self: &Arc<Self>) -> Result<Ticket> {
        self.with(|state| {
            if state.descriptor.is_none() {
                state.descriptor = Some(Arc::new(self.handle.descriptor()?));
                state.signals.get_or_insert_default();
            }
            let status = state.update(&self.handle);
            state.tickets += 1;
            if status == Err(Error::TimedOut) {
                state.pending.insert(state.tickets, None);
            } else {
                state.ended.insert(state.tickets, status);
            }
            Ok(Ticket { waiters: self.clone(), number: state.tickets })
        })
    }

    /// Runs `unsignal`, unless the sync is unsignaled. Pending waits get their outcome first.
    pub fn take_back(&self, unsignal: impl FnOnce() -> Result<()>) -> Option<Result<()>> {
        self.with(|state| {
            if state.update(&self.handle) == Err(Error::TimedOut) {
                return None;
            }
            let result = unsignal();
            if let (Ok(()), Some(signals)) = (&result, &mut state.signals) {
                signals.past = signals.read.max(signals.past + 1);
            }
            Some(result)
        })
    }

    fn with<T>(&self, action: impl FnOnce(&mut State) -> T) -> T {
        let mut state = lock(&self.state);
        let result = action(&mut state);
        if state.pending.is_empty() {
            (state.watch, state.descriptor) = (None, None);
        }
        let (to_wake, _to_drop) = (std::mem::take(&mut state.to_wake), state.to_drop.take());
        drop(state);
        for waker in to_wake {
            // The hook has reported the panic, and one executor's must not strand every other task.
            let _ = catch_unwind(AssertUnwindSafe(|| waker.wake()));
        }
        result
    }
}

/// The reactor's waker for the descriptor.
impl Wake for Waiters {
    fn wake(self: Arc<Self>) {
        let _status = self.with(|state| state.update(&self.handle));
    }
}

impl Drop for Waiters {
    fn drop(&mut self) {
        let (mut all, key) = (lock(&ALL), key(&self.handle));
        if all.get(&key).is_some_and(|entry| entry.strong_count() == 0) {
            all.remove(&key);
        }
    }
}

impl State {
    /// Ends the pending waits if their signal has come. Returns what a wait of no time does.
    fn update(&mut self, handle: &Handle) -> Result<()> {
        let mut count = [0; 8];
        if let (Some(descriptor), Some(signals)) = (&self.descriptor, &mut self.signals)
            && rustix::io::read(descriptor, &mut count).is_ok()
        {
            signals.read += u64::from_ne_bytes(count);
        }
        let status = handle.wait(0, Duration::ZERO);
        if let Ok(()) | Err(Error::Lost) = status {
            self.end(&status);
        } else if let Some(signals) = self.signals.as_mut().filter(|it| it.read > it.past) {
            // Other code has pulsed the sync or destroyed it. Both release a waiter.
            signals.past = signals.read;
            self.end(&Ok(()));
        }
        status
    }

    fn end(&mut self, outcome: &Result<()>) {
        for (number, waker) in self.pending.drain() {
            self.ended.insert(number, outcome.clone());
            self.to_wake.extend(waker);
        }
    }
}

/// One wait, which is withdrawn on drop.
pub(crate) struct Ticket {
    waiters: Arc<Waiters>,
    number: u64,
}

impl Ticket {
    pub fn poll(&self, waker: &Waker) -> Poll<Result<()>> {
        self.waiters.with(|state| {
            if state.pending.contains_key(&self.number) {
                let _status = state.update(&self.waiters.handle);
            }
            if let Some(outcome) = state.ended.get(&self.number) {
                return Poll::Ready(outcome.clone());
            }
            if let (None, Some(descriptor)) = (&state.watch, &state.descriptor) {
                let watch = Watch::new(descriptor.clone(), self.waiters.clone().into());
                state.watch = Some(watch.map_err(|_| Error::Egl(egl::BAD_ALLOC))?);
            }
            state.to_drop = state.pending.insert(self.number, Some(waker.clone())).flatten();
            Poll::Pending
        })
    }
}

impl Drop for Ticket {
    fn drop(&mut self) {
        self.waiters.with(|state| {
            state.to_drop = state.pending.remove(&self.number).flatten();
            state.ended.remove(&self.number);
        });
    }
}
