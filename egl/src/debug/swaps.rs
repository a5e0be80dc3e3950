//! What diagnostics are told of swaps.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use baton_diagnostics::{Blocked, External, Frames};
use baton_khronos::egl::{self, types::*};
use baton_process::lock;

use super::commands;
use crate::base::error::Result;
use crate::state::display::{self, Display};
use crate::state::session::{Session, SessionData};
use crate::window;

/// The surfaces that have been swapped, by the driver's handle.
#[derive(Default)]
struct Swapped(Mutex<HashMap<usize, Arc<Frames>>>);

impl SessionData for Swapped {}

/// Runs `swap`, which is all of the EGL function `name`.
#[inline]
pub fn watched(
    name: &'static str,
    dpy: EGLDisplay,
    surface: EGLSurface,
    swap: impl FnOnce() -> Result<EGLBoolean>,
) -> Result<EGLBoolean> {
    let watch = if baton_diagnostics::is_on() { Swap::begin(name, dpy, surface) } else { None };
    let swapped = swap();
    if let Some(watch) = watch {
        watch.end(matches!(swapped, Ok(egl::TRUE..)));
    }
    swapped
}

/// Ends the frames of a surface that is about to be destroyed.
#[inline]
pub fn forget(display: &Display, surface: EGLSurface) {
    if baton_diagnostics::is_on()
        && let Ok(session) = display.session()
    {
        lock(&session.data::<Swapped>().0).remove(&(surface as usize));
    }
}

fn name_of(surface: EGLSurface) -> String {
    format!("surface {surface:p}")
}

fn describe(session: &Session, surface: EGLSurface) -> External {
    const HIDDEN: &str = "possible cause: slow drawing, or a hidden window";
    let mut external = commands::about(name_of(surface));
    if session.natives.newest().platform == egl::PLATFORM_WAYLAND_KHR {
        let flush = external.obstacle.take();
        let cause = move || flush.as_ref().and_then(|ask| ask()).or_else(|| Some(HIDDEN.into()));
        external.obstacle = Some(Arc::new(cause));
    }
    external
}

struct Swap {
    session: Arc<Session>,
    surface: EGLSurface,
    frames: Arc<Frames>,
    blocked: Option<Blocked>,
}

impl Swap {
    #[cold]
    fn begin(name: &'static str, dpy: EGLDisplay, surface: EGLSurface) -> Option<Self> {
        let session = display::find(dpy).ok()?.session().ok()?;
        let known = lock(&session.data::<Swapped>().0).get(&(surface as usize)).cloned();
        let frames = known.unwrap_or_else(|| Frames::new(name_of(surface)));
        let blocked = Blocked::in_driver(name, || describe(&session, surface));
        if let Some(tell) = frames.next_on_screen() {
            window::when_shown(&session, surface, Box::new(tell));
        }
        Some(Self { session, surface, frames, blocked })
    }

    /// Only a swap that succeeds shows that the handle is a surface.
    #[cold]
    fn end(self, has_succeeded: bool) {
        drop(self.blocked);
        if has_succeeded {
            self.frames.end_frame();
            lock(&self.session.data::<Swapped>().0).insert(self.surface as usize, self.frames);
        }
    }
}
