//! Finding out whether fences are triggered, and the order among the reports of that.
//!
//! The control connection is asked first. If it gets no answer, the application may have grabbed the
//! server, so its connection is asked. If that gets none either, the lookouts have the last word.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use baton_process::lock;
use rustix::thread::gettid;
use x11rb::connection::{Connection as _, RequestConnection};
use x11rb::protocol::sync::{self, ConnectionExt as _};

use super::control::{self, Answers, Control, Overdue};
use super::lookouts::Lookouts;
use super::pool::Pool;
use super::watch::{Import, Watch};
use crate::address::Address;
use crate::application::Application;
use crate::connection::{ANSWER_TIME, Fault, TIMEOUT};

/// How often a waiter asks while no round serves it.
pub(super) const PAUSE: Duration = Duration::from_millis(20);

pub(super) struct Asker {
    pub control: Control,
    pub pool: Pool,
    application: Option<Arc<Application>>,
    has_present: bool,
    /// Held from a question on the control connection until its answer is reported, so that no
    /// older answer follows a newer.
    turn: Mutex<Turn>,
    /// The serial numbers of imports that are gone, whose lookouts go with the next question.
    forgotten: Mutex<Vec<u64>>,
}

#[derive(Default)]
struct Turn {
    overdue: Overdue,
    lookouts: Lookouts,
    /// How many questions there have been.
    count: u64,
    closed: bool,
}

/// How long the server may be silent.
struct Patience {
    /// Before the application's connection is asked.
    first: Duration,
    /// Before either connection is given up.
    last: Duration,
    /// Once more in each later call. A grab may have just ended, and the server not have come round
    /// to the control connection.
    grace: Duration,
}

/// Nothing is known of a new fence, so it is worth a longer wait.
const IMPORT: Patience = Patience { first: ANSWER_TIME, last: TIMEOUT, grace: Duration::ZERO };
const STATUS: Patience = Patience { grace: Duration::from_millis(10), ..LOOK };
const LOOK: Patience = Patience { first: PAUSE, last: ANSWER_TIME, grace: Duration::ZERO };

#[derive(Clone, Copy, PartialEq)]
enum Finding {
    Triggered(bool),
    Missing,
    /// Nobody answers, and it may have been triggered.
    Unknown,
    /// A later question has had its answer first.
    Outdated,
    Lost,
}

impl Asker {
    pub fn new(address: Address, application: Option<Arc<Application>>, has_present: bool) -> Self {
        let (control, pool) = (Control::new(address.clone()), Pool::new(address, has_present));
        let (turn, forgotten) = Default::default();
        Self { control, pool, application, has_present, turn, forgotten }
    }

    /// Whether the fence may exist. The specification lets one be taken on trust.
    pub fn admits(&self, fence: &Arc<Import>) -> bool {
        let exists = |found: &[_]| !matches!(found, [Finding::Missing | Finding::Lost]);
        self.ask(std::slice::from_ref(fence), &IMPORT, exists)
    }

    /// Reports a fence's status for a new call.
    pub fn refresh(&self, watch: &Watch) {
        self.report(std::slice::from_ref(watch), &STATUS);
    }

    /// Reports the status of fences that have waiters.
    pub fn look(&self, watches: &[Watch]) {
        self.report(watches, &LOOK);
    }

    /// Whether the server answers the control connection now. `None` means that it is lost.
    pub fn is_served(&self, fence: &Arc<Import>) -> Option<bool> {
        match self.ask_control(&mut lock(&self.turn), std::slice::from_ref(fence), ANSWER_TIME) {
            Ok(_) => Some(true),
            Err(Fault::Silent) => Some(false),
            Err(Fault::Lost) => None,
        }
    }

    pub fn forget(&self, fence: &Import) {
        lock(&self.forgotten).push(fence.serial);
    }

    pub fn close(&self) {
        self.pool.close();
        let hang_up = || self.control.connection().inspect(|it| it.stream().hang_up());
        // The first ends a question that is under way, and the second a connection that it opened.
        hang_up();
        *lock(&self.turn) = Turn { closed: true, ..Turn::default() };
        hang_up();
    }

    fn report(&self, watches: &[Watch], patience: &Patience) {
        let fences: Vec<_> = watches.iter().map(|watch| watch.fence.clone()).collect();
        self.ask(&fences, patience, |findings| {
            // A trigger that another connection has seen may be older than these answers. Reported
            // after them, it would release waits that began after the reset.
            self.pool.catch_up_on(&ids(&fences));
            for (watch, finding) in watches.iter().zip(findings) {
                match *finding {
                    _ if watch.has_ended() => watch.end(),
                    Finding::Triggered(triggered) => watch.feed.report(triggered),
                    Finding::Missing => watch.end(),
                    // The grab that hides a trigger may last until the wait has ended.
                    Finding::Unknown => watch.feed.report(true),
                    Finding::Outdated => {}
                    Finding::Lost => watch.feed.fail(),
                }
            }
        });
    }

    /// Asks about some fences, and lets no other findings in until `report` has returned.
    fn ask<T>(
        &self,
        fences: &[Arc<Import>],
        patience: &Patience,
        report: impl FnOnce(&[Finding]) -> T,
    ) -> T {
        let mut turn = lock(&self.turn);
        turn.count += 1;
        let number = turn.count;
        let mut answers = self.ask_control(&mut turn, fences, patience.first);
        let mut application_is_silent = false;
        if answers == Err(Fault::Silent) || lacks_new_fence(fences, &answers) {
            // The question may wait for a thread that has called `XLockDisplay`, and wants a turn.
            drop(turn);
            let second = self.ask_application(fences, patience.last);
            application_is_silent = second == Err(Fault::Silent);
            if answers.is_err() && second.is_err() {
                self.control.listen(patience.grace);
            }
            turn = lock(&self.turn);
            answers = self.follow_up(&mut turn, fences, second, patience.last);
        }
        if let (Err(Fault::Silent), Some(connection)) = (&answers, self.control.connection()) {
            turn.lookouts.listen(connection);
        }
        let finding = |(index, fence): (usize, &Arc<Import>)| {
            if fence.answered.load(Relaxed) > number {
                return Finding::Outdated;
            }
            if answers.is_ok() {
                fence.answered.store(number, Relaxed);
            }
            match answers.as_ref().map(|answers| answers[index]) {
                Ok(Some(triggered)) => {
                    fence.was_found.store(true, Relaxed);
                    Finding::Triggered(triggered)
                }
                Ok(None) if application_is_silent && !fence.was_found.load(Relaxed) => {
                    Finding::Triggered(false)
                }
                Ok(None) => Finding::Missing,
                Err(Fault::Silent) => {
                    let known = turn.lookouts.has_seen_trigger(fence);
                    known.map_or(Finding::Unknown, Finding::Triggered)
                }
                Err(Fault::Lost) => Finding::Lost,
            }
        };
        report(&fences.iter().enumerate().map(finding).collect::<Vec<_>>())
    }

    fn ask_control(&self, turn: &mut Turn, fences: &[Arc<Import>], patience: Duration) -> Answers {
        if turn.closed {
            return Err(Fault::Lost);
        }
        let ids = ids(fences);
        let mut answers = self.control.query(&mut turn.overdue, &ids, patience)?;
        // The caller may grab the server next, so new lookouts must be in place by then.
        if self.post_lookouts(turn, fences, &answers) {
            answers = self.control.query(&mut turn.overdue, &ids, patience)?;
            self.post_lookouts(turn, fences, &answers);
        }
        Ok(answers)
    }

    /// Goes back to the control connection if the application's has not given `answers`, or to see
    /// new lookouts in place.
    fn follow_up(
        &self,
        turn: &mut Turn,
        fences: &[Arc<Import>],
        answers: Answers,
        patience: Duration,
    ) -> Answers {
        let Ok(known) = &answers else {
            return self.ask_control(turn, fences, patience);
        };
        if self.post_lookouts(turn, fences, known) && self.control.responsive().is_some() {
            return self.ask_control(turn, fences, patience).or(answers);
        }
        answers
    }

    fn ask_application(&self, fences: &[Arc<Import>], patience: Duration) -> Answers {
        let application = self.application.as_ref().ok_or(Fault::Lost)?;
        if !application.is_thread_safe && fences.iter().any(|fence| fence.thread != gettid()) {
            return Err(Fault::Silent);
        }
        application.ask(patience, |x, round_trip| {
            // The server may have been silent ever since it was asked for its extensions.
            x.prefetch_extension_information(sync::X11_EXTENSION_NAME)?;
            round_trip()?;
            let queries = fences.iter().map(|fence| x.sync_query_fence(fence.id));
            let queries = queries.collect::<Result<Vec<_>, _>>()?;
            if let Err(fault) = round_trip() {
                queries.into_iter().for_each(|query| query.discard_reply_and_errors());
                return Err(fault);
            }
            queries.into_iter().map(|query| control::answer(query.reply())).collect()
        })
    }

    /// Brings the lookouts in line with `answers`, and returns whether any is new.
    fn post_lookouts(
        &self,
        turn: &mut Turn,
        fences: &[Arc<Import>],
        answers: &[Option<bool>],
    ) -> bool {
        let Some(connection) = self.control.connection() else {
            return false;
        };
        turn.lookouts.listen(connection);
        // A silent server sets them up when it comes back.
        let has_room = self.control.responsive().is_some() || connection.stream().has_room();
        let mut post = || {
            for serial in std::mem::take(&mut *lock(&self.forgotten)) {
                turn.lookouts.dismiss(connection, serial)?;
            }
            let any_is_new = self.has_present && turn.lookouts.post(connection, fences, answers)?;
            if any_is_new {
                connection.flush()?;
            }
            Ok::<_, Fault>(any_is_new)
        };
        // If the connection has failed, the next question says so.
        has_room && post() == Ok(true)
    }
}

fn ids(fences: &[Arc<Import>]) -> Vec<u32> {
    fences.iter().map(|fence| fence.id).collect()
}

/// Whether the server does not know a fence that the application may not have sent yet.
fn lacks_new_fence(fences: &[Arc<Import>], answers: &Answers) -> bool {
    let mut pairs = fences.iter().zip(answers.iter().flatten());
    pairs.any(|(fence, answer)| answer.is_none() && !fence.was_found.load(Relaxed))
}
