//! Syncs that are polled, or waited for in short steps.

use std::thread;
use std::time::Duration;

use baton_tests::{Api, Display, MS, Test, egl, eventually, gl_flush, thread_id};

use crate::gl_work::{GlFence, hold_drawing, with_rasterizer};
use crate::trace::{Trace, start_tracing};
use crate::{assert_has, labelled, messages, stderr, watched};

/// The reports of polling that name a sync.
fn reports_on(name: &str) -> Vec<String> {
    let is_wanted = |report: &String| report.contains(name) && report.contains("\npolling at ");
    messages(&format!("stall: thread {} ", thread_id())).into_iter().filter(is_wanted).collect()
}

/// Polls with `look` until that is reported, and on until `release` has had its effect.
fn poll(name: &str, look: &dyn Fn() -> bool, release: impl FnOnce()) -> String {
    eventually("the polling is reported", || {
        assert!(!look());
        !reports_on(name).is_empty()
    });
    thread::sleep(Duration::from_millis(60));
    assert!(!look());
    release();
    eventually("the sync signals", look);
    assert_has(messages("stall over").last().unwrap(), &format!("{name}: signaled"));
    let [report] = reports_on(name).try_into().expect("one report");
    report
}

#[test]
fn a_fence_is_reported_once_however_it_is_polled() {
    with_rasterizer().run(|| {
        start_tracing();
        let display = Display::headless();
        display.context(Api::Gles).current();
        for way in 0..7 {
            let (rasterizer, _) = hold_drawing();
            let (of_gl, of_egl) = (GlFence::new(), display.fence());
            gl_flush();
            let satisfied = Ok(egl::CONDITION_SATISFIED);
            let looks: [&dyn Fn() -> bool; 7] = [
                &|| of_gl.is_signaled(),
                &|| of_gl.has_signaled_within(0),
                &|| of_gl.has_signaled_within(2 * MS),
                &|| of_egl.is_signaled(),
                &|| of_egl.wait(0) == satisfied,
                &|| of_egl.wait(2 * MS) == satisfied,
                &|| display.wait_multiple(&[of_egl], 0, 0).map(|it| it.0) == satisfied,
            ];
            let name = if way < 3 { of_gl.name() } else { format!("fence {:p}", of_egl.raw()) };
            let report = poll(&name, looks[way], || rasterizer.release());
            assert_has(&report, " times so far\ncreated ");
        }
        let trace = Trace::own();
        assert_eq!([trace.events("b").count(), trace.events("e").count()], [7, 7]);
    });
}

#[test]
fn a_reusable_sync_that_is_polled_has_its_cause_and_its_end() {
    watched().run(|| {
        let sync = labelled(Display::headless().reusable(), c"ready");
        let report = poll("\"ready\"", &|| sync.is_signaled(), || sync.signal().unwrap());
        assert_has(&report, "cause: nobody has ever signaled this sync");

        labelled(sync, c"again").unsignal().unwrap();
        eventually("it is reported anew", || !sync.is_signaled() && reports_on("again").len() == 1);
        assert!(!reports_on("again")[0].contains("cause:"), "a polling thread can still signal");
        sync.destroy().unwrap();
        assert_has(&stderr(), "\"again\": destroyed\n");
    });
}

#[test]
fn looks_with_a_signal_between_them_are_no_stall() {
    Test::new().env("BATON_STALL", "20ms").stderr(|text| assert_eq!(text, "")).run(|| {
        let display = Display::headless();
        let (pulsed, asked_once) = (display.reusable(), display.reusable());
        assert!(!asked_once.is_signaled());
        for _ in 0..3 {
            assert!(!pulsed.is_signaled());
            pulsed.pulse().unwrap();
            thread::sleep(Duration::from_millis(30));
        }
        asked_once.signal().unwrap();
        assert!(asked_once.is_signaled());
    });
}
