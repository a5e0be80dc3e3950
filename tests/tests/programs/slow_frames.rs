//! A slow frame that is planted in a page or a pipeline is found, with its cause.

use baton_tests::set_env;

use crate::offline::Offline;
use crate::screen::{Screen, System};
use crate::{app, on_each_window_system, test, trace};

/// The least that a planted frame takes, in seconds. The page's script takes 2.
const SLOW_GL: f64 = 0.3;
const SLOW_SCRIPT: f64 = 1.5;

/// The page prints this shortly before its planted frame, when the browser's slow start is over.
const WARMED_UP: &str = "page: frame 190.";

const NO_CALL: &str = "no timed call of this thread took the time";

/// Runs `program` to its end, and returns what was printed after `marker`.
fn diagnose(system: System, program: &[String], marker: &str) -> String {
    // With many processors, the planted shader would be quick.
    set_env("LP_NUM_THREADS", "2");
    let _screen = Screen::start(system);
    let output = Offline::on_baton("--stall 100ms --trace trace.json --stats", program).finish();
    output.split_once(marker).expect("it got to the planted frame").1.to_owned()
}

/// The duration that follows `word` in `line`, in seconds.
fn seconds_after(word: &str, line: &str) -> Option<f64> {
    let mut words = line.split_once(word)?.1.split_whitespace();
    let number: f64 = words.next()?.parse().ok()?;
    Some(if words.next()? == "ms" { number / 1000.0 } else { number })
}

/// Checks that the report, the trace and the summary agree on a frame of at least `least` seconds,
/// whose cause has one of `causes` in it. A busy machine makes other frames late too.
fn assert_found(output: &str, least: f64, causes: &[&str]) {
    let frames = trace::frames().expect("the trace is whole");
    let is_planted = |frame: &&trace::Frame| {
        let Some(name) = frame.name.strip_prefix("late ") else { return false };
        let mut lines = output.lines().map(|line| line.trim_start_matches("baton:").trim());
        let is_reported = lines.any(|line| line.starts_with(&format!("late frame: {name} of ")))
            && lines.next().is_some_and(|line| frame.cause.starts_with(line));
        is_reported && frame.seconds >= least && causes.iter().any(|it| frame.cause.contains(it))
    };
    let late: Vec<_> = frames.iter().filter(|frame| !frame.cause.is_empty()).collect();
    let planted = frames.iter().find(is_planted).unwrap_or_else(|| panic!("not among {late:#?}"));
    assert!(late.len() < frames.len() / 2, "{} of {} frames are late", late.len(), frames.len());

    let heading = format!("baton: stats of process {} ", planted.process);
    let summary = output.split_once(&heading).expect("there is a summary").1;
    assert!(summary.contains(&format!(" {} frames: ", frames.len())));
    assert!(seconds_after("worst", summary).unwrap() >= planted.seconds - 0.01);
}

/// Which call waits for a shader depends on the program and on Mesa's version.
const GL_CALLS: &[&str] = &[" in eglSwapBuffers", " in gl"];

#[test]
#[ignore = "needs Chromium: make programs"]
fn a_slow_shader_in_chromium_is_blamed_on_a_call() {
    test().run(|| {
        let output = diagnose(System::X11, &app::chromium(System::X11, "slow-gl"), WARMED_UP);
        assert_found(&output, SLOW_GL, GL_CALLS);
    });
}

#[test]
#[ignore = "needs Chromium: make programs"]
fn a_slow_shader_is_a_stall_where_chromium_has_no_surface() {
    test().run(|| {
        let system = System::Wayland;
        let output = diagnose(system, &app::chromium(system, "slow-gl"), WARMED_UP);
        let is_planted = |line: &str| {
            line.starts_with("baton: stall over: ")
                && line.contains(" in glReadPixels")
                && seconds_after("waited", line) >= Some(SLOW_GL)
        };
        assert!(output.lines().any(is_planted));
    });
}

#[test]
#[ignore = "needs Chromium: make programs"]
fn a_slow_script_in_chromium_is_blamed_on_no_call() {
    test().run(|| {
        let output = diagnose(System::X11, &app::chromium(System::X11, "slow-script"), WARMED_UP);
        assert_found(&output, SLOW_SCRIPT, &[NO_CALL]);
    });
}

#[test]
#[ignore = "needs Firefox: make programs"]
fn a_slow_shader_in_firefox_is_blamed_on_a_call() {
    on_each_window_system(|system| {
        let output = diagnose(system, &app::firefox(system, "slow-gl"), WARMED_UP);
        assert_found(&output, SLOW_GL, GL_CALLS);
    });
}

#[test]
#[ignore = "needs Firefox: make programs"]
fn a_slow_script_in_firefox_is_blamed_on_no_call() {
    on_each_window_system(|system| {
        let output = diagnose(system, &app::firefox(system, "slow-script"), WARMED_UP);
        assert_found(&output, SLOW_SCRIPT, &[NO_CALL]);
    });
}

#[test]
#[ignore = "needs GStreamer: make programs"]
fn a_slow_shader_in_gstreamer_is_blamed_on_a_call() {
    on_each_window_system(|system| {
        let output = diagnose(system, &app::gstreamer(system), "Setting pipeline to PLAYING");
        assert_found(&output, SLOW_GL, GL_CALLS);
    });
}
