//! A slow frame that is planted in a page or a pipeline is found, with its cause.

use baton_tests::set_env;

use crate::offline::Offline;
use crate::screen::{Screen, System};
use crate::trace::{self, Frame};
use crate::{app, on_each_window_system, test};

/// The least that a planted frame takes, in seconds. The page's script takes 2.
const SLOW_GL: f64 = 0.3;
const SLOW_SCRIPT: f64 = 1.5;

/// The page prints this shortly before its planted frame, when the browser's slow start is over.
const WARMED_UP: &str = "page: frame 190.";

/// Runs `program` to its end, and returns what was printed after `marker`.
fn diagnose(system: System, program: &[String], marker: &str) -> String {
    // With many processors, the planted shader would be quick.
    set_env("LP_NUM_THREADS", "2");
    let _screen = Screen::start(system);
    let output = Offline::on_baton("--stall 100ms --trace trace.json --stats", program).finish();
    output.split_once(marker).expect("it got to the planted frame").1.to_owned()
}

/// The first duration in `text`, in seconds.
fn seconds_in(text: &str) -> Option<f64> {
    let words: Vec<_> = text.split([' ', ',', '\n']).collect();
    words.windows(2).find_map(|pair| match (pair[0].parse::<f64>(), pair[1]) {
        (Ok(number), "s") => Some(number),
        (Ok(number), "ms") => Some(number / 1000.0),
        _ => None,
    })
}

/// Which call waits for a shader depends on the program and on chance. It may be another thread's.
fn is_slow_shader(frame: &Frame) -> bool {
    let names_call = |part: &&str| part.contains(" in gl") || part.contains(" in egl");
    frame.cause.split("; ").filter(names_call).any(|part| seconds_in(part) >= Some(SLOW_GL))
}

fn is_slow_script(frame: &Frame) -> bool {
    frame.seconds >= SLOW_SCRIPT
        && frame.cause.starts_with("no timed call of this thread took the time")
        && !is_slow_shader(frame)
}

/// Whether `output` reports this frame as late, with the cause that the trace has.
fn is_reported(frame: &Frame, output: &str) -> bool {
    let heading = frame.name.replace("late ", "baton: late frame: ") + " of ";
    let mut lines = output.lines().skip_while(|line| !line.starts_with(&heading)).skip(1);
    frame.cause.split("; ").all(|part| lines.next() == Some(&format!("baton:   {part}")))
}

/// Checks that the report, the trace and the summary agree on the planted frame. A busy machine
/// makes other frames late too.
fn assert_found(output: &str, is_planted: fn(&Frame) -> bool) {
    let frames = trace::frames().expect("the trace is whole");
    let late: Vec<_> = frames.iter().filter(|frame| !frame.cause.is_empty()).collect();
    let planted = late.iter().find(|frame| is_planted(frame) && is_reported(frame, output));
    let planted = planted.unwrap_or_else(|| panic!("it is not among {late:#?}"));
    assert!(late.len() < frames.len() / 2, "{} of {} frames are late", late.len(), frames.len());

    let heading = format!("baton: stats of process {} ", planted.process);
    let summary = output.split_once(&heading).expect("there is a summary").1;
    assert!(summary.contains(&format!(" {} frames: ", frames.len())));
    let worst = seconds_in(summary.split_once("worst").unwrap().1).unwrap();
    assert!(worst >= planted.seconds * 0.99, "{planted:?}");
}

#[test]
#[ignore = "needs Chromium: make programs"]
fn a_slow_shader_in_chromium_is_blamed_on_a_call() {
    test().run(|| {
        let output = diagnose(System::X11, &app::chromium(System::X11, "slow-gl"), WARMED_UP);
        assert_found(&output, is_slow_shader);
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
                && seconds_in(line) >= Some(SLOW_GL)
        };
        assert!(output.lines().any(is_planted));
    });
}

#[test]
#[ignore = "needs Chromium: make programs"]
fn a_slow_script_in_chromium_is_blamed_on_no_call() {
    test().run(|| {
        let output = diagnose(System::X11, &app::chromium(System::X11, "slow-script"), WARMED_UP);
        assert_found(&output, is_slow_script);
    });
}

#[test]
#[ignore = "needs Firefox: make programs"]
fn a_slow_shader_in_firefox_is_blamed_on_a_call() {
    on_each_window_system(|system| {
        let output = diagnose(system, &app::firefox(system, "slow-gl"), WARMED_UP);
        assert_found(&output, is_slow_shader);
    });
}

#[test]
#[ignore = "needs Firefox: make programs"]
fn a_slow_script_in_firefox_is_blamed_on_no_call() {
    on_each_window_system(|system| {
        let output = diagnose(system, &app::firefox(system, "slow-script"), WARMED_UP);
        assert_found(&output, is_slow_script);
    });
}

#[test]
#[ignore = "needs GStreamer: make programs"]
fn a_slow_shader_in_gstreamer_is_blamed_on_a_call() {
    on_each_window_system(|system| {
        let output = diagnose(system, &app::gstreamer(system), "Setting pipeline to PLAYING");
        assert_found(&output, is_slow_shader);
    });
}
