//! Which platform `eglGetDisplay(EGL_DEFAULT_DISPLAY)` chooses.

use std::fs;
use std::os::fd::BorrowedFd;
use std::process::Command;

use baton_tests::*;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Choice {
    Fails,
    Headless,
    X11,
    Wayland,
}

/// Says whether the default display works, and then which process it is connected to.
fn probe(link: Link) {
    let display = Display::get(egl::DEFAULT_DISPLAY);
    assert_eq!(display, Display::get(egl::DEFAULT_DISPLAY));
    link.send(display.is_some_and(|display| display.initialize().is_ok()).into());
    let parent = rustix::process::getppid();
    let server = fs::read_dir("/proc/self/fd").unwrap().flatten().find_map(|entry| {
        // SAFETY: no other thread closes descriptors meanwhile.
        let socket = unsafe { BorrowedFd::borrow_raw(entry.file_name().to_str()?.parse().ok()?) };
        let other_end = rustix::net::sockopt::socket_peercred(socket).ok()?.pid;
        (Some(other_end) != parent).then_some(other_end.as_raw_nonzero().get() as u64)
    });
    link.send(server.unwrap_or(0));
}

/// Checks Baton's choice in each case, and that it is the system's wherever that one works.
/// In the settings, `X` and `W` stand for the names of live servers.
fn check(cases: &[(&str, Choice)]) {
    Test::new().role("probe", probe).run(|| {
        let (xvfb, weston) = (Xvfb::start(), Weston::start());
        for &(settings, expected) in cases {
            let choice = |library: fn(&mut Command)| {
                let peer = Peer::start_with("probe", &[], |command| {
                    library(command);
                    for (name, value) in settings.split(' ').filter_map(|one| one.split_once('=')) {
                        let value = match value {
                            "X" => &xvfb.name,
                            "W" => &weston.name,
                            other => other,
                        };
                        command.env(name, value);
                    }
                });
                match (peer.receive(), peer.receive() as u32) {
                    (0, _) => Choice::Fails,
                    (_, 0) => Choice::Headless,
                    (_, server) if server == xvfb.process.id() => Choice::X11,
                    (_, server) if server == weston.process.id() => Choice::Wayland,
                    (_, server) => panic!("connected to process {server}"),
                }
            };
            assert_eq!(choice(|_| {}), expected, "Baton, with {settings}");
            let system = choice(use_system_egl);
            assert!([Choice::Fails, expected].contains(&system), "{system:?} with {settings}");
        }
    });
}

#[test]
fn the_server_that_is_named_is_chosen() {
    check(&[
        ("DISPLAY=X", Choice::X11),
        ("WAYLAND_DISPLAY=W", Choice::Wayland),
        ("DISPLAY= WAYLAND_DISPLAY=W", Choice::Wayland),
        ("DISPLAY=X WAYLAND_DISPLAY=", Choice::X11),
        ("", Choice::Fails),
    ]);
}

#[test]
fn with_both_servers_x11_stays_the_default() {
    check(&[("DISPLAY=X WAYLAND_DISPLAY=W", Choice::X11)]);
}

#[test]
fn a_name_that_leads_nowhere_gives_way() {
    check(&[
        ("DISPLAY=X WAYLAND_DISPLAY=gone", Choice::X11),
        ("DISPLAY=nonsense WAYLAND_DISPLAY=W", Choice::Wayland),
    ]);
}

#[test]
fn egl_platform_decides() {
    check(&[
        ("EGL_PLATFORM=x11 DISPLAY=X WAYLAND_DISPLAY=W", Choice::X11),
        ("EGL_PLATFORM=xcb DISPLAY=X WAYLAND_DISPLAY=W", Choice::X11),
        ("EGL_PLATFORM=wayland DISPLAY=X WAYLAND_DISPLAY=W", Choice::Wayland),
        ("EGL_PLATFORM=0x31D8 DISPLAY=X WAYLAND_DISPLAY=W", Choice::Wayland),
        ("EGL_PLATFORM=surfaceless DISPLAY=X WAYLAND_DISPLAY=W", Choice::Headless),
        ("EGL_PLATFORM=surfaceless WAYLAND_DISPLAY=W", Choice::Headless),
        ("EGL_PLATFORM=surfaceless", Choice::Headless),
        ("EGL_PLATFORM=x11 WAYLAND_DISPLAY=W", Choice::Fails),
        ("EGL_PLATFORM=wayland DISPLAY=X", Choice::Fails),
    ]);
}

#[test]
fn an_empty_or_unknown_egl_platform_is_ignored() {
    check(&[
        ("EGL_PLATFORM= DISPLAY=X WAYLAND_DISPLAY=W", Choice::X11),
        ("EGL_PLATFORM= WAYLAND_DISPLAY=W", Choice::Wayland),
        ("EGL_PLATFORM=nonsense DISPLAY=X WAYLAND_DISPLAY=W", Choice::X11),
    ]);
}
