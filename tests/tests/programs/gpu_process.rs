//! Chromium's GPU process, which confines itself and is started again if it dies.

use std::fs;

use baton_tests::{scratch, set_env};
use rustix::process::{Pid, Signal, kill_process};

use crate::offline::Offline;
use crate::screen::{Screen, System};
use crate::{EVERY_FLAG, app, test, trace};

/// Starts Chromium, and returns once the trace has some of its frames.
fn animating_chromium() -> Offline {
    // The GPU process does without its sandbox if it has threads by then, as Mesa's.
    set_env("LP_NUM_THREADS", "0");
    set_env("MESA_SHADER_CACHE_DISABLE", "true");
    let mut chromium = Offline::on_baton(EVERY_FLAG, &app::chromium(System::X11, "endless"));
    chromium.runs_until("it animates", |_| trace::frames().is_some_and(|it| it.len() > 30));
    chromium
}

/// The GPU process whose profile is in this test's scratch folder.
fn gpu_process() -> i32 {
    let profile = format!("--user-data-dir={}/", scratch().display());
    let is_ours = |process: &i32| {
        let line = fs::read_to_string(format!("/proc/{process}/cmdline")).unwrap_or_default();
        line.contains("--type=gpu-process") && line.contains(&profile)
    };
    let entries = fs::read_dir("/proc").unwrap().flatten();
    let mut processes = entries.filter_map(|entry| entry.file_name().to_str()?.parse().ok());
    processes.find(is_ours).expect("Chromium has a GPU process")
}

#[test]
#[ignore = "needs Chromium: make programs"]
fn the_sandbox_stays_on_with_every_flag() {
    test().run(|| {
        let _screen = Screen::start(System::X11);
        let _chromium = animating_chromium();
        let status = fs::read_to_string(format!("/proc/{}/status", gpu_process())).unwrap();
        // A container may have given this process filters too.
        let ours = fs::read_to_string("/proc/self/status").unwrap();
        assert!(seccomp_filters(&status) > seccomp_filters(&ours), "{status}");
    });
}

fn seccomp_filters(status: &str) -> u32 {
    let count = status.lines().find_map(|line| line.strip_prefix("Seccomp_filters:"));
    count.expect("Linux is 5.9 or later").trim().parse().unwrap()
}

#[test]
#[ignore = "needs Chromium: make programs"]
fn a_killed_gpu_process_keeps_its_frames_in_the_one_trace() {
    test().run(|| {
        let _screen = Screen::start(System::X11);
        let mut chromium = animating_chromium();
        let before = frames_once(&mut chromium, "the trace is whole", |_| true);
        let first = before[0].process;
        kill_process(Pid::from_raw(gpu_process()).unwrap(), Signal::KILL).unwrap();

        let after = frames_once(&mut chromium, "another process draws", |it| it.process != first);
        assert!(after.starts_with(&before));
        let files = fs::read_dir(scratch()).unwrap().map(|entry| entry.unwrap().file_name());
        let traces: Vec<_> = files.filter(|it| it.to_string_lossy().starts_with("trace")).collect();
        assert_eq!(traces, ["trace.json"]);
    });
}

/// The trace's frames, as soon as one of them is `wanted`.
fn frames_once(
    chromium: &mut Offline,
    what: &str,
    wanted: impl Fn(&trace::Frame) -> bool,
) -> Vec<trace::Frame> {
    let mut frames = Vec::new();
    chromium.runs_until(what, |_| {
        frames = trace::frames().unwrap_or_default();
        frames.iter().any(&wanted)
    });
    frames
}
