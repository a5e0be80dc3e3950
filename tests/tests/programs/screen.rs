//! A window system whose whole screen can be read.

use std::fs;
use std::process::Command;

use baton_tests::{Weston, Xcb, Xvfb};
use x11rb::protocol::xproto::{ConnectionExt, ImageFormat};

use crate::offline::new_folder;
use crate::picture::Picture;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum System {
    X11,
    Wayland,
}

impl System {
    /// What the browsers, GTK and GStreamer call it.
    pub fn name(self) -> &'static str {
        match self {
            Self::X11 => "x11",
            Self::Wayland => "wayland",
        }
    }
}

/// The server of the programs that are started while this lives.
pub enum Screen {
    X11 { _server: Xvfb, client: Xcb },
    Wayland { _server: Weston },
}

impl Screen {
    pub fn start(system: System) -> Self {
        match system {
            System::X11 => {
                let server = Xvfb::start_with(&["-nocursor"]).exported();
                Self::X11 { client: server.xcb(), _server: server }
            }
            System::Wayland => {
                // `--debug` allows screenshots. Windows are placed at random, so scenes fill the screen.
                let arguments = ["--use-pixman", "--debug"];
                Self::Wayland { _server: Weston::start_with(&arguments).exported() }
            }
        }
    }

    pub fn picture(&self) -> Picture {
        match self {
            Self::X11 { client, .. } => picture_of_root(*client),
            Self::Wayland { .. } => picture_of_weston(),
        }
    }
}

fn picture_of_root(client: Xcb) -> Picture {
    let (x, root) = (client.connection, client.root());
    let size = x.get_geometry(root).unwrap().reply().unwrap();
    let image = x.get_image(ImageFormat::Z_PIXMAP, root, 0, 0, size.width, size.height, !0);
    let bytes = image.unwrap().reply().unwrap().data;
    let pixels = bytes.chunks(4).map(|bgrx| [bgrx[2], bgrx[1], bgrx[0]]).collect();
    Picture { width: size.width.into(), pixels }
}

fn picture_of_weston() -> Picture {
    let folder = new_folder();
    let mut command = Command::new("weston-screenshooter");
    command.current_dir(&folder).env("XDG_PICTURES_DIR", &folder);
    assert!(command.status().expect("weston-screenshooter runs").success());
    let file = fs::read_dir(&folder).unwrap().next().expect("there is a screenshot").unwrap();
    Picture::load(&file.path())
}
