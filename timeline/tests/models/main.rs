//! loom runs the real timeline and table code through interleavings of up to three preemptions, and
//! the values that the memory model allows. A lost wake-up shows as a deadlock. Run these with `make models`.
//!
//! Each model names a weakening of the code that makes it fail.

#![cfg(loom)]

mod barriers;
mod parkers;
mod sleepers;
mod slots;

use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use baton_timeline::{
    Deadline, Feed, Owner, Source, Timeline, Until, Waited, fast, host_parker, wait_many,
};
use loom::cell::UnsafeCell;
use loom::thread::{JoinHandle, spawn};

const OWNER: usize = 8;
const KIND: u32 = 1;

fn model(body: impl Fn() + Send + Sync + 'static) {
    model_within(3, body);
}

fn model_within(preemptions: usize, body: impl Fn() + Send + Sync + 'static) {
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound.get_or_insert(preemptions);
    builder.check(body);
}

fn unsignaled() -> Timeline {
    Timeline::new(OWNER, KIND, false).unwrap()
}

/// What `eglSignalSyncKHR` does. Returns whether the handle was valid.
fn set(handle: usize, signaled: bool) -> bool {
    fast::set(handle, OWNER, KIND, signaled)
        || signaled && fast::signal(handle, OWNER, KIND)
        || Timeline::find(handle, OWNER).map(|timeline| timeline.set(signaled)).is_some()
}

/// A thread whose wait has begun, though it may not have done more than read the value.
fn waiter(timeline: &Timeline, deadline: Deadline) -> JoinHandle<Waited> {
    let (timeline, seen) = (timeline.clone(), timeline.value());
    spawn(move || timeline.wait(seen, deadline))
}

/// The same for ever, but as a watcher, which is how a wait for several sleeps.
fn watching_waiter(timeline: &Timeline) -> JoinHandle<Waited> {
    let (timeline, seen) = (timeline.clone(), timeline.value());
    spawn(move || wait_many(&[(&timeline, seen)], Until::Any, Deadline::NEVER).0)
}

/// Fails if `Slot::replace_word` or `Slot::word` is relaxed.
#[test]
fn a_signal_publishes_earlier_writes() {
    model(|| {
        let (timeline, frame) = (unsignaled(), Rc::new(UnsafeCell::new(0)));
        let (handle, written) = (timeline.handle(), frame.clone());
        let producer = spawn(move || {
            // SAFETY: loom checks that no other access races with this one.
            written.with_mut(|frame| unsafe { *frame = 1 });
            set(handle, true);
        });
        assert_eq!(timeline.wait(timeline.value(), Deadline::NEVER), Waited::Signaled);
        // SAFETY: as above.
        assert_eq!(frame.with(|frame| unsafe { *frame }), 1);
        producer.join().unwrap();
    });
}

/// Fails if `fast::set` overlooks `ASLEEP`.
#[test]
fn a_signal_that_is_taken_back_releases_the_waiter() {
    model(|| {
        let timeline = unsignaled();
        let waiter = waiter(&timeline, Deadline::NEVER);
        assert!(set(timeline.handle(), true) && set(timeline.handle(), false));
        assert_eq!(waiter.join().unwrap(), Waited::Signaled);
        assert!(!timeline.is_signaled());
    });
    // loom's search favours the first thread, so each takes that part once.
    model(|| {
        let timeline = unsignaled();
        let (handle, seen) = (timeline.handle(), timeline.value());
        let signaler = spawn(move || set(handle, true) && set(handle, false));
        assert_eq!(timeline.wait(seen, Deadline::NEVER), Waited::Signaled);
        assert!(signaler.join().unwrap());
    });
}

/// Fails if `Slot::replace_word` stores without comparing.
#[test]
fn an_unsignal_never_undoes_a_later_signal() {
    model(|| {
        let timeline = unsignaled();
        let (handle, seen) = (timeline.handle(), timeline.value());
        let other = spawn(move || set(handle, false));
        set(handle, true);
        other.join().unwrap();
        assert_eq!(timeline.outcome(seen), Some(Waited::Signaled));
    });
}

/// Fails if `unwatch` clears `WATCHED` while another watcher remains.
#[test]
fn a_timeout_leaves_the_other_waiter_in_place() {
    model(|| {
        let timeline = unsignaled();
        let patient = watching_waiter(&timeline);
        let soon = Deadline::after(Duration::from_millis(1));
        let waits = [(&timeline, timeline.value())];
        assert_eq!(wait_many(&waits, Until::Any, soon).0, Waited::TimedOut);
        set(timeline.handle(), true);
        assert_eq!(patient.join().unwrap(), Waited::Signaled);
    });
}

/// Fails if `sleep_on` counts the unparks after it has looked at the timelines.
#[test]
fn either_of_two_timelines_ends_a_wait_for_any() {
    model(|| {
        let (first, second) = (unsignaled(), unsignaled());
        let (waits, handle) =
            ([(&first, first.value()), (&second, second.value())], second.handle());
        let signaler = spawn(move || set(handle, true) && set(handle, false));
        assert_eq!(wait_many(&waits, Until::Any, Deadline::NEVER), (Waited::Signaled, 1));
        signaler.join().unwrap();
    });
}

/// Fails if `abandon` overlooks `WATCHED`, or if `set` overlooks `CLOSED`.
#[test]
fn destroy_releases_the_waiter_and_is_final() {
    model(|| {
        let timeline = unsignaled();
        let (waiter, handle) = (watching_waiter(&timeline), timeline.handle());
        let other = spawn(move || set(handle, false));
        assert!(timeline.destroy());
        assert_eq!(waiter.join().unwrap(), Waited::Signaled);
        other.join().unwrap();
        assert!(timeline.is_signaled() && !timeline.destroy());
    });
}

/// Keeps its feed once it is followed.
#[derive(Default)]
struct Followed(std::sync::OnceLock<Feed>);

impl Source for Followed {
    fn refresh(&self, _feed: &Feed) {}

    fn follow(self: Arc<Self>, feed: Feed) {
        let _ = self.0.set(feed);
    }
}

/// Fails if `destroy_deferred` overlooks `WATCHED`.
#[test]
fn a_watcher_hears_from_the_source_of_a_timeline_that_is_destroyed_meanwhile() {
    model(|| {
        let (source, watcher) = (Arc::new(Followed::default()), host_parker());
        let timeline = Timeline::with_source(OWNER, KIND, source.clone()).unwrap();
        let same = timeline.clone();
        let destroyer = spawn(move || same.destroy_deferred());
        timeline.watch_once(timeline.value(), watcher.clone());
        drop(timeline);
        assert!(destroyer.join().unwrap());
        source.0.get().unwrap().report(true);
        assert_eq!(watcher.unparks(), 1);
    });
}

/// Fails without either fence in `Owner`.
#[test]
fn no_timeline_survives_a_terminate_that_races_with_its_creation() {
    model(|| {
        let owner = Arc::new(Owner::new(OWNER));
        owner.open();
        let earlier = unsignaled();
        let closing = owner.clone();
        let closer = spawn(move || closing.close());
        let timeline = unsignaled();
        let _ = owner.admit(&timeline);
        assert_eq!(timeline.wait(timeline.value(), Deadline::NEVER), Waited::Signaled);
        closer.join().unwrap();
        assert!(!set(timeline.handle(), true) && !set(earlier.handle(), true));
    });
}

/// Fails if `occupy` publishes the word without Release, or if `fast` reads the tag before it.
#[test]
fn a_stale_handle_never_reaches_the_slots_next_timeline() {
    model(|| {
        let old = unsignaled();
        let handle = old.handle();
        set(handle, true);
        let stale = spawn(move || (fast::status(handle, OWNER), set(handle, true)));
        old.destroy();
        drop(old);
        let new = unsignaled();
        // The old one was signaled to its end, and the new one never is.
        assert_ne!(stale.join().unwrap().0, Some(false));
        assert!(new.handle() != handle && !new.is_signaled());
    });
}
