//! Real programs run unchanged on Baton, on X11 and on Wayland.

use std::fs::{self, File};
use std::process::Command;

use baton_tests::*;

/// Runs `body` with only `DISPLAY` set, then with only `WAYLAND_DISPLAY`.
fn on_each_window_system(body: impl Fn(&str)) {
    isolated(|| {
        let _server = Xvfb::start().exported();
        body("x11");
    });
    isolated(|| {
        let _server = Weston::start().exported();
        body("wayland");
    });
}

/// Starts a command line. The dynamic linker keeps a record of the libraries that it loads.
fn start(line: &str) -> Spawned {
    let mut words = line.split_whitespace();
    let output = File::create(scratch().join("output")).unwrap();
    Spawned::start(
        Command::new(words.next().unwrap())
            .args(words)
            .current_dir(scratch())
            .env("HOME", scratch())
            .env("LD_DEBUG", "libs")
            .env("LD_DEBUG_OUTPUT", scratch().join("linker"))
            .stderr(output.try_clone().unwrap())
            .stdout(output),
    )
}

fn output() -> String {
    String::from_utf8_lossy(&fs::read(scratch().join("output")).unwrap()).into_owned()
}

/// Checks that the program's only libEGL was Baton, and that Baton loaded the driver.
fn assert_ran_on_baton(program: &Spawned) {
    let record = fs::read_to_string(scratch().join(format!("linker.{}", program.id()))).unwrap();
    let loaded: Vec<_> =
        record.lines().filter_map(|line| Some(line.split_once("calling init: ")?.1)).collect();
    let of_egl: Vec<_> = loaded.iter().filter(|path| path.contains("/libEGL.so")).collect();
    assert!(!of_egl.is_empty(), "{loaded:#?}");
    assert!(of_egl.iter().all(|path| path.starts_with(dist().to_str().unwrap())), "{of_egl:?}");
    assert!(loaded.iter().any(|path| path.contains("libEGL_mesa")), "{loaded:#?}");
    assert!(!output().contains("baton:"));
}

/// Runs a command line to its end on Baton, and returns its exit code and its output.
fn run_to_end(line: &str) -> (Option<i32>, String) {
    let mut program = start(line);
    let status = program.wait().unwrap();
    println!("{line}: {status}\n{}", output());
    assert_ran_on_baton(&program);
    (status.code(), output())
}

#[track_caller]
fn succeeds(line: &str, expected: &[&str]) {
    let (code, output) = run_to_end(line);
    assert_eq!(code, Some(0));
    expected.iter().for_each(|words| assert!(output.contains(words), "no {words:?}"));
}

#[test]
fn eglinfo_lists_batons_extensions() {
    on_each_window_system(|system| {
        // It counts the platforms that are not there in its exit code.
        let (code, output) = run_to_end("eglinfo");
        assert!(code.is_some());
        let title = if system == "x11" { "X11 platform:" } else { "Wayland platform:" };
        let section = output.split_once(title).unwrap().1.split(" platform:").next().unwrap();
        assert!(section.contains("Mesa Project") && section.contains("EGL_BATON_sync_fd"));
    });
}

#[test]
fn wflinfo_gets_gl_and_gles_contexts() {
    on_each_window_system(|system| {
        let platform = if system == "x11" { "x11_egl" } else { system };
        for api in ["gles2", "gles3", "gl", "gl --profile core --version 3.2"] {
            let line = format!("wflinfo --verbose --platform {platform} --api {api}");
            succeeds(&line, &["llvmpipe", "GL_BATON_egl_sync"]);
        }
    });
}

#[test]
fn es2gears_turns() {
    on_each_window_system(|system| {
        // It never ends, and reports every five seconds.
        let mut program = start(&format!("stdbuf -oL es2gears_{system}"));
        eventually("es2gears reports its frames", || {
            assert_eq!(program.try_wait().unwrap(), None, "{}", output());
            output().contains(" frames in ")
        });
        assert_ran_on_baton(&program);
    });
}

#[test]
fn glmark2_draws_the_right_pixels() {
    on_each_window_system(|system| {
        let program = if system == "x11" { "glmark2-es2" } else { "glmark2-es2-wayland" };
        succeeds(&format!("{program} --validate -b build -b texture"), &["Validation: Success"]);
        assert!(!output().contains("Validation: Failure"));
        succeeds(&format!("{program} --size 64x64 -b build:duration=0.3"), &["glmark2 Score"]);
    });
}

#[test]
fn mpv_plays() {
    on_each_window_system(|system| {
        let context = if system == "x11" { "x11egl" } else { system };
        let line = format!(
            "mpv --no-config --ao=null --vo=gpu --gpu-sw=yes --gpu-context={context} --frames=15 \
             --msg-level=vo=v av://lavfi:testsrc=size=160x120:rate=30"
        );
        succeeds(&line, &["EGL_VENDOR=Mesa Project", "VO: [gpu] 160x120", "End of file"]);
    });
}

#[test]
fn glimagesink_plays() {
    on_each_window_system(|system| {
        set_env("GST_GL_PLATFORM", "egl");
        set_env("GST_GL_WINDOW", system);
        let line = "gst-launch-1.0 videotestsrc num-buffers=15 ! glimagesink";
        succeeds(line, &["Got EOS"]);
    });
}
