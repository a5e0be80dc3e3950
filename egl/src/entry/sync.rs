//! EGL 1.5 section 3.8.1 and the KHR sync extensions.
//!
//! The calls that pipelines make for every frame try [`fast`] first. A handle that it accepts proves
//! that the display is valid and initialized, since `eglTerminate` destroys the display's syncs.

use baton_diagnostics::{self as diagnostics, Look};
use baton_khronos::egl::{self, types::*};
use baton_timeline::{Waited, fast};

use crate::base::attribs::{Attribs, Element};
use crate::base::error::{Error, Result};
use crate::base::form::Form;
use crate::call::{Function, entry, shortcut};
use crate::debug::{Object, flushes};
use crate::state::{display, thread};
use crate::sync::{self, Found, wait};

pub const FUNCTIONS: &[Function] = functions![
    eglCreateSync,
    eglCreateSyncKHR,
    eglCreateSync64KHR,
    eglDestroySync,
    eglDestroySyncKHR,
    eglClientWaitSync,
    eglClientWaitSyncKHR,
    eglWaitSync,
    eglWaitSyncKHR,
    eglGetSyncAttrib,
    eglGetSyncAttribKHR,
    eglSignalSyncKHR,
];

#[unsafe(no_mangle)]
unsafe extern "C" fn eglCreateSync(
    dpy: EGLDisplay,
    sync_type: EGLenum,
    attrib_list: *const EGLAttrib,
) -> EGLSync {
    // SAFETY: the application vouches for the list.
    unsafe { create("eglCreateSync", dpy, sync_type, attrib_list) }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn eglCreateSync64KHR(
    dpy: EGLDisplay,
    sync_type: EGLenum,
    attrib_list: *const EGLAttrib,
) -> EGLSync {
    entry("eglCreateSync64KHR", Object::Display(dpy), || {
        // SAFETY: the application vouches for the list.
        let made = sync::create(dpy, sync_type, unsafe { Attribs::read(attrib_list) });
        // It has the list of EGL 1.5, and the errors of `eglCreateSyncKHR`.
        made.map_err(|error| match error.code {
            egl::BAD_PARAMETER => Error { code: egl::BAD_ATTRIBUTE, ..error },
            _ => error,
        })
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn eglCreateSyncKHR(
    dpy: EGLDisplay,
    sync_type: EGLenum,
    attrib_list: *const EGLint,
) -> EGLSync {
    // SAFETY: the application vouches for the list.
    unsafe { create("eglCreateSyncKHR", dpy, sync_type, attrib_list) }
}

/// # Safety
/// `list` must be null or an attribute list.
#[inline(always)]
unsafe fn create<E: Element>(
    name: &str,
    dpy: EGLDisplay,
    token: EGLenum,
    list: *const E,
) -> EGLSync {
    // SAFETY: the caller's promise.
    let is_empty =
        || unsafe { list.as_ref() }.is_none_or(|it| it.widen() == egl::NONE as EGLAttrib);
    if token == egl::SYNC_REUSABLE_KHR
        && is_empty()
        && thread::is_attached()
        && let Some(handle) = shortcut(|| display::find_known(dpy)?.create_plain(token))
    {
        thread::succeed();
        return handle as EGLSync;
    }
    // SAFETY: the caller's promise.
    unsafe { create_slow(name, dpy, token, list) }
}

/// # Safety
/// As for [`create`].
#[inline(never)]
unsafe fn create_slow<E: Element>(
    name: &str,
    dpy: EGLDisplay,
    token: EGLenum,
    list: *const E,
) -> EGLSync {
    entry(name, Object::Display(dpy), || {
        // SAFETY: the caller's promise.
        sync::create(dpy, token, unsafe { Attribs::read(list) })
    })
}

#[unsafe(no_mangle)]
extern "C" fn eglDestroySync(dpy: EGLDisplay, sync: EGLSync) -> EGLBoolean {
    destroy("eglDestroySync", Form::Core, dpy, sync)
}

#[unsafe(no_mangle)]
extern "C" fn eglDestroySyncKHR(dpy: EGLDisplay, sync: EGLSync) -> EGLBoolean {
    destroy("eglDestroySyncKHR", Form::Extension, dpy, sync)
}

#[inline(always)]
fn destroy(name: &str, form: Form, dpy: EGLDisplay, sync: EGLSync) -> EGLBoolean {
    let destroy = || Some(fast::destroy(sync as usize, dpy as usize, egl::SYNC_REUSABLE_KHR));
    if thread::is_attached() && shortcut(destroy) == Some(true) {
        thread::succeed();
        return egl::TRUE;
    }
    destroy_slow(name, form, dpy, sync)
}

#[inline(never)]
fn destroy_slow(name: &str, form: Form, dpy: EGLDisplay, sync: EGLSync) -> EGLBoolean {
    entry(name, Object::Sync(dpy, sync), || match sync::look_up(dpy, sync)? {
        Found::Own(timeline) => {
            diagnostics::destroyed(&timeline);
            sync::destroy(&timeline).map(|()| egl::TRUE)
        }
        Found::Foreign(foreign) => foreign.destroy(form),
    })
}

#[unsafe(no_mangle)]
extern "C" fn eglClientWaitSync(
    dpy: EGLDisplay,
    sync: EGLSync,
    flags: EGLint,
    timeout: EGLTime,
) -> EGLint {
    client_wait("eglClientWaitSync", Form::Core, dpy, sync, flags, timeout)
}

#[unsafe(no_mangle)]
extern "C" fn eglClientWaitSyncKHR(
    dpy: EGLDisplay,
    sync: EGLSync,
    flags: EGLint,
    timeout: EGLTime,
) -> EGLint {
    client_wait("eglClientWaitSyncKHR", Form::Extension, dpy, sync, flags, timeout)
}

#[inline(always)]
fn client_wait(
    name: &str,
    form: Form,
    dpy: EGLDisplay,
    sync: EGLSync,
    flags: EGLint,
    timeout: EGLTime,
) -> EGLint {
    let status = match fast::status(sync as usize, dpy as usize) {
        Some(true) => egl::CONDITION_SATISFIED,
        Some(false) if timeout == 0 && (flags == 0 || thread::current().is_none()) => {
            egl::TIMEOUT_EXPIRED
        }
        Some(false) => return client_sleep(dpy, sync, flags, timeout, name, form),
        None => return client_wait_slow(name, form, dpy, sync, flags, timeout),
    };
    thread::succeed();
    status as EGLint
}

/// A thread wakes to cold caches, so it sleeps in this frame and leaves little for afterwards.
#[inline(never)]
fn client_sleep(
    dpy: EGLDisplay,
    sync: EGLSync,
    flags: EGLint,
    timeout: EGLTime,
    name: &str,
    form: Form,
) -> EGLint {
    if thread::is_attached() && (flags == 0 || thread::current().is_none()) {
        thread::succeed();
        match shortcut(|| fast::wait(sync as usize, dpy as usize, timeout)) {
            Some(Waited::Signaled) => return egl::CONDITION_SATISFIED as EGLint,
            Some(Waited::TimedOut) => return egl::TIMEOUT_EXPIRED as EGLint,
            Some(failed) => {
                return entry(name, Object::Sync(dpy, sync), || wait::status_of(failed));
            }
            None => {}
        }
    }
    client_wait_slow(name, form, dpy, sync, flags, timeout)
}

#[inline(never)]
fn client_wait_slow(
    name: &str,
    form: Form,
    dpy: EGLDisplay,
    sync: EGLSync,
    flags: EGLint,
    timeout: EGLTime,
) -> EGLint {
    entry(name, Object::Sync(dpy, sync), || match sync::look_up(dpy, sync)? {
        Found::Own(timeline) => {
            let status = wait::client(&timeline, flags, timeout);
            let is_over = !matches!(status, Ok(it) if it == egl::TIMEOUT_EXPIRED as EGLint);
            diagnostics::looked_at(&timeline, Look::new(is_over, timeout));
            status
        }
        Found::Foreign(foreign) => foreign.client_wait(form, flags, timeout),
    })
}

#[unsafe(no_mangle)]
extern "C" fn eglWaitSync(dpy: EGLDisplay, sync: EGLSync, flags: EGLint) -> EGLBoolean {
    server_wait("eglWaitSync", Form::Core, dpy, sync, flags)
}

#[unsafe(no_mangle)]
extern "C" fn eglWaitSyncKHR(dpy: EGLDisplay, sync: EGLSync, flags: EGLint) -> EGLint {
    server_wait("eglWaitSyncKHR", Form::Extension, dpy, sync, flags) as EGLint
}

fn server_wait(
    name: &str,
    form: Form,
    dpy: EGLDisplay,
    sync: EGLSync,
    flags: EGLint,
) -> EGLBoolean {
    let _inside = diagnostics::inside("eglWaitSync");
    entry(name, Object::Sync(dpy, sync), || match sync::look_up(dpy, sync)? {
        Found::Own(timeline) if flags == 0 && timeline.kind() == egl::SYNC_CLIENT_EXT => {
            Err(Error::new(egl::BAD_ACCESS, "contexts cannot wait for a client sync"))
        }
        Found::Own(timeline) => {
            flushes::note_server_wait(&timeline);
            sync::server_wait::begin(&timeline, flags).map(|()| egl::TRUE)
        }
        Found::Foreign(foreign) => foreign.server_wait(form, flags),
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn eglGetSyncAttrib(
    dpy: EGLDisplay,
    sync: EGLSync,
    attribute: EGLint,
    value: *mut EGLAttrib,
) -> EGLBoolean {
    // SAFETY: the application vouches for the pointer, if it is not null.
    query("eglGetSyncAttrib", Form::Core, dpy, sync, attribute, unsafe { value.as_mut() }, |wide| {
        wide
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn eglGetSyncAttribKHR(
    dpy: EGLDisplay,
    sync: EGLSync,
    attribute: EGLint,
    value: *mut EGLint,
) -> EGLBoolean {
    // SAFETY: the application vouches for the pointer, if it is not null.
    query(
        "eglGetSyncAttribKHR",
        Form::Extension,
        dpy,
        sync,
        attribute,
        unsafe { value.as_mut() },
        |wide| wide as EGLint,
    )
}

#[inline(always)]
fn query<T>(
    name: &str,
    form: Form,
    dpy: EGLDisplay,
    sync: EGLSync,
    attribute: EGLint,
    value: Option<&mut T>,
    convert: fn(EGLAttrib) -> T,
) -> EGLBoolean {
    match (attribute as EGLenum, fast::status(sync as usize, dpy as usize), value) {
        (egl::SYNC_STATUS, Some(signaled), Some(value)) => {
            *value = convert(sync::status_token(signaled) as EGLAttrib);
            thread::succeed();
            egl::TRUE
        }
        (attribute, _, value) => query_slow(name, form, dpy, sync, attribute, value, convert),
    }
}

#[inline(never)]
fn query_slow<T>(
    name: &str,
    form: Form,
    dpy: EGLDisplay,
    sync: EGLSync,
    attribute: EGLenum,
    value: Option<&mut T>,
    convert: fn(EGLAttrib) -> T,
) -> EGLBoolean {
    entry(name, Object::Sync(dpy, sync), || {
        let found = sync::look_up(dpy, sync)?;
        let value = value.ok_or(Error::NULL_POINTER)?;
        let answer = match found {
            Found::Own(timeline) => Some(sync::attribute(&timeline, attribute)?),
            Found::Foreign(foreign) => foreign.attribute(form, attribute)?,
        };
        if let Some(answer) = answer {
            *value = convert(answer);
        }
        Ok(answer.is_some().into())
    })
}

#[unsafe(no_mangle)]
extern "C" fn eglSignalSyncKHR(dpy: EGLDisplay, sync: EGLSync, mode: EGLenum) -> EGLBoolean {
    if matches!(mode, egl::SIGNALED | egl::UNSIGNALED)
        && fast::set(sync as usize, dpy as usize, egl::SYNC_REUSABLE_KHR, mode == egl::SIGNALED)
    {
        thread::succeed();
        return egl::TRUE;
    }
    signal_sleepers(dpy, sync, mode)
}

#[inline(never)]
fn signal_sleepers(dpy: EGLDisplay, sync: EGLSync, mode: EGLenum) -> EGLBoolean {
    let signal = || Some(fast::signal(sync as usize, dpy as usize, egl::SYNC_REUSABLE_KHR));
    if mode == egl::SIGNALED && shortcut(signal) == Some(true) {
        thread::succeed();
        return egl::TRUE;
    }
    signal_slow(dpy, sync, mode)
}

#[inline(never)]
fn signal_slow(dpy: EGLDisplay, sync: EGLSync, mode: EGLenum) -> EGLBoolean {
    const NOT_REUSABLE: Error = Error::new(egl::BAD_MATCH, "not a reusable sync");
    entry("eglSignalSyncKHR", Object::Sync(dpy, sync), || match sync::look_up(dpy, sync)? {
        Found::Own(timeline) if timeline.kind() == egl::SYNC_REUSABLE_KHR => {
            timeline.set(is_signal(mode)?);
            Ok(egl::TRUE)
        }
        Found::Own(_) => Err(NOT_REUSABLE),
        Found::Foreign(foreign) => foreign
            // SAFETY: the driver checks every argument.
            .change(|egl| Some(unsafe { egl.eglSignalSyncKHR?(dpy, sync, mode) }))
            .unwrap_or_else(|| Err(foreign.unsupported(NOT_REUSABLE))),
    })
}

fn is_signal(mode: EGLenum) -> Result<bool> {
    match mode {
        egl::SIGNALED => Ok(true),
        egl::UNSIGNALED => Ok(false),
        _ => Err(Error::new(egl::BAD_PARAMETER, "neither EGL_SIGNALED nor EGL_UNSIGNALED")),
    }
}
