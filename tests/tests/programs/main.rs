//! Browsers, toolkits and GStreamer on Baton, with no network: `make programs`.

mod app;
mod gpu_process;
mod hidden_window;
mod offline;
mod picture;
mod pixels;
mod screen;
mod slow_frames;
mod trace;
mod witness;

use std::thread;
use std::time::{Duration, Instant};

use baton_tests::{Test, checkout};

use screen::System;

/// How long a program may take over one step. A browser starts slowly on a busy machine.
const PATIENCE: Duration = Duration::from_secs(90);

const EVERY_FLAG: &str =
    "--stall 100ms --trace trace.json --stats --swap-timeout 100ms --track-references";

/// A test whose programs get the system's libEGL, unless `baton run` starts them.
fn test() -> Test<'static> {
    Test::new().system_egl().deadline(600)
}

fn on_each_window_system(body: impl Fn(System)) {
    test().run(|| body(System::X11));
    test().run(|| body(System::Wayland));
}

/// Polls seldom, to leave the processors to the program. Returns whether `condition` came to hold.
fn comes_true(mut condition: impl FnMut() -> bool) -> bool {
    let start = Instant::now();
    while start.elapsed() < PATIENCE {
        if condition() {
            return true;
        }
        thread::sleep(Duration::from_millis(200));
    }
    false
}

/// The path of a file in `scenes/`.
fn scene(name: &str) -> String {
    checkout().join("tests/tests/programs/scenes").join(name).display().to_string()
}

fn words(line: &str) -> Vec<String> {
    line.split_whitespace().map(str::to_owned).collect()
}
