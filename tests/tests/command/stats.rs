//! What `baton run` says once the program has ended, and what that does to the program.

use std::fs;
use std::io::{BufRead, BufReader};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Child, Command, Stdio};

use baton_tests::{compile_c, eventually, isolated, sandbox, scratch};
use rustix::process::{Pid, Signal, WaitOptions, kill_process, waitpid};

use crate::invocation::*;

const UNUSED: &str = "baton: no process used EGL through Baton";
const WATCHING: [&[&str]; 3] = [&["--stall", "1m"], &["--trace", "trace.json"], &["--stats"]];

fn build_frames() {
    let flags = ["-rdynamic", "-lEGL", "-lGLESv2"];
    compile_c("tests/tests/command/frames.c", &scratch().join("frames"), &flags);
}

/// `baton run`, with temporary files in a folder of their own.
fn run(flags: &[&str], program: &[&str]) -> Command {
    fs::create_dir_all(scratch().join("tmp")).unwrap();
    let mut command = baton(&["run"]);
    command.args(flags).arg("--").args(program).env("TMPDIR", scratch().join("tmp"));
    command
}

fn assert_nothing_is_left() {
    let is_empty = || fs::read_dir(scratch().join("tmp")).unwrap().next().is_none();
    eventually("the temporary file is gone", is_empty);
}

/// The time that follows `words`, in milliseconds.
fn time_after(text: &str, words: &str) -> f64 {
    let (number, unit) = text.split_once(words).expect(words).1.split_once(' ').unwrap();
    number.parse::<f64>().unwrap() * if unit.starts_with("ms") { 1.0 } else { 1e3 }
}

/// A program that sleeps, and its process ID.
fn sleeper(flags: &[&str]) -> (Child, String) {
    let mut command = run(flags, &["sh", "-c", "echo $$; exec sleep 100"]);
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let id = BufReader::new(child.stdout.take().unwrap()).lines().next().unwrap().unwrap();
    (child, id)
}

#[test]
fn the_summary_has_frames_calls_and_syncs_also_after_a_kill() {
    isolated(|| {
        build_frames();
        for program in [&["./frames"][..], &["./frames", "killed"]] {
            let output = run(&["--stats"], program).output().unwrap();
            assert_eq!(output.status.signal(), program.get(1).map(|_| libc::SIGKILL));
            let text = String::from_utf8(output.stderr).unwrap();
            assert_has(&text, "\"frames\"\nbaton:   200 frames: median ");
            let times = ["median ", "99th percentile ", "worst "].map(|it| time_after(&text, it));
            assert!(times[0] >= 1.0 && times.is_sorted() && times[1] < times[2], "{text}");
            assert!(times[2] >= 500.0, "{text}");
            assert_has(&text, " in glFinish: 200 calls, the longest ");
            assert_has(&text, " in eglSwapBuffers: 200 calls, the longest ");
            assert_has(&text, "40 syncs left alive, of 240 made\n");
            assert_has(&text, "20 of 20: GL fence made at leak (");
            assert_has(&text, "20 of 20: fence made at leak (");
            assert!(text.lines().count() <= 12, "{text}");
        }
        assert_nothing_is_left();
    });
}

#[test]
fn each_process_of_a_run_is_counted_and_is_in_the_one_trace() {
    isolated(|| {
        build_frames();
        fs::write(scratch().join("trace.json"), "an earlier run's").unwrap();
        let program = ["sh", "-c", "setsid -w ./frames killed; setsid -w ./frames"];
        let said = expect(0, &mut run(&["--stats", "--trace", "trace.json"], &program));
        assert_eq!(said.stderr.matches("200 frames").count(), 2, "{}", said.stderr);
        let trace = fs::read(scratch().join("trace.json")).unwrap();
        let events: Vec<serde_json::Value> = serde_json::from_slice(&trace).unwrap();
        assert_eq!(events.iter().filter(|event| event["name"] == "frame 1").count(), 2);
    });
}

#[test]
fn each_flag_says_if_no_process_used_egl() {
    isolated(|| {
        for flags in WATCHING {
            let said = expect(3, &mut run(flags, &["sh", "-c", "exit 3"]));
            assert!(said.stderr.starts_with(UNUSED) && said.stderr.lines().count() == 1);
            let child = "wflinfo --platform=surfaceless_egl --api=gles2; :";
            assert!(!expect(0, &mut run(flags, &["sh", "-c", child])).stderr.contains(UNUSED));
            let said = expect(127, &mut run(flags, &["./absent"]));
            assert_eq!(said.stderr, "baton: ./absent: not found\n");
        }
        assert_eq!(expect(0, &mut run(&["--core", "host"], &["true"])).stderr, "");
        assert_nothing_is_left();
    });
}

#[test]
fn that_is_said_on_a_kernel_without_process_descriptors_too() {
    isolated(|| {
        sandbox::remove(libc::SYS_pidfd_open);
        assert_has(&expect(0, &mut run(WATCHING[0], &["sleep", "0.3"])).stderr, UNUSED);
    });
}

#[test]
fn without_stats_the_program_keeps_the_commands_id_and_gains_no_child() {
    isolated(|| {
        for flags in &WATCHING[..2] {
            let (mut child, id) = sleeper(flags);
            assert_eq!(id, child.id().to_string());
            assert_eq!(fs::read_to_string(format!("/proc/{id}/task/{id}/children")).unwrap(), "");
            child.kill().unwrap();
            child.wait().unwrap();
        }
    });
}

#[test]
fn with_stats_signals_reach_the_program_and_end_the_command_alike() {
    isolated(|| {
        for signal in [Signal::TERM, Signal::INT, Signal::PROF, Signal::KILL] {
            let (child, _) = sleeper(&["--stats"]);
            kill_process(Pid::from_child(&child), signal).unwrap();
            // This ends only once the program has let go of stderr too.
            let output = child.wait_with_output().unwrap();
            assert_eq!(output.status.signal(), Some(signal.as_raw()));
            assert_eq!(output.stderr.starts_with(UNUSED.as_bytes()), signal != Signal::KILL);
        }
        let masks = ["grep", "^Sig[BI]", "/proc/self/status"];
        let [plain, counted] = [&[][..], &["--stats"]].map(|it| expect(0, &mut run(it, &masks)));
        assert_eq!(plain.stdout, counted.stdout);
    });
}

#[test]
fn with_stats_a_program_that_suspends_itself_suspends_the_command() {
    isolated(|| {
        // Like a player that first restores the terminal, the second answers the signal with another.
        let handling = "trap 'kill -STOP $$; exit 7' TSTP; echo; while :; do sleep 0.01; done";
        for script in ["echo; kill -TSTP $$; exit 7", handling] {
            let mut command = run(&["--stats"], &["sh", "-c", script]);
            let mut child = command.process_group(0).stdout(Stdio::piped()).spawn().unwrap();
            let id = Pid::from_child(&child);
            BufReader::new(child.stdout.take().unwrap()).lines().next();
            if script == handling {
                kill_process(id, Signal::TSTP).unwrap();
            }
            assert!(waitpid(Some(id), WaitOptions::UNTRACED).unwrap().unwrap().1.stopped());
            kill_process(id, Signal::CONT).unwrap();
            assert_eq!(child.wait().unwrap().code(), Some(7));
        }
    });
}

#[test]
fn a_trace_is_not_lost_to_a_second_run_beside_it_or_to_a_mistyped_program() {
    isolated(|| {
        build_frames();
        let (flags, trace) = (WATCHING[1], scratch().join("trace.json"));
        let runs = || fs::read_to_string(&trace).unwrap_or_default().matches("frame 200").count();
        let mut first = run(flags, &["sh", "-c", "./frames; exec sleep 100"]).spawn().unwrap();
        eventually("the first run has drawn", || runs() == 1);
        expect(0, &mut run(flags, &["./frames"]));
        first.kill().unwrap();
        first.wait().unwrap();
        expect(127, &mut run(flags, &["./absent"]));
        assert_eq!(runs(), 2);
        expect(0, &mut run(flags, &["./frames"]));
        assert_eq!(runs(), 1);
    });
}
