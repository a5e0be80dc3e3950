//! What is particular to Wayland frame callbacks.

use std::ffi::{c_char, c_void};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::Duration;
use std::{mem, ptr, thread};

use baton_tests::*;
use wayland_client::backend::protocol::Interface;
use wayland_client::protocol::wl_callback::{self, WlCallback};
use wayland_client::protocol::wl_compositor::WlCompositor;
use wayland_client::protocol::wl_registry;
use wayland_client::{Connection, Dispatch, Proxy, QueueHandle};
use wayland_sys::client::wayland_client_handle;

use crate::scene::*;

/// Counts the application's own callbacks.
#[derive(Default)]
struct Answers(usize);

impl Dispatch<WlCallback, ()> for Answers {
    fn event(
        answers: &mut Self,
        _: &WlCallback,
        _: wl_callback::Event,
        _: &(),
        _: &Connection,
        _: &QueueHandle<Self>,
    ) {
        answers.0 += 1;
    }
}

#[test]
fn a_sync_waits_for_the_swap_that_follows_its_arming() {
    with_window(quiet(), |scene, _wayland| {
        scene.draw();
        let sync = scene.armed();
        assert_eq!(sync.wait(100 * MS), EXPIRED);
        scene.draw();
        assert_eq!(sync.wait(PLENTY), SATISFIED);
    });
}

#[test]
fn a_hidden_window_times_out_and_its_callbacks_do_not_pile_up() {
    let requests = |trace: &str| trace.matches(".frame(new id").count();
    for (keep, expected) in [(false, 1), (true, 3)] {
        let test = Test::new().env("WAYLAND_DEBUG", "client");
        test.stderr(|trace| assert_eq!(requests(trace), expected)).run(|| {
            let weston = Weston::start();
            let wayland = weston.connect();
            let window = wayland.hidden_window();
            let scene = Scene::new(wayland.egl_display(), window.native());
            for _ in 0..50 {
                let sync = scene.armed();
                scene.draw();
                assert_eq!(sync.wait(MS), EXPIRED);
                if !keep {
                    sync.destroy().unwrap();
                }
            }
        });
    }
}

#[test]
fn windows_are_paced_and_destroyed_each_on_its_own() {
    with_window(quiet(), |shown, wayland| {
        let window = wayland.hidden_window();
        let hidden = Scene::new(shown.display, window.native());
        let never = hidden.armed();
        hidden.draw();
        shown.context.make_current(Some(shown.surface)).unwrap();
        let next = shown.pace();
        assert!(!never.is_signaled());

        arm(next).unwrap();
        hidden.surface.destroy().unwrap();
        assert!(never.is_signaled() && !next.is_signaled());
        shown.draw();
        assert_eq!(next.wait(PLENTY), SATISFIED);
    });
}

#[test]
fn the_applications_events_are_left_for_it_to_dispatch() {
    with_window(quiet(), |scene, wayland| {
        let (mut queue, mut answers) = (wayland.connection.new_event_queue(), Answers::default());
        wayland.connection.display().sync(&queue.handle(), ());
        scene.pace();
        assert_eq!(answers.0, 0);
        queue.dispatch_pending(&mut answers).unwrap();
        assert_eq!(answers.0, 1);
    });
}

#[test]
fn an_event_thread_and_frame_syncs_do_not_starve_each_other() {
    with_window(quiet(), |scene, mut wayland| {
        let idle = scene.armed();
        (0..200).for_each(|_| wayland.roundtrip());
        assert!(!idle.is_signaled());

        let done = Arc::new(AtomicBool::new(false));
        let seen = done.clone();
        let events = thread::spawn(move || {
            while !seen.load(SeqCst) {
                wayland.roundtrip();
            }
            wayland
        });
        for _ in 0..5 {
            scene.pace();
            let polled = scene.armed();
            scene.draw();
            eventually("the frame is wanted", || polled.is_signaled());
        }
        done.store(true, SeqCst);
        events.join().unwrap();
    });
}

#[test]
fn a_hidden_windows_sync_does_not_hold_up_a_read_that_finds_nothing() {
    with_window(quiet(), |scene, mut wayland| {
        let window = wayland.hidden_window();
        let hidden = Scene::new(scene.display, window.native());
        let sync = hidden.armed();
        hidden.draw();
        wayland.roundtrip();
        for _ in 0..20 {
            assert_eq!(sync.wait(MS), EXPIRED);
            // This blocks for as long as another thread holds a turn at reading.
            let _ = wayland.connection.prepare_read().map(|turn| turn.read());
        }
    });
}

#[test]
fn a_wait_times_out_while_its_own_thread_holds_a_turn_at_reading() {
    with_window(quiet(), |scene, wayland| {
        let sync = scene.armed();
        scene.draw();
        let turn = wayland.connection.prepare_read();
        assert!(sync.wait(100 * MS).is_ok());
        drop(turn);
        assert_eq!(sync.wait(PLENTY), SATISFIED);
    });
}

#[test]
fn a_failed_connection_fails_the_sync_and_prints_nothing() {
    with_window(quiet(), |scene, wayland| {
        let sync = scene.armed();
        // libwayland gives up a connection on which a request cannot be sent, here for its size.
        // The socket stays open, so only libwayland's own calls tell.
        extern "C" fn ignore(_: *const c_char, _: *const c_void) {}
        let (client, name) = (wayland_client_handle(), "x".repeat(1 << 14));
        // SAFETY: the handler ignores its arguments.
        unsafe { (client.wl_log_set_handler_client)(ignore) };
        let interface =
            Box::leak(Box::new(Interface { name: name.leak(), ..*WlCompositor::interface() }));
        let bind = wl_registry::Request::Bind { name: 1, id: (interface, 1) };
        let data = wayland.queue.handle().make_data::<WlCompositor, ()>(());
        let _ = wayland.connection.send_request(wayland.globals.registry(), bind, Some(data));
        assert_eq!(sync.wait(PLENTY), Err(egl::CONTEXT_LOST));
        finish();
    });
}

#[test]
fn disconnecting_without_terminating_is_survived() {
    // Freed memory is overwritten, so that a use of the display would crash.
    with_window(quiet().env("MALLOC_PERTURB_", "165"), |scene, wayland| {
        scene.pace();
        let sync = scene.armed();
        let waiter = Sleeper::start(move || sync.wait(egl::FOREVER));
        frame_threads().into_iter().for_each(wait_until_asleep);
        let display = wayland.native() as _;
        mem::forget(wayland);
        // SAFETY: the test makes no further call on the connection or its objects.
        unsafe { (wayland_client_handle().wl_display_disconnect)(display) };
        thread::sleep(Duration::from_millis(50));

        // The waiter's return wakes the thread, which must notice.
        let late = scene.signaled();
        sync.destroy().unwrap();
        assert_eq!(waiter.join(), SATISFIED);
        arm(late).unwrap();
        assert_eq!(late.wait(PLENTY), Err(egl::CONTEXT_LOST));
        finish();
    });
}

#[test]
fn after_terminate_the_application_can_disconnect_at_once() {
    with_window(quiet().env("MALLOC_PERTURB_", "165"), |scene, wayland| {
        scene.armed();
        scene.draw();
        scene.display.release_current();
        scene.display.terminate().unwrap();
        // SAFETY: the test makes no further call on the connection or its objects.
        unsafe { (wayland_client_handle().wl_display_disconnect)(wayland.native() as _) };
        eventually("the kernel has removed the thread", || frame_threads().is_empty());
        finish();
    });
}

#[test]
fn the_default_display_has_no_frame_syncs() {
    quiet().run(|| {
        let _weston = Weston::start().exported();
        let display = Display::open(egl::PLATFORM_WAYLAND_KHR, ptr::null());
        assert!(!display.extensions().contains(EXTENSION));
    });
}
