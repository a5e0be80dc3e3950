//! EGL_EXT_sync_reuse and EGL_EXT_client_sync.

use baton_khronos::egl::{self, types::*};

use super::extension::Extension;
use crate::base::attribs::Attribs;
use crate::base::error::Error;
use crate::call::entry;
use crate::debug::Object;
use crate::state::display;
use crate::sync::{self, Found, fence};

pub const SYNC_REUSE: Extension = Extension {
    functions: functions![eglUnsignalSyncEXT],
    ..Extension::named("EGL_EXT_sync_reuse")
};

pub const CLIENT_SYNC: Extension = Extension {
    functions: functions![eglClientSignalSyncEXT],
    ..Extension::named("EGL_EXT_client_sync")
};

unsafe extern "C" fn eglUnsignalSyncEXT(
    dpy: EGLDisplay,
    sync: EGLSync,
    attrib_list: *const EGLAttrib,
) -> EGLBoolean {
    const NOT_REUSED: Error = Error::new(egl::BAD_MATCH, "the driver cannot reuse its own sync");
    entry("eglUnsignalSyncEXT", Object::Sync(dpy, sync), || {
        let timeline = match sync::look_up(dpy, sync)? {
            Found::Own(timeline) => timeline,
            Found::Foreign(foreign) => {
                let is_listed = foreign.session.driver_has(SYNC_REUSE.name);
                let done = foreign.change(|egl| {
                    let unsignal = egl.eglUnsignalSyncEXT.filter(|_| is_listed)?;
                    // SAFETY: the application vouches for the list.
                    fence::pass_gate("eglUnsignalSyncEXT", &unsafe { Attribs::read(attrib_list) });
                    // SAFETY: the driver checks the handles, and the application vouches for the list.
                    Some(unsafe { unsignal(dpy, sync, attrib_list) })
                });
                return done.unwrap_or_else(|| Err(foreign.unsupported(NOT_REUSED)));
            }
        };
        let sync_type = sync::type_of(timeline.kind()).ok_or(Error::BAD_SYNC)?;
        // SAFETY: the application vouches for the list.
        (sync_type.unsignal)(display::find(dpy)?, &timeline, unsafe {
            Attribs::read(attrib_list)
        })?;
        Ok(egl::TRUE)
    })
}

unsafe extern "C" fn eglClientSignalSyncEXT(
    dpy: EGLDisplay,
    sync: EGLSync,
    attrib_list: *const EGLAttrib,
) -> EGLBoolean {
    entry("eglClientSignalSyncEXT", Object::Sync(dpy, sync), || {
        let timeline = sync::find(dpy, sync)?;
        if timeline.kind() != egl::SYNC_CLIENT_EXT {
            return Err(Error::new(egl::BAD_ACCESS, "not a client sync"));
        }
        // SAFETY: the application vouches for the list.
        unsafe { Attribs::read(attrib_list) }.finish()?;
        timeline.set(true);
        Ok(egl::TRUE)
    })
}
