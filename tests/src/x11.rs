//! A private X server, and Xlib and XCB clients of it.

use std::ffi::{CString, c_ulong};
use std::io::{self, BufRead, BufReader};
use std::os::fd::AsRawFd;
use std::process::{Command, Stdio};

use x11_dl::xlib;
use x11rb::connection::Connection;
use x11rb::protocol::xproto::{ConnectionExt, WindowClass};
use x11rb::xcb_ffi::XCBConnection;

use crate::{Display, Spawned, egl, set_env};

/// An Xvfb that dies with this value, or with the thread that started it.
pub struct Xvfb {
    /// The value for `DISPLAY`.
    pub name: String,
    /// The server.
    pub process: Spawned,
}

impl Xvfb {
    /// Starts a server with one 1280 × 720 screen. `DISPLAY` is left alone.
    pub fn start() -> Self {
        Self::start_with(&[])
    }

    /// The same with more arguments, such as `["-extension", "Present"]`.
    pub fn start_with(arguments: &[&str]) -> Self {
        let (reader, writer) = io::pipe().unwrap();
        let mut command = Command::new("Xvfb");
        command
            .args(["-displayfd", &writer.as_raw_fd().to_string()])
            .args(["-noreset", "-nolisten", "tcp", "-screen", "0", "1280x720x24"])
            .args(arguments)
            .env_remove("LD_LIBRARY_PATH")
            .env_remove("LD_PRELOAD")
            .stdout(Stdio::null())
            .stderr(Stdio::null());
        let process = Spawned::inheriting(&mut command, vec![writer.as_raw_fd()]);
        drop(writer);
        let number = BufReader::new(reader).lines().next().expect("Xvfb starts").unwrap();
        Self { name: format!(":{number}"), process }
    }

    /// Points `DISPLAY` at this server, for the test body and the programs it starts.
    #[must_use = "the server dies when it is dropped"]
    pub fn exported(self) -> Self {
        set_env("DISPLAY", &self.name);
        self
    }

    /// Kills the server with `SIGKILL`, and returns once it is gone.
    pub fn kill(&mut self) {
        self.process.kill();
    }

    /// Opens an Xlib connection.
    pub fn xlib(&self) -> Xlib {
        let functions = Box::leak(Box::new(xlib::Xlib::open().expect("libX11 loads")));
        let name = CString::new(&*self.name).unwrap();
        // SAFETY: `name` is a C string.
        let display = unsafe {
            (functions.XInitThreads)();
            (functions.XOpenDisplay)(name.as_ptr())
        };
        assert!(!display.is_null(), "XOpenDisplay failed");
        Xlib { functions, display }
    }

    /// Opens an XCB connection.
    pub fn xcb(&self) -> Xcb {
        let name = CString::new(&*self.name).unwrap();
        let (connection, _) = XCBConnection::connect(Some(&name)).expect("xcb_connect");
        Xcb { connection: Box::leak(Box::new(connection)) }
    }
}

/// An Xlib connection, which stays open until the process ends.
#[derive(Clone, Copy)]
pub struct Xlib {
    /// libX11.
    pub functions: &'static xlib::Xlib,
    /// The `Display *`.
    pub display: *mut xlib::Display,
}

impl Xlib {
    /// The initialized EGL display of this connection.
    pub fn egl_display(self) -> Display {
        Display::open(egl::PLATFORM_X11_KHR, self.display.cast())
    }

    /// Makes and maps a window, for [`crate::Context::window_surface`].
    pub fn window(self, width: u32, height: u32) -> usize {
        let Self { functions: x, display } = self;
        // SAFETY: the display is open.
        let window: c_ulong = unsafe {
            let root = (x.XDefaultRootWindow)(display);
            let window = (x.XCreateSimpleWindow)(display, root, 0, 0, width, height, 0, 0, 0);
            (x.XMapWindow)(display, window);
            window
        };
        self.sync();
        window as usize
    }

    /// `XSync`.
    pub fn sync(self) {
        // SAFETY: the display is open.
        unsafe { (self.functions.XSync)(self.display, xlib::False) };
    }
}

/// An XCB connection, which stays open until the process ends.
#[derive(Clone, Copy)]
pub struct Xcb {
    /// The connection, for x11rb's requests.
    pub connection: &'static XCBConnection,
}

impl Xcb {
    /// The initialized EGL display of this connection.
    pub fn egl_display(self) -> Display {
        Display::open(egl::PLATFORM_XCB_EXT, self.connection.get_raw_xcb_connection())
    }

    /// The root window of the first screen.
    pub fn root(self) -> u32 {
        self.connection.setup().roots[0].root
    }

    /// Makes and maps a window, for [`crate::Context::window_surface`].
    pub fn window(self, width: u16, height: u16) -> usize {
        let (x, class, values) = (self.connection, WindowClass::INPUT_OUTPUT, Default::default());
        let window = x.generate_id().unwrap();
        x.create_window(0, window, self.root(), 0, 0, width, height, 0, class, 0, &values).unwrap();
        x.map_window(window).unwrap().check().unwrap();
        window as usize
    }
}
