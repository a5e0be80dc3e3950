//! A session's window surfaces, and their frames.

use std::collections::HashMap;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use baton_khronos::egl::{self, types::*};
use baton_process::lock;
use baton_timeline::Source;

use super::record::Record;
use super::server;
use crate::base::error::{Error, Result};
use crate::state::display::Display;
use crate::state::session::{Session, SessionData};

const NO_WINDOW_SURFACE: Error =
    Error::new(egl::BAD_SURFACE, "not a window surface of this display");

/// A window surface.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Surface {
    handle: usize,
    /// Tells it from a later surface that the driver gives the same handle.
    serial: usize,
}

/// By the driver's handle. The lock is held while a frame is requested, so that no request follows
/// a surface's destruction.
#[derive(Default)]
struct Surfaces(Mutex<HashMap<usize, (Surface, Arc<Record>)>>);

impl SessionData for Surfaces {
    fn end(&self) {
        // Records take their leave of the server, which is closed next.
        let all = std::mem::take(&mut *lock(&self.0));
        // Another thread may hold one into the next session.
        all.values().for_each(|(_, record)| record.tally.retire());
        drop(all);
    }
}

/// A source that signals when the window system wants the frame after the surface's next one.
pub fn request_frame(session: &Session, surface: Surface) -> Result<Arc<dyn Source>> {
    let request = || {
        let surfaces = session.data::<Surfaces>();
        let surfaces = lock(&surfaces.0);
        let known = surfaces.get(&surface.handle).filter(|(known, _)| *known == surface);
        let window = known.ok_or(NO_WINDOW_SURFACE)?.1.window;
        let server = server::open(session);
        // SAFETY: a native window must outlive its surface, and the lock keeps that alive.
        let source = server.and_then(|server| unsafe { server.request_frame(window) });
        source.ok_or(Error::new(egl::BAD_ALLOC, "cannot ask the window system for a frame"))
    };
    session.unless_ended(request).unwrap_or(Err(Error::BAD_DISPLAY))
}

/// The window surface that has this handle now.
pub fn find_surface(session: &Session, handle: usize) -> Result<Surface> {
    Ok(find(session, handle)?.0)
}

/// The record of that surface.
pub(super) fn find_record(session: &Session, handle: EGLSurface) -> Result<Arc<Record>> {
    Ok(find(session, handle as usize)?.1)
}

fn find(session: &Session, handle: usize) -> Result<(Surface, Arc<Record>)> {
    let find = || lock(&session.data::<Surfaces>().0).get(&handle).cloned();
    session.unless_ended(find).flatten().ok_or(NO_WINDOW_SURFACE)
}

/// Notes a surface that the driver has made for `window`, unless it has failed to.
pub fn add_surface(display: &Display, surface: EGLSurface, config: EGLConfig, window: usize) {
    static MADE: AtomicUsize = AtomicUsize::new(0);
    if !surface.is_null()
        && let Ok(session) = display.session_of_new_object()
    {
        let handle = surface as usize;
        session.unless_ended(|| {
            let record = Arc::new(Record::new(&session, surface, config, window));
            let new = (Surface { handle, serial: MADE.fetch_add(1, Relaxed) }, record);
            lock(&session.data::<Surfaces>().0).insert(handle, new)
        });
    }
}

/// Signals the frame syncs of a surface that is about to be destroyed.
pub fn remove_surface(display: &Display, surface: EGLSurface) {
    let Ok(session) = display.session() else {
        return;
    };
    session.unless_ended(|| {
        let removed = lock(&session.data::<Surfaces>().0).remove(&(surface as usize));
        let Some((_, record)) = removed else {
            return;
        };
        record.tally.retire();
        if let Some(server) = server::opened(&session) {
            server.forget_window(record.window);
        }
    });
}
