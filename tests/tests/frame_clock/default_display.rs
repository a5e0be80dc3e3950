//! `EGL_DEFAULT_DISPLAY` on X11, where a clock has a connection of its own.

use std::fs;

use baton_tests::*;
use rustix::process::Signal;
use x11rb::protocol::xproto::ConnectionExt as _;

use crate::clock::*;
use crate::scene::{Scene, frame_threads};

fn sockets() -> usize {
    let open = fs::read_dir("/proc/self/fd").unwrap().flatten();
    let targets = open.filter_map(|entry| fs::read_link(entry.path()).ok());
    targets.filter(|target| target.to_string_lossy().starts_with("socket:")).count()
}

#[test]
fn the_connection_lasts_from_the_first_question_to_the_surfaces_end_even_with_a_trace() {
    let folder = tempfile::tempdir().unwrap();
    let trace = folder.path().join("trace.json");
    // The body's process makes a folder too, which goes with this one.
    let test = quiet().env("BATON_TRACE", &trace).env("TMPDIR", folder.path());
    on_default_display(test, |scene, _, _, _| {
        let before = sockets();
        (0..3).for_each(|_| scene.draw());
        assert_eq!(sockets(), before);
        assert_eq!(scene.shown().sbc, 4);
        assert_eq!(sockets(), before + 1);
        scene.display.release_current();
        scene.surface.destroy().unwrap();
        assert_eq!(sockets(), before);
    });
    assert!(fs::read_to_string(trace).unwrap().contains("frame 4"));
}

#[test]
fn a_new_session_has_a_new_clock_and_no_thread() {
    on_default_display(quiet(), |scene, xcb, _, _| {
        let before = sockets();
        scene.shown();
        scene.display.release_current();
        scene.display.terminate().unwrap();
        let scene = Scene::new(scene.display.initialized(), xcb.window(8, 8));
        assert_eq!(sockets(), before);
        assert_eq!(scene.shown().sbc, 1);
        assert!(frame_threads().is_empty());
    });
}

#[test]
fn a_failure_to_connect_is_an_error_of_the_call_alone() {
    on_default_display(quiet(), |scene, _, _, _| {
        scene.draw();
        sandbox::remove(libc::SYS_socket);
        assert_eq!((scene.values(), scene.rate()), (Err(egl::BAD_ACCESS), Err(egl::BAD_ACCESS)));
        scene.draw();
    });
}

#[test]
fn a_server_that_greets_nobody_is_an_error_until_it_does() {
    let refused = |scene: Scene| (0..2000).all(|_| scene.values() == Err(egl::BAD_ACCESS));
    on_default_display(quiet(), |scene, _, _, xvfb| {
        xvfb.process.stop();
        assert!(refused(scene));
        xvfb.process.signal(Signal::CONT);
        assert_eq!(scene.shown().sbc, 1);
    });
    on_default_display(quiet(), |scene, xcb, _, _| {
        xcb.connection.grab_server().unwrap().check().unwrap();
        assert!(refused(scene));
        xcb.connection.ungrab_server().unwrap().check().unwrap();
        assert_eq!(scene.shown().sbc, 1);
    });
}

#[test]
fn a_swap_is_not_complete_before_a_refresh_has_followed_it() {
    on_default_display(quiet(), |scene, _, _, _| {
        scene.reading();
        for number in 1..20 {
            let start = now();
            scene.draw();
            let values = scene.reading();
            assert!(values.sbc < number || values.ust > start, "{values:?} at {start}");
        }
        eventually("all are complete", || scene.reading().sbc == 19);
    });
}
