//! Threads that each sleep on many shared syncs, for wait-any, descriptors and other watchers.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use super::futex::{self, Interrupt};
use super::sync::SharedSync;
use crate::deadline::Deadline;
use crate::helpers::{self, Place};
use crate::primitives::lock;
use crate::process::PerProcess;
use crate::source::Feed;

const MOST_THREADS: usize = 16;
/// One of a thread's words is its interrupt.
const SYNCS_PER_THREAD: usize = futex::MOST_WORDS - 1;

type Followed = (Arc<SharedSync>, Feed);

#[derive(Default)]
struct Follower {
    roster: Mutex<Roster>,
    interrupt: Interrupt,
}

#[derive(Default)]
struct Roster {
    has_thread: bool,
    /// Syncs that the thread has not taken yet.
    arrivals: Vec<Followed>,
    /// Those, and the ones that it has.
    load: usize,
}

static FOLLOWERS: PerProcess<[Follower; MOST_THREADS]> = PerProcess::new();

/// Which follower last took a sync, counting from one.
#[derive(Default)]
pub(super) struct Seat(AtomicUsize);

impl Seat {
    /// Makes the follower notice that the sync is detached, and let go of its page.
    pub fn vacate(&self) {
        if let Some(index) = self.0.load(Relaxed).checked_sub(1) {
            FOLLOWERS.get()[index].interrupt.raise();
        }
    }
}

/// Keeps the sync's timeline up to date for as long as anyone cares.
pub(super) fn follow(sync: Arc<SharedSync>, feed: Feed) {
    if futex::can_wait_any() {
        for (index, follower) in FOLLOWERS.get().iter().enumerate() {
            let mut roster = lock(&follower.roster);
            roster.has_thread =
                roster.has_thread || helpers::spawn("baton-shared", || follower.serve()).is_ok();
            if roster.has_thread && roster.load < SYNCS_PER_THREAD {
                sync.seat.0.store(index + 1, Relaxed);
                roster.load += 1;
                roster.arrivals.push((sync, feed));
                // The thread takes all arrivals at once, so only the first has to call it.
                let is_first = roster.arrivals.len() == 1;
                drop(roster);
                if is_first {
                    follower.interrupt.raise();
                }
                return;
            }
        }
    }
    follow_alone((sync, feed));
}

/// Follows on a general helper thread, which sleeps on one sync at a time.
fn follow_alone((sync, feed): Followed) {
    let place = Place { sequence: Arc::as_ptr(&sync) as usize, position: 0 };
    helpers::follow(feed, place, move |deadline| {
        sync.sleep(sync.catch_up(&feed), deadline);
        sync.catch_up(&feed);
    });
}

impl Follower {
    fn serve(&self) {
        let (mut syncs, mut entries) = (Vec::<Followed>::new(), Vec::new());
        loop {
            // Counted before looking: an arrival or a detach after the look ends the sleep.
            entries.clear();
            entries.push(self.interrupt.entry(self.interrupt.count()));
            syncs.append(&mut lock(&self.roster).arrivals);

            let (before, mut is_current) = (syncs.len(), true);
            syncs.retain(|(sync, feed)| {
                let (count, status) = (sync.catch_up(feed), sync.status());
                let is_wanted = feed.keep_following();
                if is_wanted {
                    let seen = status.announce_sleeper(count);
                    entries.extend(seen.map(|seen| futex::entry(status.0, seen)));
                    is_current &= seen.is_some();
                }
                is_wanted
            });
            lock(&self.roster).load -= before - syncs.len();

            if is_current && !futex::wait_any(&entries, Deadline::NEVER) {
                break;
            }
        }
        // A sandbox has taken `futex_waitv` away. This follower stays full from now on.
        let mut roster = lock(&self.roster);
        roster.load = SYNCS_PER_THREAD;
        syncs.append(&mut roster.arrivals);
        drop(roster);
        syncs.into_iter().for_each(follow_alone);
    }
}
