//! The barrier behind a context's gate.

use std::rc::Rc;
use std::sync::Arc;

use baton_timeline::{Barrier, Timeline};
use loom::cell::UnsafeCell;
use loom::thread::spawn;

use crate::{model, set, unsignaled};

/// What a server wait for each timeline leaves.
fn closed_by(timelines: &[&Timeline]) -> Arc<Barrier<()>> {
    let barrier = Barrier::default();
    timelines.iter().for_each(|timeline| barrier.add(timeline, timeline.value(), ()));
    Arc::new(barrier)
}

/// Fails if `sit_out` returns when its quick wait has timed out.
#[test]
fn a_held_command_sees_what_came_before_a_signal_that_is_taken_back() {
    model(|| {
        let (timeline, frame) = (unsignaled(), Rc::new(UnsafeCell::new(0)));
        let (barrier, handle, written) =
            (closed_by(&[&timeline]), timeline.handle(), frame.clone());
        let producer = spawn(move || {
            // SAFETY: loom checks that no other access races with this one.
            written.with_mut(|frame| unsafe { *frame = 1 });
            set(handle, true) && set(handle, false)
        });
        barrier.pass(|()| ());
        // SAFETY: as above.
        assert_eq!(frame.with(|frame| unsafe { *frame }), 1);
        assert!(producer.join().unwrap() && !barrier.has_waits());
    });
}

/// Fails if `pass` sits out only its first wait.
#[test]
fn a_held_command_comes_after_a_signal_and_a_destruction() {
    model(|| {
        let (first, second) = (unsignaled(), unsignaled());
        let (barrier, handle, doomed) =
            (closed_by(&[&first, &second]), first.handle(), second.clone());
        let other = spawn(move || set(handle, true) && doomed.destroy());
        barrier.pass(|()| ());
        assert!(first.is_signaled() && second.is_signaled());
        assert!(other.join().unwrap());
    });
}

/// Fails if `lift` looks for the thread before it counts, or if `sleep_on` looks before it counts unparks.
#[test]
fn lifting_releases_the_held_thread() {
    model(|| {
        let timeline = unsignaled();
        let barrier = closed_by(&[&timeline]);
        let lifted = barrier.clone();
        let destroyer = spawn(move || lifted.lift());
        barrier.pass(|()| ());
        destroyer.join().unwrap();
    });
    // loom's search favours the first thread, so each takes that part once.
    model(|| {
        let timeline = unsignaled();
        let barrier = closed_by(&[&timeline]);
        let held = barrier.clone();
        let renderer = spawn(move || held.pass(|()| ()));
        barrier.lift();
        renderer.join().unwrap();
    });
}

/// Fails if a wait does not note how many lifts came before it.
#[test]
fn a_lift_does_not_end_a_later_wait() {
    model(|| {
        let timeline = unsignaled();
        let (barrier, handle) = (closed_by(&[&timeline]), timeline.handle());
        barrier.lift();
        barrier.add(&timeline, timeline.value(), ());
        let signaler = spawn(move || set(handle, true));
        barrier.pass(|()| ());
        assert!(timeline.is_signaled() && signaler.join().unwrap());
    });
}
