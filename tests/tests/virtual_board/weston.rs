//! Weston on DRM, with a client that uses explicit sync. Both run on the library under test.

use std::collections::BTreeSet;
use std::fs;
use std::os::unix::net::UnixStream;

use baton_tests::*;
use rustix::process::Signal;

use crate::CARD;
use crate::screen::Screen;

const CONFIG: &str = "[output]\nname=Virtual-1\nmode=640x480\n";
const FRAMES: usize = 10;

#[test]
#[ignore = "needs a board: vkms virgl"]
fn weston_shows_a_client_and_they_exchange_fences() {
    on_each_library(|| {
        let screen = Screen::open();
        fs::write(scratch().join("weston.ini"), CONFIG).unwrap();
        set_env("XDG_CONFIG_HOME", scratch());
        set_env("LIBSEAT_BACKEND", "noop");
        let mut weston = Program::start(
            "weston --backend=drm --renderer=gl --shell=kiosk --socket=board \
             --continue-without-input",
        );
        weston
            .runs_until("Weston listens", |_| UnixStream::connect(scratch().join("board")).is_ok());

        set_env("WAYLAND_DISPLAY", "board");
        // vkms has no render node.
        let node = if Board::current() == Board::Vkms { CARD } else { "/dev/dri/renderD128" };
        let mut client = Program::start(&format!(
            "env WAYLAND_DEBUG=client weston-simple-dmabuf-egl --drm-render-node={node}"
        ));
        // A square with a gradient moves through the middle of the window.
        let mut colours = BTreeSet::new();
        client.runs_until("the screen has shown four colours", |_| {
            colours.extend(screen.sample().map(|it| it.centre));
            colours.len() == 4
        });
        for message in [".set_acquire_fence(fd ", ".fenced_release(fd "] {
            client.runs_until(message, |it| it.output().matches(message).count() >= FRAMES);
        }

        for (program, signal) in [(client, Signal::INT), (weston, Signal::TERM)] {
            program.process.signal(signal);
            assert_eq!(program.finish().0, Some(0));
        }
    });
}
