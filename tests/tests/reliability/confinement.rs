//! A program confines itself after it has set EGL up. `confined.c` explains its words.

use std::process::Command;

use baton_tests::*;

use crate::{assert_syncs_work, silent};

const CONFINED: &str = "core: host (the process has confined itself since eglInitialize)";

/// Runs `body` with a way to run the program, which must succeed, and to get its log.
fn with_program(test: Test, body: impl FnOnce(&dyn Fn(&str) -> String)) {
    test.run(|| {
        let _server = Xvfb::start().exported();
        let program = scratch().join("confined");
        let flags = ["-pthread", "-lEGL", "-lGLESv2", "-lX11"];
        compile_c("tests/tests/reliability/confined.c", &program, &flags);
        body(&|words| {
            let output = Command::new(&program).arg(words).output().unwrap();
            let log = String::from_utf8(output.stderr).unwrap();
            assert!(output.status.success(), "{words}: {}\n{log}", output.status);
            log
        });
    });
}

fn logging() -> Test<'static> {
    Test::new().env("BATON_LOG", "info")
}

#[test]
fn what_the_bare_driver_does_when_confined_baton_does() {
    for test in [Test::new().system_egl(), Test::new()] {
        with_program(test, |run| {
            for display in ["default", "xlib"] {
                for filter in ["trap deny", "errno deny", "kill allow"] {
                    let uses = "signal timeout fence strings display";
                    assert_eq!(run(&format!("first {filter} {display} {uses}")), "");
                }
            }
        });
    }
}

#[test]
fn whichever_thread_is_confined_sleepers_stay_on_the_host_core_and_the_log_says_why() {
    for test in [logging(), logging().env("BATON_CORE", "vulkan")] {
        with_program(test, |run| {
            let first = ["first kill deny", "first errno deny", "first kill allow"];
            let others = ["other kill deny", "other errno allow", "all trap deny", "all kill deny"];
            for filter in first.into_iter().chain(others).chain(["first kill allow contained"]) {
                let log = run(&format!("{filter} timeout wake"));
                assert!(log.contains(CONFINED), "{filter}: {log}");
            }
        });
    }
}

#[test]
fn a_containers_filter_leaves_the_vulkan_core_to_a_thread_that_is_known_to_have_no_other() {
    with_program(logging(), |run| {
        let log = run("free contained timeout wake");
        assert!(log.contains("core: vulkan, on llvmpipe"), "{log}");
        for filter in ["other kill allow", "all kill deny"] {
            let log = run(&format!("{filter} contained timeout wake"));
            assert!(log.contains("core: host (it cannot be told"), "{log}");
        }
    });
}

#[test]
fn giving_up_new_privileges_counts_as_confinement() {
    quiet().run(|| {
        let had_given_up = rustix::thread::no_new_privs().unwrap();
        let display = Display::headless();
        rustix::thread::set_no_new_privs(true).unwrap();
        assert_syncs_work(display);
        assert_eq!(display.core().is_ok(), had_given_up);
    });
}

#[test]
fn a_core_that_is_open_needs_no_file_and_no_thread_for_its_first_timed_sleep() {
    silent().run(|| {
        let sync = Display::headless().reusable();
        let confined = std::thread::spawn(move || {
            for call in [libc::SYS_openat, libc::SYS_clone, libc::SYS_clone3] {
                sandbox::remove(call);
            }
            sync.wait(20 * MS)
        });
        assert_eq!(confined.join().unwrap(), crate::EXPIRED);
        assert_eq!(sync.display.core().is_ok(), std::env::var("BATON_CORE").unwrap() == "vulkan");
    });
}

#[test]
fn the_core_still_opens_once_the_thread_that_initialized_the_display_has_ended() {
    quiet().run(|| {
        let is_filtered = rustix::thread::no_new_privs().unwrap();
        let display = std::thread::spawn(Display::headless).join().unwrap();
        assert!(display.core().is_ok() || is_filtered);
    });
}
