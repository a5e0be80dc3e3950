//! A GLFW program that minimizes its window on Wayland, halfway through its 60 frames.

use std::thread;
use std::time::Duration;

use baton_tests::{compile_c, scratch};

use crate::offline::Offline;
use crate::screen::{Screen, System};
use crate::{test, trace};

fn minimizing_program() -> [String; 1] {
    let file = scratch().join("minimized");
    compile_c("tests/tests/programs/scenes/minimized.c", &file, &["-lglfw", "-lGLESv2"]);
    [file.display().to_string()]
}

#[test]
#[ignore = "needs GLFW: make programs"]
fn a_minimized_program_freezes_without_the_swap_timeout() {
    test().run(|| {
        let _screen = Screen::start(System::Wayland);
        let mut program = Offline::on_baton("--stall 1s", &minimizing_program());
        program.runs_until("a swap of the minimized window stalls", |it| {
            let output = it.output();
            let since = output.split_once("minimized\n").unwrap_or_default().1;
            since.contains("baton: stall: ") && since.contains(" in eglSwapBuffers")
        });
        // With the timeout, this is the time that all its other frames take.
        thread::sleep(Duration::from_secs(3));
        assert!(!program.output().contains("frame 35\n"));
    });
}

#[test]
#[ignore = "needs GLFW: make programs"]
fn a_minimized_program_runs_on_at_the_pace_of_the_swap_timeout() {
    test().run(|| {
        let _screen = Screen::start(System::Wayland);
        let flags = "--swap-timeout 100ms --trace trace.json";
        Offline::on_baton(flags, &minimizing_program()).finish();
        let frames = trace::frames().expect("the trace is whole");
        assert_eq!(frames.len(), 60);
        let (visible, hidden) = (&frames[1..30], &frames[35..]);
        assert!(visible.iter().any(|frame| frame.seconds < 0.09), "{visible:#?}");
        assert!(hidden.iter().all(|frame| frame.seconds > 0.09), "{hidden:#?}");
        assert!(hidden.iter().any(|frame| frame.seconds < 0.2), "{hidden:#?}");
    });
}
