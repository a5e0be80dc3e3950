//! The X server or the compositor behind a session.

use std::sync::{Arc, Mutex};

use baton_driver::has_extension;
use baton_platform::Server;
use baton_process::lock;
use baton_timeline::Source;

use super::systems::WINDOW_SYSTEMS;
use crate::base::native::Native;
use crate::state::session::{Session, SessionData};

/// The server, once it has been needed, and the native display that leads to it. It is used only
/// inside the session's gate, so that `eglTerminate` drops the last reference.
#[derive(Default)]
struct Opened(Mutex<Option<(Native, Arc<dyn Server>)>>);

impl SessionData for Opened {}

impl Drop for Opened {
    fn drop(&mut self) {
        if let Some((_, server)) = lock(&self.0).take() {
            server.close();
        }
    }
}

/// The server, if it has been needed before. Call this inside the session's gate.
pub fn opened(session: &Session) -> Option<Arc<dyn Server>> {
    Some(lock(&session.data::<Opened>().0).as_ref()?.1.clone())
}

/// The server, if there is one that Baton knows. Call this inside the session's gate.
///
/// It stays the same until the application closes its native display, and has named another.
pub fn open(session: &Session) -> Option<Arc<dyn Server>> {
    let data = session.data::<Opened>();
    if let Some((native, server)) = &*lock(&data.0)
        && native.is_open()
    {
        return Some(server.clone());
    }
    let Some(fresh) = known_native(session).and_then(server_of) else {
        return opened(session);
    };
    let mut opened = lock(&data.0);
    let former = opened.take_if(|(native, _)| !native.is_open());
    let server = opened.get_or_insert(fresh).1.clone();
    drop(opened);
    if let Some((_, former)) = former {
        former.close();
    }
    Some(server)
}

fn server_of(native: Native) -> Option<(Native, Arc<dyn Server>)> {
    let Native { platform, handle, .. } = native;
    // SAFETY: it is open now, and EGL requires that for as long as its display is in use.
    let server = WINDOW_SYSTEMS.iter().find_map(|it| unsafe { it.server(platform, handle) })?;
    Some((native, server))
}

/// What the display was made from, unless that is a guess. The platform of a default display comes
/// from the environment, which a monolithic driver that is not built for X11 ignores.
fn known_native(session: &Session) -> Option<Native> {
    let (driver, native) = (session.driver, session.natives.newest());
    let names_x11 = ["EGL_KHR_platform_x11", "EGL_EXT_platform_x11", "EGL_EXT_platform_xcb"]
        .iter()
        .any(|name| has_extension(&driver.client_extensions, name));
    (native.handle != 0 || driver.vendor().is_some() || names_x11).then_some(native)
}

/// Whether the display is on an X server with SYNC 3.1.
pub fn has_fences(session: &Session) -> bool {
    session.unless_ended(|| open(session).is_some_and(|server| server.has_fences())) == Some(true)
}

/// A volatile source that follows the X fence `id`, or `None` if there is no such fence.
pub fn import_fence(session: &Session, id: u32) -> Option<Arc<dyn Source>> {
    session.unless_ended(|| open(session)?.import_fence(id))?
}

/// Whether the window system tells when it wants a frame.
pub fn has_frames(session: &Session) -> bool {
    session.unless_ended(|| open(session).is_some_and(|server| server.has_frames())) == Some(true)
}

/// Whether the window system tells when refreshes and frames happen.
pub fn has_clock(session: &Session) -> bool {
    // Mesa and NVIDIA read the application's connection in `eglInitialize`. Other drivers may not.
    let may_read = session.driver.vendor().is_some();
    let has_clock = || open(session).is_some_and(|server| server.has_clock(may_read));
    session.unless_ended(has_clock) == Some(true)
}
