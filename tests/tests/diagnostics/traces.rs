//! What a trace shows.

use std::{fs, thread};

use baton_tests::{Display, MS, baton, egl, eventually, on_each_core};

use crate::trace::{Trace, own_path, start_tracing};
use crate::{labelled, name_thread, stderr, waiter, waiter_for_many};

fn traced(body: impl FnOnce(Display)) {
    on_each_core(|| {
        start_tracing();
        name_thread(c"main");
        body(Display::headless());
    });
}

#[test]
fn a_signal_has_an_arrow_to_each_wait_that_it_released() {
    traced(|display| {
        let sync = labelled(display.reusable(), c"ready");
        let waiters = [waiter(c"left", sync), waiter(c"right \"\x07", sync)];
        sync.signal().unwrap();
        sync.unsignal().unwrap();
        // This signal may come before the waiters run, and has released none of them.
        let late = thread::spawn(move || sync.signal());
        late.join().unwrap().unwrap();
        waiters.into_iter().for_each(|waiter| waiter.join());
        assert_eq!(
            Trace::own().arrows(),
            [
                r#"main: signal "ready" -> left: wait "ready""#,
                r#"main: signal "ready" -> right "\u{7}: wait "ready""#
            ]
        );
    });
}

#[test]
fn a_wait_that_no_signal_released_has_no_arrow_from_one() {
    traced(|display| {
        let sync = labelled(display.reusable(), c"lost");
        assert_eq!(sync.wait(0), Ok(egl::TIMEOUT_EXPIRED));
        assert_eq!(sync.wait(100 * MS), Ok(egl::TIMEOUT_EXPIRED));
        let waiter = waiter(c"render", sync);
        sync.destroy().unwrap();
        waiter.join();
        let trace = Trace::own();
        let results: Vec<_> = trace.waits().into_iter().filter_map(|wait| wait.result).collect();
        assert_eq!(results, ["timed out", "destroyed"]);
        assert_eq!(trace.arrows(), [r#"main: destroy "lost" -> render: wait "lost""#]);
    });
}

#[test]
fn a_wait_for_many_has_an_arrow_from_each_signal_that_it_needed() {
    traced(|display| {
        let syncs = [c"a", c"b"].map(|name| labelled(display.reusable(), name));
        let all = waiter_for_many(syncs.to_vec(), baton::SYNC_WAIT_ALL_BIT);
        let any = waiter_for_many(syncs.to_vec(), 0);
        syncs[1].signal().unwrap();
        any.join();
        syncs[0].signal().unwrap();
        all.join();
        assert_eq!(
            Trace::own().arrows(),
            [
                r#"main: signal "a" -> main: wait all of 2 syncs"#,
                r#"main: signal "b" -> main: wait all of 2 syncs"#,
                r#"main: signal "b" -> main: wait any of 2 syncs"#
            ]
        );
    });
}

#[test]
fn a_trace_goes_on_past_the_start_of_a_hang() {
    traced(|display| {
        let _waiter = waiter(c"stuck", display.reusable());
        let is_marked = || fs::read_to_string(own_path()).unwrap().contains("still waiting");
        eventually("the wait is marked as long", is_marked);
        assert_eq!(stderr(), "", "stalls were not asked for");
    });
}

#[test]
fn in_a_race_every_wait_has_its_one_arrow() {
    const ROUNDS: usize = 300;
    traced(|display| {
        let [ping, pong] = [c"ping", c"pong"].map(|name| labelled(display.reusable(), name));
        let take = |sync: baton_tests::EglSync| {
            assert_eq!(sync.wait(egl::FOREVER), Ok(egl::CONDITION_SATISFIED));
            sync.unsignal().unwrap();
        };
        let partner = thread::spawn(move || {
            name_thread(c"partner");
            for _ in 0..ROUNDS {
                take(ping);
                pong.signal().unwrap();
            }
        });
        for _ in 0..ROUNDS {
            ping.signal().unwrap();
            take(pong);
        }
        partner.join().unwrap();
        let trace = Trace::own();
        let signals = trace.marks().into_iter().filter(|mark| mark.name.starts_with("signal"));
        assert_eq!(signals.count(), 2 * ROUNDS);
        let arrows = trace.arrows();
        assert_eq!(arrows.len(), trace.waits().len());
        let expected = [
            r#"main: signal "ping" -> partner: wait "ping""#,
            r#"partner: signal "pong" -> main: wait "pong""#,
        ];
        assert!(arrows.iter().all(|arrow| expected.contains(&arrow.as_str())), "{arrows:?}");
    });
}

#[test]
fn a_fence_is_signaled_on_the_track_of_the_drivers() {
    traced(|display| {
        display.context(baton_tests::Api::Gles).current();
        let fence = labelled(display.fence(), c"drawn");
        assert_eq!(fence.wait_with(1, egl::FOREVER), Ok(egl::CONDITION_SATISFIED));
        let marks = Trace::own().marks();
        let signal = marks.iter().find(|mark| mark.name == "signal \"drawn\"").unwrap();
        assert_eq!(signal.track, "drivers and other processes");
    });
}
