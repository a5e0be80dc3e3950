//! Programs choose their paths by extension string, and must still draw the same pixels on Baton.

use crate::offline::Offline;
use crate::picture::Picture;
use crate::screen::{Screen, System};
use crate::witness::Witness;
use crate::{EVERY_FLAG, app, on_each_window_system};

/// Each scene moves at first, and has this colour in its last frame only.
const DONE: [u8; 3] = [0, 255, 0];

/// A picture has settled once this many screenshots in a row are the same.
const SETTLED: usize = 8;

/// A program that draws a scene.
struct Painter {
    name: &'static str,
    system: System,
    command: fn(System) -> Vec<String>,
    /// How the frames leave the driver: a `swap` or a `read`.
    delivery: &'static str,
}

impl Painter {
    /// Runs the program on the system's libEGL, or on Baton with `flags`.
    fn paint(&self, run: &str, flags: Option<&str>, witness: &Witness) -> Picture {
        let name = format!("{}-{}-{run}", self.name, self.system.name());
        println!("-- {name}");
        let screen = Screen::start(self.system);
        let command = (self.command)(self.system);
        let mut program = match flags {
            Some(flags) => Offline::on_baton(flags, &command),
            None => Offline::start(&command),
        };
        let picture = settled_picture(&screen, &mut program);
        let file = picture.save(&name);
        assert!(picture.colours() > 200, "{} lacks the scene's gradients", file.display());
        witness.assert_library(flags.is_some());
        assert!(witness.count(self.delivery) > 0, "no {} reached the driver", self.delivery);
        if flags == Some("") {
            assert!(!program.output().contains("baton:"));
        }
        picture
    }

    fn assert_draws_the_same(&self) {
        let expected = self.paint("system", None, &Witness::install(false));
        for (run, flags) in [("baton", ""), ("flags", EVERY_FLAG)] {
            let picture = self.paint(run, Some(flags), &Witness::install(false));
            assert_eq!(picture.pixels_unlike(&expected), 0, "see target/programs");
        }
        // So the pixels on the screen are the driver's, and a slight fault would be noticed.
        let picture = self.paint("faulty", Some(""), &Witness::install(true));
        assert_ne!(picture.pixels_unlike(&expected), 0, "the driver's fault does not show");
    }
}

fn settled_picture(screen: &Screen, program: &mut Offline) -> Picture {
    let (mut last, mut repeats) = (screen.picture(), 0);
    program.runs_until("the scene's last frame stays on the screen", |_| {
        let next = screen.picture();
        repeats = if next == last && next.pixels_of(DONE) > 500 { repeats + 1 } else { 0 };
        last = next;
        repeats == SETTLED
    });
    last
}

#[test]
#[ignore = "needs Chromium: make programs"]
fn chromium_draws_the_same_pixels() {
    on_each_window_system(|system| {
        let command = |system| app::chromium(system, "picture");
        let delivery = if system == System::X11 { "swap" } else { "read" };
        Painter { name: "chromium", system, command, delivery }.assert_draws_the_same();
    });
}

#[test]
#[ignore = "needs Firefox: make programs"]
fn firefox_draws_the_same_pixels() {
    on_each_window_system(|system| {
        let command = |system| app::firefox(system, "picture");
        Painter { name: "firefox", system, command, delivery: "swap" }.assert_draws_the_same();
    });
}

#[test]
#[ignore = "needs Qt Quick: make programs"]
fn qt_quick_draws_the_same_pixels() {
    on_each_window_system(|system| {
        let command = app::qt_quick;
        Painter { name: "qt-quick", system, command, delivery: "swap" }.assert_draws_the_same();
    });
}

#[test]
#[ignore = "needs GTK 4: make programs"]
fn gtk_draws_the_same_pixels() {
    on_each_window_system(|system| {
        Painter { name: "gtk", system, command: app::gtk, delivery: "swap" }
            .assert_draws_the_same();
    });
}
