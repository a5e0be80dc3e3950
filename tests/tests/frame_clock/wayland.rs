//! What is particular to `wp_presentation`.

use std::io::{self, Read, Write};
use std::os::unix::net::UnixStream;
use std::time::Duration;
use std::{ptr, thread};

use baton_tests::*;
use wayland_client::Connection;
use wayland_client::protocol::wl_output::WlOutput;
use wayland_sys::client::wayland_client_handle;

use crate::clock::*;
use crate::scene::{Scene, with_window};

#[test]
fn nothing_is_invented_before_the_first_frame_or_after_the_last() {
    with_window(quiet(), |scene, _wayland| {
        assert_eq!((scene.values(), scene.rate()), (Ok(Values::default()), Err(egl::BAD_ACCESS)));
        let shown = scene.shown();
        thread::sleep(Duration::from_millis(60));
        assert_eq!(scene.values(), Ok(shown));
    });
}

#[test]
fn only_a_surface_that_is_asked_requests_feedback() {
    let check = |trace: &str| {
        assert_eq!(trace.matches(".feedback(wl_surface").count(), 2);
        assert!(!trace.lines().any(|line| line.contains(".bind(") && line.contains("wl_output")));
    };
    with_window(Test::new().env("WAYLAND_DEBUG", "client").stderr(check), |asked, mut wayland| {
        (0..3).for_each(|_| asked.draw());
        (0..2).for_each(|_| _ = asked.shown());
        let window = wayland.window(8, 8);
        let other = Scene::new(asked.display, window.native());
        (0..3).for_each(|_| other.draw());
    });
}

#[test]
fn windows_that_come_and_go_leave_no_objects_with_the_compositor() {
    let check = |trace: &str| {
        let (_, later) = trace.split_once("LATER").unwrap();
        let count = |part| later.matches(part).count();
        let is_release =
            |line: &&str| line.contains("-> wp_presentation@") && line.contains(".destroy");
        assert_eq!((count(".get_registry("), count(".feedback(wl_surface")), (0, 3));
        assert_eq!(later.replace('#', "@").lines().filter(is_release).count(), 3);
    };
    with_window(Test::new().env("WAYLAND_DEBUG", "client").stderr(check), |first, mut wayland| {
        first.shown();
        io::stderr().write_all(b"LATER").unwrap();
        for _ in 0..3 {
            let window = wayland.window(8, 8);
            let scene = Scene::new(first.display, window.native());
            scene.shown();
            scene.display.release_current();
            scene.surface.destroy().unwrap();
        }
    });
}

#[test]
fn a_swap_after_the_windows_end_does_not_break_the_connection() {
    for test in [quiet(), quiet().env("BATON_SWAP_TIMEOUT", "1s")] {
        test.run(|| {
            let weston = Weston::start();
            let mut wayland = weston.connect();
            let _: WlOutput = wayland.globals.bind(&wayland.queue.handle(), 1..=1, ()).unwrap();
            let window = wayland.window(32, 32);
            let scene = Scene::new(wayland.egl_display(), window.native());
            // The `enter` event is not dispatched, and keeps the surface's proxy from being freed.
            (0..2).for_each(|_| _ = scene.shown());
            drop(window.egl_window);
            window.toplevel.destroy();
            window.xdg_surface.destroy();
            window.surface.destroy();
            assert_eq!(scene.surface.swap(), Err(egl::BAD_NATIVE_WINDOW));
            wayland.roundtrip();
        });
    }
}

#[test]
fn a_hidden_windows_swaps_complete_without_a_time() {
    with_window(quiet(), |shown, wayland| {
        let window = wayland.hidden_window();
        let hidden = Scene::new(shown.display, window.native());
        hidden.reading();
        (0..40).for_each(|_| hidden.draw());
        assert_eq!(hidden.rate(), Err(egl::BAD_ACCESS));
        eventually("all count", || hidden.values() == Ok(Values { ust: 0, msc: 0, sbc: 40 }));
    });
}

#[test]
fn the_applications_events_are_left_for_it_to_dispatch() {
    with_window(quiet(), |scene, mut wayland| {
        wayland.roundtrip();
        wayland.connection.display().sync(&wayland.queue.handle(), ());
        scene.shown();
        assert_ne!(wayland.queue.dispatch_pending(&mut WaylandEvents::default()).unwrap(), 0);
    });
}

#[test]
fn the_clock_and_frame_syncs_work_together() {
    with_window(quiet(), |scene, _wayland| {
        for _ in 0..5 {
            let sync = scene.armed();
            let waiter = Sleeper::start(move || sync.wait(egl::FOREVER));
            scene.shown();
            assert_eq!(waiter.join(), Ok(egl::CONDITION_SATISFIED));
        }
    });
}

#[test]
fn disconnecting_without_terminating_is_survived() {
    // Freed memory is overwritten, so that a use of the display would crash.
    with_window(quiet().env("MALLOC_PERTURB_", "165"), |scene, wayland| {
        scene.shown();
        scene.draw();
        // SAFETY: the test makes no further call on the connection or its objects.
        unsafe { (wayland_client_handle().wl_display_disconnect)(wayland.native() as _) };
        assert_eq!(scene.values(), Err(egl::BAD_ACCESS));
        finish();
    });
}

#[test]
fn a_connection_is_asked_for_the_protocol_once_even_after_a_fork() {
    let check = |trace: &str| assert!(!trace.split_once("FORK").unwrap().1.contains("->"));
    with_window(Test::new().env("WAYLAND_DEBUG", "client").stderr(check), |scene, _wayland| {
        io::stderr().write_all(b"FORK").unwrap();
        // SAFETY: the child makes one EGL call, and leaves without running any handler.
        let child = unsafe { libc::fork() };
        if child == 0 {
            let has_clock = scene.display.extensions().contains(VALUES);
            // SAFETY: as above.
            unsafe { libc::_exit(if has_clock { 0 } else { 1 }) };
        }
        let mut status = -1;
        // SAFETY: the pointer is to a local.
        assert_eq!((unsafe { libc::waitpid(child, &mut status, 0) }, status), (child, 0));
        finish();
    });
}

/// A connection to `weston` on which `wp_presentation` has another name. It passes no descriptors.
fn without_presentation(weston: &Weston) -> Connection {
    let (near, far) = UnixStream::pair().unwrap();
    let server = UnixStream::connect(weston.socket()).unwrap();
    let (mut requests, mut to_server) = (far.try_clone().unwrap(), server.try_clone().unwrap());
    thread::spawn(move || io::copy(&mut requests, &mut to_server));
    thread::spawn(move || -> io::Result<()> {
        loop {
            let mut event = vec![0; 8];
            (&server).read_exact(&mut event)?;
            event.resize(u32::from_ne_bytes(event[4..].try_into().unwrap()) as usize >> 16, 0);
            (&server).read_exact(&mut event[8..])?;
            if let Some(place) = event.windows(15).position(|it| it == b"wp_presentation") {
                event[place] = b'x';
            }
            (&far).write_all(&event)?;
        }
    });
    Connection::from_socket(near).unwrap()
}

#[test]
fn there_is_no_clock_without_the_protocol_or_on_the_default_display() {
    quiet().run(|| {
        let weston = Weston::start().exported();
        let connection = without_presentation(&weston);
        for native in [connection.backend().display_ptr().cast_const().cast(), ptr::null()] {
            let extensions = Display::open(egl::PLATFORM_WAYLAND_KHR, native).extensions();
            assert!(!extensions.contains(VALUES) && !extensions.contains(RATE));
        }
        finish();
    });
}
