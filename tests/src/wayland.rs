//! A private Wayland compositor, and clients of it.

use std::ffi::c_void;
use std::fs;
use std::os::unix::net::UnixStream;
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicU32, Ordering};

use wayland_client::globals::{GlobalList, GlobalListContents, registry_queue_init};
use wayland_client::protocol::wl_callback::WlCallback;
use wayland_client::protocol::wl_compositor::WlCompositor;
use wayland_client::protocol::wl_output::WlOutput;
use wayland_client::protocol::wl_registry::{self, WlRegistry};
use wayland_client::protocol::wl_subcompositor::WlSubcompositor;
use wayland_client::protocol::wl_subsurface::WlSubsurface;
use wayland_client::protocol::wl_surface::WlSurface;
use wayland_client::{Connection, Dispatch, EventQueue, Proxy, QueueHandle, delegate_noop};
use wayland_egl::WlEglSurface;
use wayland_protocols::xdg::shell::client::xdg_surface::{self, XdgSurface};
use wayland_protocols::xdg::shell::client::xdg_toplevel::XdgToplevel;
use wayland_protocols::xdg::shell::client::xdg_wm_base::{self, XdgWmBase};

use crate::{Display, Spawned, egl, eventually, scratch, set_env};

const CONFIG: &str = "[shell]\nstartup-animation=none\npanel-position=none\nlocking=false\n\
    background-color=0xff000000\n[input-method]\npath=\n";

/// A headless Weston that dies with this value, or with the thread that started it.
pub struct Weston {
    /// The value for `WAYLAND_DISPLAY`: a socket in the test's own `XDG_RUNTIME_DIR`.
    pub name: String,
    /// The compositor.
    pub process: Spawned,
}

impl Weston {
    /// Starts a compositor. `WAYLAND_DISPLAY` is left alone.
    pub fn start() -> Self {
        Self::start_with(&[])
    }

    /// The same with more arguments, such as `["--use-pixman"]`.
    pub fn start_with(arguments: &[&str]) -> Self {
        static STARTED: AtomicU32 = AtomicU32::new(0);
        let name = format!("weston-{}", STARTED.fetch_add(1, Ordering::Relaxed));
        let config = scratch().join(format!("{name}.ini"));
        fs::write(&config, CONFIG).unwrap();
        let mut command = Command::new("weston");
        command
            .args(["--backend=headless-backend.so", "--idle-time=0", &format!("--socket={name}")])
            .arg(format!("--config={}", config.display()))
            .args(arguments)
            .env("XDG_RUNTIME_DIR", scratch())
            .env_remove("LD_LIBRARY_PATH")
            .env_remove("LD_PRELOAD")
            .stdout(Stdio::null())
            .stderr(Stdio::null());
        let mut weston = Self { name, process: Spawned::start(&mut command) };
        eventually("Weston listens", || {
            assert_eq!(weston.process.try_wait().unwrap(), None, "Weston ended");
            UnixStream::connect(weston.socket()).is_ok()
        });
        weston
    }

    /// The path of the socket.
    pub fn socket(&self) -> PathBuf {
        scratch().join(&self.name)
    }

    /// Points `WAYLAND_DISPLAY` at this compositor, for the test body and the programs it starts.
    #[must_use = "the compositor dies when it is dropped"]
    pub fn exported(self) -> Self {
        set_env("WAYLAND_DISPLAY", &self.name);
        self
    }

    /// Kills the compositor with `SIGKILL`, and returns once it is gone.
    pub fn kill(&mut self) {
        self.process.kill();
    }

    /// Opens a connection through libwayland-client.
    pub fn connect(&self) -> Wayland {
        let stream = UnixStream::connect(self.socket()).unwrap();
        let connection = Connection::from_socket(stream).expect("libwayland-client loads");
        // An EGL display may use the connection until the process ends.
        std::mem::forget(connection.clone());
        let (globals, queue) = registry_queue_init(&connection).unwrap();
        Wayland { connection, globals, queue }
    }
}

/// A Wayland connection, which stays open until the process ends.
pub struct Wayland {
    /// The connection. A test that wants events of its own makes a new queue on it.
    pub connection: Connection,
    /// What the compositor offers.
    pub globals: GlobalList,
    /// The queue of the windows.
    pub queue: EventQueue<WaylandEvents>,
}

/// A configured toplevel. It appears with its first `eglSwapBuffers`.
pub struct WaylandWindow {
    /// The `wl_egl_window`, which is destroyed on drop.
    pub egl_window: WlEglSurface,
    /// The surface.
    pub surface: WlSurface,
    /// Its `xdg_surface`.
    pub xdg_surface: XdgSurface,
    /// Its role.
    pub toplevel: XdgToplevel,
}

impl WaylandWindow {
    /// The `wl_egl_window *`, for [`crate::Context::window_surface`].
    pub fn native(&self) -> usize {
        self.egl_window.ptr() as usize
    }
}

/// A surface without a role. It is not shown, so its frame callbacks do not come.
pub struct HiddenWindow {
    /// The `wl_egl_window`, which is destroyed on drop.
    pub egl_window: WlEglSurface,
    /// The surface.
    pub surface: WlSurface,
}

impl HiddenWindow {
    /// The `wl_egl_window *`, for [`crate::Context::window_surface`].
    pub fn native(&self) -> usize {
        self.egl_window.ptr() as usize
    }
}

impl Wayland {
    /// The `wl_display *`.
    pub fn native(&self) -> *const c_void {
        self.connection.backend().display_ptr().cast()
    }

    /// The initialized EGL display of this connection.
    pub fn egl_display(&self) -> Display {
        Display::open(egl::PLATFORM_WAYLAND_KHR, self.native())
    }

    /// Waits until the compositor has handled every request, and answers its events.
    pub fn roundtrip(&mut self) {
        self.queue.roundtrip(&mut WaylandEvents::default()).expect("the compositor answers");
    }

    /// Makes a window that is not shown.
    pub fn hidden_window(&self) -> HiddenWindow {
        let queue = self.queue.handle();
        let compositor: WlCompositor = self.globals.bind(&queue, 1..=4, ()).unwrap();
        let surface = compositor.create_surface(&queue, ());
        HiddenWindow { egl_window: WlEglSurface::new(surface.id(), 8, 8).unwrap(), surface }
    }

    /// Shows `window` inside `parent`, which must have been swapped.
    pub fn show(&self, window: &HiddenWindow, parent: &WaylandWindow) {
        let queue = self.queue.handle();
        let compositor: WlSubcompositor = self.globals.bind(&queue, 1..=1, ()).unwrap();
        compositor.get_subsurface(&window.surface, &parent.surface, &queue, ()).set_desync();
        // Weston maps it at the next commit that says something about its buffer.
        window.surface.set_buffer_scale(1);
        window.surface.commit();
        parent.surface.commit();
        self.connection.flush().unwrap();
    }

    /// Makes a window.
    pub fn window(&mut self, width: i32, height: i32) -> WaylandWindow {
        let queue = self.queue.handle();
        let compositor: WlCompositor = self.globals.bind(&queue, 1..=4, ()).unwrap();
        let shell: XdgWmBase = self.globals.bind(&queue, 1..=1, ()).unwrap();
        let surface = compositor.create_surface(&queue, ());
        let xdg_surface = shell.get_xdg_surface(&surface, &queue, ());
        let toplevel = xdg_surface.get_toplevel(&queue, ());
        surface.commit();
        let mut events = WaylandEvents::default();
        while events.configured.as_ref() != Some(&xdg_surface) {
            self.queue.blocking_dispatch(&mut events).unwrap();
        }
        let egl_window = WlEglSurface::new(surface.id(), width, height).unwrap();
        WaylandWindow { egl_window, surface, xdg_surface, toplevel }
    }
}

/// Answers pings and configure events.
#[derive(Default)]
pub struct WaylandEvents {
    configured: Option<XdgSurface>,
}

delegate_noop!(WaylandEvents: ignore WlCallback);
delegate_noop!(WaylandEvents: WlCompositor);
delegate_noop!(WaylandEvents: ignore WlOutput);
delegate_noop!(WaylandEvents: WlSubcompositor);
delegate_noop!(WaylandEvents: WlSubsurface);
delegate_noop!(WaylandEvents: ignore WlSurface);
delegate_noop!(WaylandEvents: ignore XdgToplevel);

impl Dispatch<WlRegistry, GlobalListContents> for WaylandEvents {
    fn event(
        _: &mut Self,
        _: &WlRegistry,
        _: wl_registry::Event,
        _: &GlobalListContents,
        _: &Connection,
        _: &QueueHandle<Self>,
    ) {
    }
}

impl Dispatch<XdgWmBase, ()> for WaylandEvents {
    fn event(
        _: &mut Self,
        shell: &XdgWmBase,
        event: xdg_wm_base::Event,
        _: &(),
        _: &Connection,
        _: &QueueHandle<Self>,
    ) {
        if let xdg_wm_base::Event::Ping { serial } = event {
            shell.pong(serial);
        }
    }
}

impl Dispatch<XdgSurface, ()> for WaylandEvents {
    fn event(
        events: &mut Self,
        surface: &XdgSurface,
        event: xdg_surface::Event,
        _: &(),
        _: &Connection,
        _: &QueueHandle<Self>,
    ) {
        if let xdg_surface::Event::Configure { serial } = event {
            surface.ack_configure(serial);
            events.configured = Some(surface.clone());
        }
    }
}
