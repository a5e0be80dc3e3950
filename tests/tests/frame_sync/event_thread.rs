//! What sharing one thread must not cost its tasks.

use std::io::{self, Write};
use std::os::fd::AsRawFd;
use std::time::Duration;
use std::{fs, ptr, thread};

use baton_tests::*;
use rustix::process::Signal;

use crate::scene::*;

fn ask_for_an_event(wayland: &Wayland) {
    wayland.connection.display().sync(&wayland.queue.handle(), ());
    wayland.connection.flush().unwrap();
}

#[test]
fn one_thread_serves_both_window_systems_and_timers_and_never_wakes_when_idle() {
    with_window(quiet().env("BATON_CORE", "vulkan"), |scene, _wayland| {
        let xvfb = Xvfb::start();
        Scene::on_x11(&xvfb).pace();
        scene.context.make_current(Some(scene.surface)).unwrap();
        scene.pace();
        assert_eq!(scene.display.reusable().wait(MS), EXPIRED);
        // No swap follows, so no answer comes.
        let sync = scene.armed();
        let waiter = Sleeper::start(move || sync.wait(egl::FOREVER));

        // The compositor's last events and the timed wait's alarm may still be to come.
        eventually("one thread is left, and stays asleep", || {
            thread::sleep(Duration::from_millis(100));
            let [thread] = threads_named("baton-")[..] else { return false };
            let before = context_switches(thread);
            thread::sleep(Duration::from_millis(1500));
            threads_named("baton-") == [thread] && context_switches(thread) == before
        });
        assert_eq!(threads_named("baton-"), threads_named("baton-events"));
        scene.draw();
        assert_eq!(waiter.join(), SATISFIED);
    });
}

#[test]
fn two_displays_on_one_wayland_connection_are_both_paced() {
    quiet().run(|| {
        let weston = Weston::start();
        let mut wayland = weston.connect();
        let windows = [(); 2].map(|()| wayland.window(32, 32));
        // Mesa makes one display for an empty attribute list, and another for none.
        let empty = attribs(&[]);
        let displays = [empty.as_ptr(), ptr::null()].map(|list| {
            // SAFETY: the connection is open, and the list is null or terminated.
            unsafe {
                egl().GetPlatformDisplay(
                    egl::PLATFORM_WAYLAND_KHR,
                    wayland.native().cast_mut(),
                    list,
                )
            }
        });
        assert_ne!(displays[0], displays[1]);
        let scenes = [0, 1].map(|index| {
            Scene::new(Display::from_raw(displays[index]).initialized(), windows[index].native())
        });
        for _ in 0..3 {
            let waiters = scenes.map(|scene| {
                let sync = scene.armed();
                Sleeper::start(move || sync.wait(egl::FOREVER))
            });
            for (scene, waiter) in scenes.into_iter().zip(waiters) {
                scene.context.make_current(Some(scene.surface)).unwrap();
                scene.draw();
                assert_eq!(waiter.join(), SATISFIED);
            }
        }
        scenes[0].display.terminate().unwrap();
        scenes[1].pace();
    });
}

#[test]
fn a_stopped_x_server_does_not_hold_up_wayland_frames() {
    with_window(quiet(), |scene, _wayland| {
        let xvfb = Xvfb::start();
        let stopped = Scene::on_x11(&xvfb);
        stopped.pace();
        scene.context.make_current(Some(scene.surface)).unwrap();
        xvfb.process.signal(Signal::STOP);
        let unanswered = stopped.armed();
        let waiter = Sleeper::start(move || unanswered.wait(egl::FOREVER));
        (0..3).for_each(|_| _ = scene.pace());
        waiter.assert_blocked();
        xvfb.process.signal(Signal::CONT);
        assert_eq!(waiter.join(), SATISFIED);
    });
}

#[test]
fn a_stall_is_reported_while_the_application_holds_up_waylands_reader() {
    with_window(Test::new().env("BATON_STALL", "500ms"), |scene, mut wayland| {
        let sync = scene.armed();
        wayland.roundtrip();

        // The answer makes Baton read, and its read waits for this turn.
        let turn = wayland.connection.prepare_read().unwrap();
        ask_for_an_event(&wayland);
        let waiter = Sleeper::start(move || sync.wait(egl::FOREVER));
        eventually("the stall is reported", || {
            let stderr = fs::read_to_string(scratch().join("stderr")).unwrap();
            stderr.contains(&format!("stall: thread {} ", waiter.id))
        });
        drop(turn);
        scene.draw();
        assert_eq!(waiter.join(), SATISFIED);
    });
}

#[test]
fn one_loop_can_read_two_wayland_connections_that_both_have_armed_syncs() {
    quiet().run(|| {
        let weston = Weston::start();
        let mut connections = [(); 2].map(|()| weston.connect());
        let windows = connections.each_mut().map(|wayland| wayland.window(32, 32));
        let [first, _] = [0, 1].map(|index| {
            Scene::new(connections[index].egl_display(), windows[index].native()).armed()
        });
        connections.iter_mut().for_each(Wayland::roundtrip);
        // From now on, a read of the first connection waits for Baton's.
        let _waiter = Sleeper::start(move || first.wait(egl::FOREVER));

        let turns = connections.each_ref().map(|it| it.connection.prepare_read().unwrap());
        for wayland in connections.iter().rev() {
            ask_for_an_event(wayland);
            // Baton begins to read the second connection, which waits for the turn above.
            thread::sleep(Duration::from_millis(100));
        }
        for turn in turns {
            turn.read().expect("the event is there");
        }
        finish();
    });
}

#[test]
fn a_stall_report_that_cannot_be_written_does_not_hold_up_frames() {
    Test::new().env("BATON_STALL", "20ms").run(|| {
        let xvfb = Xvfb::start();
        let scene = Scene::on_x11(&xvfb);
        let (_reader, mut writer) = io::pipe().unwrap();
        let room = rustix::pipe::fcntl_getpipe_size(&writer).unwrap();
        writer.write_all(&vec![0; room]).unwrap();
        // SAFETY: both descriptors are open.
        assert_eq!(unsafe { libc::dup2(writer.as_raw_fd(), 2) }, 2);

        let never = scene.display.reusable();
        let _waiter = Sleeper::start(move || never.wait(egl::FOREVER));
        thread::sleep(Duration::from_millis(200));
        // A wait or a poll could have a report of its own to write.
        assert!(becomes_readable(&scene.armed().descriptor().unwrap()));
        finish();
    });
}
