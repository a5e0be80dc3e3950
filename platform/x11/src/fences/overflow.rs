//! The event thread's task for server waits, and for waiters that found no connection of their own.
//!
//! `eglTerminate` waits for a run to end, so each answer that a run waits for has a timeout.

use std::mem;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Condvar, Mutex};
use std::time::Instant;

use baton_events::{Needs, Task, Waker};
use baton_process::lock;
use baton_timeline::Deadline;

use super::asker::{Asker, PAUSE};
use super::awaiting::{AwaitConnection, Round};
use super::watch::Watch;
use crate::connection::{ANSWER_TIME, Fault};
use crate::opening::Opening;

pub(super) struct Overflow {
    asker: Arc<Asker>,
    intake: Arc<Intake>,
    state: Mutex<State>,
}

#[derive(Default)]
struct Intake {
    /// The watches that no round has taken yet.
    joining: Mutex<Vec<Watch>>,
    /// How often the task has found every watch served. It rises under the lock of `joining`.
    times_served: AtomicU64,
    served: Condvar,
}

#[derive(Default)]
struct State {
    task: Option<Task>,
    closed: bool,
}

struct Handler {
    asker: Arc<Asker>,
    intake: Arc<Intake>,
    opening: Opening,
    connection: Option<Arc<AwaitConnection>>,
    /// When to ask about the fences, while no round serves them all.
    next_look: Option<Instant>,
}

impl Overflow {
    pub fn new(asker: Arc<Asker>) -> Self {
        Self { asker, intake: Arc::default(), state: Mutex::default() }
    }

    /// This can be called from within a report, so it leaves all X requests to the task.
    pub fn add(&self, watch: Watch) {
        let mut state = lock(&self.state);
        if state.task.is_none() && !state.closed {
            let mut handler = Handler {
                asker: self.asker.clone(),
                intake: self.intake.clone(),
                opening: Opening::default(),
                connection: None,
                next_look: None,
            };
            // It connects to the server, and makes round trips.
            let needs = Needs { descriptors: true, may_block: true, ..Needs::default() };
            state.task = Task::new(needs, move |waker| handler.run(waker)).ok();
        }
        let Some(task) = &state.task else {
            drop(state);
            return watch.feed.fail();
        };
        lock(&self.intake.joining).push(watch);
        task.wake();
    }

    /// Returns once the server has begun a round with every watch, unless it is slow to answer.
    pub fn wait_until_served(&self) {
        let Intake { joining, times_served, served } = &*self.intake;
        let before = times_served.load(Relaxed);
        match (&lock(&self.state).task, self.asker.control.responsive()) {
            (Some(task), Some(_)) => task.wake(),
            _ => return,
        }
        let is_behind =
            |joining: &mut Vec<_>| !joining.is_empty() || times_served.load(Relaxed) == before;
        drop(served.wait_timeout_while(lock(joining), ANSWER_TIME, is_behind));
    }

    pub fn close(&self) {
        let state = mem::replace(&mut *lock(&self.state), State { task: None, closed: true });
        drop(state);
    }
}

impl Intake {
    /// For when the round has all its watches. Returns `false` if more are joining.
    fn note_served(&self) -> bool {
        let joining = lock(&self.joining);
        if joining.is_empty() {
            self.times_served.fetch_add(1, Relaxed);
            self.served.notify_all();
        }
        joining.is_empty()
    }
}

impl Handler {
    fn run(&mut self, waker: Waker) {
        let next_look = self.next_look.take();
        let mut served = self.serve(waker);
        if let Some(connection) = &self.connection
            && waker.wake_when_readable(connection.socket()).is_err()
        {
            served = Err(Fault::Lost);
        }
        match served {
            Ok(()) => {}
            Err(Fault::Silent) => self.look_meanwhile(next_look, waker),
            // The next waiter tries again with a new connection.
            Err(Fault::Lost) => {
                if let Some(connection) = self.connection.take() {
                    connection.fail();
                    self.asker.pool.remove(&connection);
                }
                self.take_joining().iter().for_each(|watch| watch.feed.fail());
                self.intake.note_served();
            }
        }
    }

    /// Reports what has arrived, and starts a round if one is needed. [`Fault::Silent`] means that
    /// no round which the server has begun has all the watches.
    fn serve(&mut self, waker: Waker) -> Result<(), Fault> {
        let Asker { control, pool, .. } = &*self.asker;
        if self.connection.is_none() && !lock(&self.intake.joining).is_empty() {
            let (control, pause) =
                (control.responsive().ok_or(Fault::Silent)?, Deadline::after(PAUSE));
            self.connection = Some(pool.open(&mut self.opening, pause, control, Some(waker))?);
        }
        let Some(connection) = &self.connection else {
            self.intake.note_served();
            return Ok(());
        };
        loop {
            let round = connection.collect();
            if round == Round::Lost {
                return Err(Fault::Lost);
            }
            let wanted = connection.wanted();
            let is_served = wanted.is_empty() || round == Round::Running && connection.has_begun();
            if is_served && self.intake.note_served() {
                return Ok(());
            }
            if !connection.has_begun() || control.responsive().is_none() {
                return Err(Fault::Silent);
            }
            // A round does not always tell why it has ended.
            if !is_served {
                self.asker.look(&wanted);
                connection.wanted();
            }
            connection.start(control.responsive().ok_or(Fault::Silent)?, self.take_joining());
        }
    }

    fn look_meanwhile(&mut self, planned: Option<Instant>, waker: Waker) {
        let mut time = planned.unwrap_or_else(|| Instant::now() + PAUSE);
        if time <= Instant::now() {
            let mut watches = self.take_joining();
            watches.retain(|watch| watch.feed.keep_following());
            lock(&self.intake.joining).extend(watches.iter().cloned());
            watches.extend(self.connection.iter().flat_map(|connection| connection.wanted()));
            if watches.is_empty() {
                return;
            }
            self.asker.look(&watches);
            time = Instant::now() + PAUSE;
        }
        self.next_look = Some(time);
        waker.wake_at(time);
    }

    fn take_joining(&self) -> Vec<Watch> {
        mem::take(&mut *lock(&self.intake.joining))
    }
}
