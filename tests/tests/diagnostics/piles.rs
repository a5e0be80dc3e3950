//! Syncs that are made and never destroyed.

use std::process::Command;

use baton_tests::*;

use crate::gl_work::GlFence;
use crate::trace::{Trace, start_tracing};
use crate::{assert_has, messages};

fn patient<'a>() -> Test<'a> {
    Test::new().env("BATON_STALL", "1m")
}

/// The functions at the places that a report names, by `addr2line`.
fn functions_in(report: &str) -> String {
    let places = report.split('+').skip(1);
    let addresses = places.filter_map(|rest| rest.split(|it: char| !it.is_alphanumeric()).next());
    let mut command = Command::new("addr2line");
    command.args(["-fCi", "-e"]).arg(std::env::current_exe().unwrap()).args(addresses);
    String::from_utf8(command.output().unwrap().stdout).unwrap()
}

#[inline(never)]
fn leak_gl_fence() {
    GlFence::new();
}

#[inline(never)]
fn leak_egl_fence(display: Display) {
    display.fence();
}

#[test]
fn the_place_that_leaks_is_named_for_egl_and_gl_syncs() {
    patient().run(|| {
        start_tracing();
        let display = Display::headless();
        display.context(Api::Gles).current();
        let imported = display.reusable();
        for _ in 0..1_001 {
            leak_gl_fence();
            leak_egl_fence(display);
            GlFence::new().delete();
            display.fence().destroy().unwrap();
            display.reusable().destroy().unwrap();
            // SAFETY: a context is current, and the handle is a valid sync.
            unsafe {
                gl().DeleteSync(gl().ImportSyncEXT(baton::GL_SYNC_EGL, imported.raw() as _, 0))
            };
        }
        let reports = messages("syncs pile up");
        let [of_gl, of_egl, higher, _] = &reports[..] else { panic!("{reports:#?}") };
        assert_has(
            of_gl,
            ": 100 from one place are alive, 0 destroyed\neach is a GL fence made at ",
        );
        assert_has(&functions_in(of_gl), "leak_gl_fence");
        assert_has(of_egl, "\neach is a fence made at ");
        assert_has(&functions_in(of_egl), "leak_egl_fence");
        assert_has(higher, ": 1000 from one place");
        let trace = Trace::own();
        assert_eq!(trace.events("C").filter(|point| point["args"]["alive"] == 1_001).count(), 2);
    });
}

#[test]
fn syncs_that_go_with_their_display_or_share_group_do_not_pile_up() {
    patient().stderr(|text| assert_eq!(text, "")).run(|| {
        let display = Display::headless();
        for round in 0..6 {
            let context = display.context(Api::Gles).current();
            (0..60).for_each(|_| leak_gl_fence());
            display.release_current();
            context.destroy().unwrap();
            if round % 2 == 1 {
                (0..60).for_each(|_| _ = display.reusable());
                display.terminate().unwrap();
                display.initialized();
            }
        }
    });
}

#[test]
fn making_a_sync_does_not_wait_for_another_threads_dlopen() {
    patient().run(|| {
        let (display, library) = (Display::headless(), scratch().join("endless.so"));
        compile_c("tests/tests/diagnostics/endless.c", &library, &["-shared", "-fPIC"]);
        let create: extern "C" fn(usize, u32, usize) -> usize = function("eglCreateSyncKHR");
        // SAFETY: the library's initialiser only sleeps.
        let loader = Sleeper::start(move || unsafe { libloading::Library::new(library).is_ok() });
        eventually("the initialiser runs", || threads_named("initialiser").len() == 1);
        (0..100).for_each(|_| assert_ne!(create(display.raw() as _, egl::SYNC_REUSABLE_KHR, 0), 0));
        assert_has(&messages("syncs pile up")[0], "reusable sync made at /");
        // SAFETY: the initialiser is waiting for this signal.
        unsafe { libc::syscall(libc::SYS_tgkill, libc::getpid(), loader.id, libc::SIGUSR1) };
        assert!(loader.join());
    });
}
