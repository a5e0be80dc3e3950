//! What holds on both window systems.

use std::ptr::null_mut;
use std::thread;

use baton_tests::*;
use rustix::process::Signal;

use crate::clock::*;
use crate::scene::{Scene, frame_threads, with_window};

/// Runs `body` on Xvfb and on Weston, with a driver that has neither extension.
fn everywhere(body: impl Fn(Scene, &mut Spawned)) {
    on_default_display(quiet(), |scene, _, _, xvfb| body(scene, &mut xvfb.process));
    on_the_applications_connections(body);
}

fn on_the_applications_connections(body: impl Fn(Scene, &mut Spawned)) {
    on_x11(|scene, _, _, xvfb| body(scene, &mut xvfb.process));
    quiet().run(|| {
        let mut weston = Weston::start();
        let mut wayland = weston.connect();
        let window = wayland.window(32, 32);
        body(Scene::new(wayland.egl_display(), window.native()), &mut weston.process);
    });
}

#[test]
fn times_are_monotonic_microseconds_and_refreshes_come_at_the_rate() {
    everywhere(|scene, _| {
        assert!([VALUES, RATE].iter().all(|&name| scene.display.extensions().contains(name)));
        let first = scene.shown();
        let mut last = first;
        for _ in 0..12 {
            let next = scene.shown();
            assert!(last.ust < next.ust && next.ust <= now() && last.msc < next.msc);
            last = next;
        }
        scene.expect_rate((60, 1));
        let refreshes = (last.ust - first.ust) * 60 / 1_000_000;
        assert!((last.msc - first.msc).abs_diff(refreshes) <= 2, "{first:?} to {last:?}");
    });
}

#[test]
fn a_refresh_has_one_time() {
    everywhere(|scene, _| {
        let mut last = scene.shown();
        for _ in 0..200 {
            let next = scene.reading();
            assert_eq!(next.ust.cmp(&last.ust), next.msc.cmp(&last.msc));
            last = next;
        }
    });
}

#[test]
fn swaps_count_from_the_surfaces_creation_and_failed_ones_do_not() {
    everywhere(|scene, _| {
        (0..3).for_each(|_| scene.draw());
        assert_eq!(scene.reading().sbc, 3);
        scene.context.current();
        assert_eq!(scene.surface.swap(), Err(egl::BAD_SURFACE));
        scene.context.make_current(Some(scene.surface)).unwrap();
        assert_eq!(scene.shown().sbc, 4);
    });
}

#[test]
fn a_new_surface_counts_from_zero() {
    with_window(quiet(), |scene, mut wayland| {
        scene.shown();
        scene.display.release_current();
        scene.surface.destroy().unwrap();
        let window = wayland.window(8, 8);
        assert_eq!(Scene::new(scene.display, window.native()).values(), Ok(Values::default()));
    });
}

#[test]
fn bad_calls_fail_and_write_nothing() {
    everywhere(|scene, _| {
        let (values, rate) = (
            function::<GetValues>("eglGetSyncValuesCHROMIUM"),
            function::<GetRate>("eglGetMscRateANGLE"),
        );
        let errors = |display, surface, has_null: bool| {
            let (mut long, mut short) = (9, 9);
            let (a, b) = (&raw mut long, &raw mut short);
            let (last_a, last_b) = if has_null { (null_mut(), null_mut()) } else { (a, b) };
            // SAFETY: EGL checks the handles, and each pointer is null or to a local.
            let errors = unsafe {
                [
                    checked(values(display, surface, a, a, last_a)).unwrap_err(),
                    checked(rate(display, surface, b, last_b)).unwrap_err(),
                ]
            };
            assert_eq!((long, short), (9, 9));
            errors
        };
        let (display, surface) = (scene.display.raw(), scene.surface.raw());
        assert_eq!(errors(8 as _, surface, false), [egl::BAD_DISPLAY; 2]);
        assert_eq!(errors(display, 8 as _, false), [egl::BAD_SURFACE; 2]);
        assert_eq!(errors(display, surface, true), [egl::BAD_PARAMETER; 2]);
        scene.display.release_current();
        assert_eq!(errors(display, surface, false), [egl::BAD_CONTEXT; 2]);
        scene.context.current();
        scene.surface.destroy().unwrap();
        assert_eq!(errors(display, surface, false), [egl::BAD_SURFACE; 2]);
    });
}

#[test]
fn the_clock_needs_no_thread_no_file_and_no_socket() {
    on_the_applications_connections(|scene, _| {
        (0..3).for_each(|_| scene.draw());
        let calls = [libc::SYS_socket, libc::SYS_connect, libc::SYS_clone, libc::SYS_clone3];
        calls.into_iter().for_each(sandbox::remove);
        scene.shown();
        assert!(frame_threads().is_empty());
        sandbox::remove(libc::SYS_openat);
        assert!(scene.values().is_ok());
        scene.expect_rate((60, 1));
        finish();
    });
}

#[test]
fn a_stopped_server_leaves_the_last_values_standing() {
    everywhere(|scene, server| {
        let (before, rate) = (scene.shown(), Ok((60, 1)));
        scene.expect_rate((60, 1));
        server.stop();
        let stopped = scene.reading();
        assert!(stopped.msc >= before.msc && stopped.sbc == before.sbc);
        for _ in 0..2000 {
            assert_eq!((scene.values(), scene.rate()), (Ok(stopped), rate));
        }
        server.signal(Signal::CONT);
        assert!(scene.shown().msc > stopped.msc);
    });
}

#[test]
fn a_forked_child_has_no_clock_and_leaves_its_parents_connection_alone() {
    everywhere(|scene, _| {
        scene.shown();
        // SAFETY: the child makes two EGL calls, and leaves without running any handler.
        let child = unsafe { libc::fork() };
        if child == 0 {
            let is_right = scene.values().is_err() && scene.display.extensions().contains(VALUES);
            // SAFETY: as above.
            unsafe { libc::_exit(if is_right { 0 } else { 1 }) };
        }
        let mut status = -1;
        // SAFETY: the pointer is to a local.
        assert_eq!((unsafe { libc::waitpid(child, &mut status, 0) }, status), (child, 0));
        assert_eq!(scene.shown().sbc, 2);
    });
}

#[test]
fn a_dead_server_is_an_error() {
    everywhere(|scene, server| {
        scene.shown();
        server.kill();
        assert_eq!((scene.values(), scene.rate()), (Err(egl::BAD_ACCESS), Err(egl::BAD_ACCESS)));
        finish();
    });
}

#[test]
fn another_thread_can_read_the_clock_up_to_the_displays_end() {
    everywhere(|scene, _| {
        let context = scene.display.context(Api::Gles2);
        let (started, has_started) = std::sync::mpsc::channel();
        let reader = thread::spawn(move || {
            context.current();
            let mut last = scene.reading();
            started.send(()).unwrap();
            let get = function::<GetValues>("eglGetSyncValuesCHROMIUM");
            let (display, surface, mut next) = (scene.display.raw(), scene.surface.raw(), last);
            // SAFETY: EGL checks the handles, and the pointers are to a local.
            while unsafe { get(display, surface, &mut next.ust, &mut next.msc, &mut next.sbc) } != 0
                && next.ust != 7
            {
                assert!(next.ust >= last.ust && next.msc >= last.msc && next.sbc >= last.sbc);
                last = next;
            }
        });
        has_started.recv().unwrap();
        (0..5).for_each(|_| _ = scene.shown());
        scene.display.terminate().unwrap();
        reader.join().unwrap();
    });
}
