//! Tracers and overlays, which replace `dlopen`, `dlsym` and EGL's functions, over a board's driver.

use std::fs;
use std::process::Command;

use baton_tests::*;

use crate::board_functions::LINKED;
use crate::layouts::Board;

/// Each kind of board, and a program for it.
fn boards() -> [(Board, [String; 2]); 4] {
    let by_name = r#"-DLOOKS_IN=dlopen("libEGL.so.1", RTLD_LAZY)"#;
    [
        (Board::with_stubs(&["-DTALKS"]), &[][..]),
        (Board::plain(&["-DTALKS", "-DWINDOW_FUNCTIONS"]), &[LINKED, "-Wl,-z,now"]),
        (Board::plain(&["-DTALKS", "-DLOOKS_IN=RTLD_DEFAULT", "-DLOOKS_EARLY"]), &[]),
        (Board::plain(&["-DTALKS", by_name]), &[]),
    ]
    .map(|(board, options)| {
        let program = board.program(options);
        (board, program)
    })
}

/// Runs `program.c` with a tool, which may talk, and returns what was printed.
#[track_caller]
fn run(words: &[String]) -> String {
    let mut command = Command::new("env");
    let output = command.args(words).env("HOME", scratch()).output().unwrap();
    let said = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    assert!(output.status.success() && said.contains("client 1.4 Baton"), "{command:?}\n{said}");
    said
}

fn words(first: &[&str], rest: &[String]) -> Vec<String> {
    first.iter().map(|&word| word.into()).chain(rest.iter().cloned()).collect()
}

#[test]
#[cfg_attr(not(x86_drivers), ignore = "needs an x86-64 driver")]
fn apitrace_records_each_call_of_the_program_and_no_other() {
    Test::new().deadline(120).run(|| {
        for (board, program) in boards() {
            let file = board.file("trace");
            let tracer = ["apitrace", "trace", "--api=egl", "--output", &file];
            let preloaded = board.baton_run(&words(&["--gl-preload"], &program));
            for command in [board.baton_run(&words(&tracer, &program)), words(&tracer, &preloaded)]
            {
                run(&command);
                let dump = Command::new("apitrace").args(["dump", "-v", &file]).output().unwrap();
                let dump = String::from_utf8(dump.stdout).unwrap();
                let count = |name| dump.matches(&format!(" {name}(")).count();
                let programs = ["eglInitialize", "eglClientWaitSync", "eglSwapBuffers", "glClear"];
                assert_eq!(programs.map(count), [1; 4], "{dump}");
                let drivers = ["eglGetDisplay", "eglCreatePbufferSurface", "eglGetSyncAttribKHR"];
                assert_eq!(drivers.map(count), [0; 3], "{dump}");
                fs::remove_file(&file).unwrap();
            }
        }
    });
}

#[test]
#[cfg_attr(not(x86_drivers), ignore = "needs an x86-64 driver")]
fn mangohud_sees_each_swap_once() {
    Test::new().deadline(120).run(|| {
        for (board, program) in boards() {
            let said = run(&board.baton_run(&words(&["mangohud", "--dlsym"], &program)));
            // The overlay asks for the surface's width and height before it draws.
            let count = |name: &str| said.lines().filter(|line| *line == name).count();
            assert_eq!((count("eglQuerySurface"), count("eglSwapBuffers")), (2, 1), "{said}");
        }
    });
}
