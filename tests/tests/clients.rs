//! Real programs run unchanged on Baton, on X11 and on Wayland.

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

#[track_caller]
fn succeeds(line: &str, expected: &[&str]) -> String {
    let (code, output) = Program::start(line).finish();
    assert_eq!(code, Some(0));
    expected.iter().for_each(|words| assert!(output.contains(words), "no {words:?}"));
    output
}

#[test]
fn eglinfo_lists_batons_extensions() {
    on_each_window_system(|system| {
        // It counts the platforms that are not there in its exit code.
        let (code, output) = Program::start("eglinfo").finish();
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
        let mut program = Program::start(&format!("stdbuf -oL es2gears_{system}"));
        program.runs_until("it reports its frames", |it| it.output().contains(" frames in "));
        program.assert_ran_on_the_tests_library();
    });
}

#[test]
fn glmark2_draws_the_right_pixels() {
    on_each_window_system(|system| {
        let program = if system == "x11" { "glmark2-es2" } else { "glmark2-es2-wayland" };
        let line = format!("{program} --validate -b build -b texture");
        assert!(!succeeds(&line, &["Validation: Success"]).contains("Validation: Failure"));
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
