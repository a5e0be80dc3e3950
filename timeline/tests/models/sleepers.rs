//! Sleeping on one timeline without a lock: on its futex, on seats, and as a watcher for want of one.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use baton_timeline::{
    Core, Deadline, Feed, Parker, Source, Timeline, Until, Waited, Watcher, fast, host_parker,
    use_core, wait_many,
};
use loom::thread::spawn;

use crate::{KIND, OWNER, model_within, set, unsignaled, waiter};

/// What a core's parkers are like.
#[derive(Clone, Copy, PartialEq)]
enum Sort {
    Lasting,
    Passing,
    Broken,
}

struct Lent(Sort, Arc<dyn Parker>);

impl Watcher for Lent {
    fn signaled(&self, failed: bool) {
        self.1.signaled(failed);
    }

    fn is_sleeper(&self) -> bool {
        true
    }
}

impl Parker for Lent {
    fn unparks(&self) -> u64 {
        self.1.unparks()
    }

    fn park(&self, unparks: u64, deadline: Deadline) -> bool {
        self.0 != Sort::Broken && self.1.park(unparks, deadline)
    }

    fn is_lasting(&self) -> bool {
        self.0 != Sort::Passing
    }
}

/// Its parkers are made ahead, as loom cannot see that a `OnceLock` publishes them.
struct Lender(std::sync::Mutex<Vec<Arc<dyn Parker>>>);

impl Core for Lender {
    fn take_parker(&'static self, _owner: Option<usize>) -> Option<Arc<dyn Parker>> {
        self.0.lock().unwrap().pop()
    }
}

fn soon() -> Deadline {
    Deadline::after(Duration::from_millis(1))
}

/// Runs `body` with an unsignaled timeline, on a core with this many parkers of this sort.
/// Three threads take minutes with more than two `preemptions`.
fn on_core(preemptions: usize, sort: Sort, count: usize, body: fn(Timeline)) {
    model_within(preemptions, move || {
        let parkers = (0..count).map(|_| Arc::new(Lent(sort, host_parker())) as Arc<dyn Parker>);
        use_core(Box::leak(Box::new(Lender(Vec::from_iter(parkers).into()))));
        // The globals are made here, for the same reason.
        let first = unsignaled();
        assert_eq!(first.wait(first.value(), soon()), Waited::TimedOut);
        assert!(first.destroy());
        drop(first);
        body(unsignaled());
    });
}

fn on_futex_and_seats(preemptions: usize, body: fn(Timeline)) {
    on_core(preemptions, Sort::Lasting, 0, body);
    on_core(preemptions, Sort::Lasting, 2, body);
}

/// Each kind of place, also where a sleeper has to give it up for another.
fn everywhere(body: fn(Timeline)) {
    on_futex_and_seats(3, body);
    on_core(3, Sort::Passing, 4, body);
    on_core(3, Sort::Broken, 1, body);
}

fn pulse(handle: usize) {
    assert!(set(handle, true) && set(handle, false));
}

/// Fails if `sleep` or `sleep_seated` counts the wake-ups after `announce`.
#[test]
fn a_signal_wakes_a_wait_that_is_made_from_the_handle() {
    everywhere(|timeline| {
        let handle = timeline.handle();
        let signaler = spawn(move || set(handle, true));
        assert_eq!(fast::wait(handle, OWNER, u64::MAX), Some(Waited::Signaled));
        assert!(signaler.join().unwrap());
    });
}

/// Fails if `announce` looks at the status and not at the value.
#[test]
fn a_pulse_wakes_a_sleeper() {
    everywhere(|timeline| {
        let (handle, seen) = (timeline.handle(), timeline.value());
        let signaler = spawn(move || pulse(handle));
        assert_eq!(timeline.wait(seen, Deadline::NEVER), Waited::Signaled);
        signaler.join().unwrap();
    });
}

/// Fails if `announce` skips its swap when the flag is set, or if `unpark` stops at the first seat.
#[test]
fn a_signal_wakes_every_sleeper() {
    let body = |timeline: Timeline| {
        let (other, handle, seen) =
            (waiter(&timeline, Deadline::NEVER), timeline.handle(), timeline.value());
        let signaler = spawn(move || set(handle, true));
        assert_eq!(timeline.wait(seen, Deadline::NEVER), Waited::Signaled);
        assert_eq!(other.join().unwrap(), Waited::Signaled);
        signaler.join().unwrap();
    };
    on_futex_and_seats(2, body);
    // One has a seat, and the other the futex.
    on_core(2, Sort::Lasting, 1, body);
}

/// Fails if a sleeper that leaves clears the other's bit in `seats`.
#[test]
fn a_timeout_leaves_the_other_sleeper_asleep_and_known() {
    on_futex_and_seats(2, |timeline| {
        let patient = waiter(&timeline, Deadline::NEVER);
        assert_eq!(timeline.wait(timeline.value(), soon()), Waited::TimedOut);
        set(timeline.handle(), true);
        assert_eq!(patient.join().unwrap(), Waited::Signaled);
    });
}

/// Fails if `abandon` overlooks `ASLEEP`.
#[test]
fn destroying_the_handle_wakes_a_sleeper() {
    everywhere(|timeline| {
        let (handle, seen) = (timeline.handle(), timeline.value());
        let destroyer = spawn(move || fast::destroy(handle, OWNER, KIND));
        assert_eq!(timeline.wait(seen, Deadline::NEVER), Waited::Signaled);
        assert!(destroyer.join().unwrap());
    });
}

/// Fails if `block_plainly` takes any return from `sleep` for the signal.
#[test]
fn a_late_wake_up_does_not_end_a_wait_for_the_slots_next_timeline() {
    on_futex_and_seats(3, |old| {
        let handle = old.handle();
        let signaler = spawn(move || fast::signal(handle, OWNER, KIND));
        old.wait(old.value(), soon());
        assert!(old.destroy());
        drop(old);
        let new = unsignaled();
        assert_eq!(new.wait(new.value(), soon()), Waited::TimedOut);
        signaler.join().unwrap();
    });
}

/// Fails if `wake` takes the flags off itself, after the swap.
#[test]
fn a_late_wake_up_does_not_cost_the_next_wait_its_own() {
    on_futex_and_seats(2, |timeline| {
        let (handle, seen) = (timeline.handle(), timeline.value());
        let first = spawn(move || set(handle, true));
        assert_eq!(timeline.wait(seen, Deadline::NEVER), Waited::Signaled);
        set(handle, false);
        let seen = timeline.value();
        let second = spawn(move || set(handle, true));
        assert_eq!(timeline.wait(seen, Deadline::NEVER), Waited::Signaled);
        assert!(first.join().unwrap() && second.join().unwrap());
    });
}

/// Fails if `Afterwards::run` does not wake, or if `fast::signal` overlooks `WATCHED`.
#[test]
fn a_signal_reaches_a_sleeper_and_a_watcher() {
    on_futex_and_seats(2, |timeline| {
        // This makes the side table.
        assert!(timeline.extra::<()>().is_none());
        let (sleeper, handle, seen) =
            (waiter(&timeline, Deadline::NEVER), timeline.handle(), timeline.value());
        let signaler = spawn(move || set(handle, true));
        let waited = wait_many(&[(&timeline, seen)], Until::Any, Deadline::NEVER);
        assert_eq!((waited.0, sleeper.join().unwrap()), (Waited::Signaled, Waited::Signaled));
        assert!(signaler.join().unwrap());
    });
}

/// Signals as soon as it is followed, and notes whether a thread was asleep then.
#[derive(Default)]
struct Prompt(std::sync::atomic::AtomicBool);

impl Source for Prompt {
    fn refresh(&self, _feed: &Feed) {}

    fn follow(self: Arc<Self>, feed: Feed) {
        self.0.store(feed.has_sleeper(), Relaxed);
        feed.report(true);
    }
}

/// Fails if `Locked::update` leaves sleepers on a timeline with a source, or `announce` overlooks one.
#[test]
fn a_sleeper_follows_a_source_that_is_attached_meanwhile() {
    on_futex_and_seats(3, |timeline| {
        assert!(timeline.extra::<()>().is_none());
        let (source, seen) = (Arc::new(Prompt::default()), timeline.value());
        let (attached, same) = (source.clone(), timeline.clone());
        let attacher = spawn(move || same.attach(|_| Some(attached)));
        assert_eq!(timeline.wait(seen, Deadline::NEVER), Waited::Signaled);
        assert!(attacher.join().unwrap().is_ok() && source.0.load(Relaxed));
    });
}
