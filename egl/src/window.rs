//! The window system behind a display: its fences, and the frames of its window surfaces.

use std::collections::HashMap;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use baton_driver::has_extension;
use baton_khronos::egl::{self, types::EGLSurface};
use baton_platform::Server;
use baton_timeline::{Source, lock};

use crate::display::Display;
use crate::error::{Error, Result};
use crate::native::{Native, WINDOW_SYSTEMS};
use crate::session::Session;

const NO_WINDOW_SURFACE: Error =
    Error::new(egl::BAD_SURFACE, "not a window surface of this display");

/// A window surface.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Surface {
    handle: usize,
    /// The native window, as `eglCreateWindowSurface` takes it.
    window: usize,
    /// Tells it from a later surface that the driver gives the same handle.
    serial: usize,
}

/// Only used within a visit, so that `eglTerminate` drops the last reference.
#[derive(Default)]
struct Windows {
    /// Held while a frame is requested, so that no request follows a surface's destruction.
    surfaces: Mutex<HashMap<usize, Surface>>,
    /// The server once it has been needed.
    server: Mutex<Option<Arc<dyn Server>>>,
}

impl Windows {
    fn used_server(&self) -> Option<Arc<dyn Server>> {
        lock(&self.server).clone()
    }

    fn server(&self, display: &Display) -> Option<Arc<dyn Server>> {
        self.used_server().or_else(|| {
            let Native { platform, handle } = known_native(display)?;
            // SAFETY: EGL requires the native display to stay open while its display is in use.
            let fresh =
                WINDOW_SYSTEMS.iter().find_map(|it| unsafe { it.server(platform, handle) })?;
            Some(lock(&self.server).get_or_insert(fresh).clone())
        })
    }
}

impl Drop for Windows {
    fn drop(&mut self) {
        if let Some(server) = self.used_server() {
            server.close();
        }
    }
}

/// What the display was made from, unless that is a guess. The platform of a default display comes
/// from the environment, which a monolithic driver that is not built for X11 ignores.
fn known_native(display: &Display) -> Option<Native> {
    let driver = display.driver;
    let names_x11 = ["EGL_KHR_platform_x11", "EGL_EXT_platform_x11", "EGL_EXT_platform_xcb"]
        .iter()
        .any(|name| has_extension(&driver.client_extensions, name));
    (display.native.handle != 0 || driver.vendor().is_some() || names_x11).then_some(display.native)
}

fn with_server<T>(session: &Session, call: impl FnOnce(&dyn Server) -> T) -> Option<T> {
    session.visit(|| Some(call(&*session.part::<Windows>().server(session.display)?)))?
}

/// Whether the display is on an X server with SYNC 3.1.
pub fn has_fences(session: &Arc<Session>) -> bool {
    with_server(session, |server| server.has_fences()) == Some(true)
}

/// A volatile source that follows the X fence `id`, or `None` if there is no such fence.
pub fn import_fence(session: &Arc<Session>, id: u32) -> Option<Arc<dyn Source>> {
    with_server(session, |server| server.import_fence(id))?
}

/// Whether the window system tells when it wants a frame.
pub fn has_frames(session: &Session) -> bool {
    with_server(session, |server| server.has_frames()) == Some(true)
}

/// A source that signals when the window system wants the frame after the surface's next one.
pub fn request_frame(session: &Session, surface: Surface) -> Result<Arc<dyn Source>> {
    let request = || {
        let windows = session.part::<Windows>();
        let surfaces = lock(&windows.surfaces);
        let known = surfaces.get(&surface.handle).filter(|&&known| known == surface);
        let window = known.ok_or(NO_WINDOW_SURFACE)?.window;
        let server = windows.server(session.display);
        // SAFETY: a native window must outlive its surface, and the lock keeps that alive.
        let source = server.and_then(|server| unsafe { server.request_frame(window) });
        source.ok_or(Error::new(egl::BAD_ALLOC, "cannot ask the window system for a frame"))
    };
    session.visit(request).unwrap_or(Err(Error::BAD_DISPLAY))
}

/// The window surface that has this handle now.
pub fn find_surface(session: &Session, handle: usize) -> Result<Surface> {
    let find = || lock(&session.part::<Windows>().surfaces).get(&handle).copied();
    session.visit(find).flatten().ok_or(NO_WINDOW_SURFACE)
}

/// Notes a surface that the driver has made for `window`, unless it has failed to.
pub fn add_surface(display: &Display, surface: EGLSurface, window: usize) {
    static MADE: AtomicUsize = AtomicUsize::new(0);
    if !surface.is_null()
        && let Ok(session) = display.session()
    {
        let handle = surface as usize;
        let surface = Surface { handle, window, serial: MADE.fetch_add(1, Relaxed) };
        session.visit(|| lock(&session.part::<Windows>().surfaces).insert(handle, surface));
    }
}

/// Signals the frame syncs of a surface that is about to be destroyed.
pub fn remove_surface(display: &Display, surface: EGLSurface) {
    let Ok(session) = display.session() else {
        return;
    };
    session.visit(|| {
        let windows = session.part::<Windows>();
        let removed = lock(&windows.surfaces).remove(&(surface as usize));
        if let Some(surface) = removed
            && let Some(server) = windows.used_server()
        {
            server.forget_window(surface.window);
        }
    });
}
