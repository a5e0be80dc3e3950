//! One timeline in several processes.
//!
//! The page holds the status. Each process has a timeline of its own that copies it, so destroying
//! that timeline is nothing to the peers, and whatever they write, its value only rises.

use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::sync::Arc;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::time::Duration;

use super::followers::{self, Seat};
use super::futex::{self, Interrupt};
use super::page::{self, Kind, OpenError, Page};
use super::status::{Count, Status};
use crate::attachments::with_fed;
use crate::deadline::Deadline;
use crate::source::{Feed, Source};
use crate::spin::spin_until;
use crate::timeline::Timeline;
use crate::wait::Waited;

const KIND: Kind =
    Kind { name: c"baton-shared-sync", magic: *b"BatonSyn", state: 0, has_annex: false };

/// Without `futex_waitv` a sleeper can only be woken through the page, where a peer can get in the
/// way. So it looks this often for whether its timeline has been destroyed.
const LONGEST_PLAIN_SLEEP: Duration = Duration::from_secs(1);

/// Why a timeline could not be exported.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ExportError {
    /// Another source drives it, or it has been destroyed.
    Refused,
    /// It has failed, as a shared timeline does in a forked child.
    Failed,
    /// The process is out of memory or descriptors.
    NoRoom,
}

/// Returns a new descriptor for [`import`]. From the first export on, the timeline is shared.
pub fn export(timeline: &Timeline) -> Result<OwnedFd, ExportError> {
    let again = || {
        let shared = timeline.source::<SharedSync>().ok_or(ExportError::Refused)?;
        shared.file.try_clone().map_err(|_| ExportError::NoRoom)
    };
    match again() {
        Err(ExportError::Refused) => {}
        known => return known,
    }
    if timeline.outcome(timeline.value()) == Some(Waited::Failed) {
        // A new page would pass for the one that the parent shares.
        return Err(ExportError::Failed);
    }
    let descriptor = page::create(&KIND).map_err(|_| ExportError::NoRoom)?;
    let page = Page::open(descriptor.as_fd(), &KIND).map_err(|_| ExportError::NoRoom)?;
    let file = descriptor.try_clone().map_err(|_| ExportError::NoRoom)?;
    let attached = timeline.attach(|signaled| {
        let status = Status(&page.fields().state);
        status.start(signaled);
        let count = status.count();
        Some(SharedSync::new(page, file, count))
    });
    // A refusal may mean that another thread has exported it meanwhile.
    attached.map(|()| descriptor).or_else(|_| again())
}

/// Makes a timeline that is one with the timeline that `descriptor` was exported from.
/// `owner` and `kind` are as for [`Timeline::new`].
pub fn import(descriptor: BorrowedFd, owner: usize, kind: u32) -> Result<Timeline, OpenError> {
    let page = Page::open(descriptor, &KIND)?;
    let file = rustix::io::fcntl_dupfd_cloexec(descriptor, 0)?;
    // The new timeline is unsignaled, and catches up when it is first asked.
    let source = SharedSync::new(page, file, Count(0));
    Timeline::with_source(owner, kind, source).ok_or(OpenError::NoRoom)
}

pub(super) struct SharedSync {
    page: Page,
    /// For further exports.
    file: OwnedFd,
    /// The count that the timeline has caught up with. Changes under the timeline's lock.
    copied: AtomicU32,
    detached: Interrupt,
    pub seat: Seat,
}

impl SharedSync {
    fn new(page: Page, file: OwnedFd, copied: Count) -> Arc<Self> {
        let (detached, seat) = Default::default();
        Arc::new(Self { page, file, copied: copied.0.into(), detached, seat })
    }

    pub fn status(&self) -> Status<'_> {
        Status(&self.page.fields().state)
    }

    /// Brings the timeline up to date, and returns the count that it has then.
    pub fn catch_up(&self, feed: &Feed) -> Count {
        let count = self.status().count();
        // Acquire: the timeline has had the changes that led to this count.
        if count.0 == self.copied.load(Acquire) { count } else { self.copy(feed).unwrap_or(count) }
    }

    /// Reads the page under the timeline's lock. Otherwise a slow thread could report an old
    /// signal after a newer unsignal, and release a waiter that came after both.
    fn copy(&self, feed: &Feed) -> Option<Count> {
        with_fed(feed, |timeline| {
            let (before, now) = (Count(self.copied.load(Acquire)), self.status().count());
            if now.has_skipped_since(before) {
                // However many pulses were missed, one releases everybody.
                timeline.update(|word| word.with_status(!before.is_signaled()));
                timeline.update(|word| word.with_status(before.is_signaled()));
            }
            timeline.update(|word| word.with_status(now.is_signaled()));
            self.copied.store(now.0, Release);
            now
        })
    }

    /// Sleeps until the next signal after `count`, the deadline or `detach`; it may return sooner.
    pub fn sleep(&self, count: Count, deadline: Deadline) {
        let status = self.status();
        let Some(seen) = status.announce_sleeper(count).filter(|_| !self.is_detached()) else {
            return;
        };
        if !futex::wait_any(&[futex::entry(status.0, seen), self.detached.entry(0)], deadline) {
            futex::wait(status.0, seen, deadline.remaining_up_to(LONGEST_PLAIN_SLEEP));
        }
    }

    fn is_detached(&self) -> bool {
        self.detached.count() != 0
    }
}

impl Source for SharedSync {
    fn refresh(&self, feed: &Feed) {
        self.catch_up(feed);
    }

    fn follow(self: Arc<Self>, feed: Feed) {
        followers::follow(self, feed);
    }

    fn block(&self, feed: &Feed, seen: u64, deadline: Deadline) -> bool {
        let count = self.catch_up(feed);
        if !feed.has_signaled_since(seen) {
            if !spin_until(deadline, || self.status().count() != count) {
                self.sleep(count, deadline);
            }
            self.catch_up(feed);
        }
        true
    }

    fn is_volatile(&self) -> bool {
        true
    }

    fn set(&self, feed: &Feed, signaled: bool) {
        match signaled {
            true => self.status().signal(),
            false => self.status().unsignal(),
        }
        self.copy(feed);
    }

    fn detach(&self) {
        self.detached.raise();
        self.seat.vacate();
        if !futex::can_wait_any() {
            self.status().stir();
        }
    }
}
