//! EGL 1.5 sections 3.7, 3.8 and 3.12: contexts, waiting for them, and releasing a thread.

use baton_diagnostics::Blocked;
use baton_driver::{Driver, Functions};
use baton_khronos::egl::{self, types::*};

use crate::base::error::{Error, Result};
use crate::call::{Function, entry};
use crate::debug::{Object, commands};
use crate::dispatch::make_current::{forget_current, make_current};
use crate::dispatch::{drivers, interop};
use crate::state::context::Contexts;
use crate::state::current;
use crate::state::forward::forward;
use crate::state::thread::{self, Current};

pub const FUNCTIONS: &[Function] = functions![
    eglBindAPI,
    eglQueryAPI,
    eglCreateContext,
    eglDestroyContext,
    eglMakeCurrent,
    eglGetCurrentContext,
    eglGetCurrentSurface,
    eglGetCurrentDisplay,
    eglQueryContext,
    eglWaitClient,
    eglWaitGL,
    eglWaitNative,
    eglReleaseThread,
];

forwarded! {
    eglQueryContext(ctx: EGLContext, attribute: EGLint, value: *mut EGLint) -> EGLBoolean;
}

/// Asks a monolithic driver about the thread, which it knows better: it has OpenVG's contexts too,
/// and any that were made current behind Baton's back. Otherwise the answer is Baton's `own`.
#[inline]
fn of_thread<T: Default + PartialEq>(
    ask: impl FnOnce(&Functions) -> Option<T>,
    own: impl FnOnce() -> Result<T>,
) -> Result<T> {
    if let Some(driver) = baton_driver::monolithic()
        && let Some(answer) = ask(&driver.egl)
    {
        return forward(driver, |_| Some(answer));
    }
    own()
}

#[unsafe(no_mangle)]
extern "C" fn eglBindAPI(api: EGLenum) -> EGLBoolean {
    entry("eglBindAPI", Object::Thread, || {
        // SAFETY: drivers check the value.
        let bind = |egl: &Functions| Some(unsafe { egl.eglBindAPI?(api) });
        if let Some(driver) = drivers::monolithic() {
            if forward(driver, bind)? == egl::FALSE {
                return Ok(egl::FALSE);
            }
        } else if api != thread::api() {
            let supports =
                |driver: &Driver| driver.vendor().is_some_and(|vendor| vendor.supports(api));
            if !matches!(api, egl::OPENGL_API | egl::OPENGL_ES_API)
                || !drivers::all().iter().any(supports)
            {
                return Err(Error::new(egl::BAD_PARAMETER, "no driver has this client API"));
            }
            // Vendors may ask for the bound API while they are told of it.
            thread::set_api(api);
            for driver in drivers::all() {
                bind(&driver.egl);
            }
        }
        thread::set_api(api);
        Ok(egl::TRUE)
    })
}

#[unsafe(no_mangle)]
extern "C" fn eglQueryAPI() -> EGLenum {
    entry("eglQueryAPI", Object::Thread, || {
        // SAFETY: the function has no preconditions.
        of_thread(|egl| Some(unsafe { egl.eglQueryAPI?() }), || Ok(thread::api()))
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn eglCreateContext(
    dpy: EGLDisplay,
    config: EGLConfig,
    share_context: EGLContext,
    attrib_list: *const EGLint,
) -> EGLContext {
    entry("eglCreateContext", Object::Display(dpy), || {
        let display = drivers::display(dpy)?;
        // Looked up first, as another thread may destroy it once the driver has used it.
        let share = display.session().ok().and_then(|it| it.data::<Contexts>().get(share_context));
        let context = forward(display.driver, |egl| {
            // SAFETY: the application vouches for the arguments, as it would to the driver.
            Some(unsafe { egl.eglCreateContext?(dpy, config, share_context, attrib_list) })
        })?;
        if !context.is_null()
            && let Ok(session) = display.session_of_new_object()
        {
            interop::add_context(display, &session, context, share.as_deref());
        }
        Ok(context)
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn eglDestroyContext(dpy: EGLDisplay, ctx: EGLContext) -> EGLBoolean {
    entry("eglDestroyContext", Object::Display(dpy), || {
        let display = drivers::display(dpy)?;
        let contexts = display.session().ok().map(|session| session.data::<Contexts>());
        // Removed first, as the driver may give the address to another thread's new context.
        let record = contexts.as_ref().and_then(|contexts| contexts.remove(ctx));
        // SAFETY: the application vouches for the handle, as it would to the driver.
        let destroyed =
            forward(display.driver, |egl| Some(unsafe { egl.eglDestroyContext?(dpy, ctx) }));
        if let (Some(contexts), Some(record)) = (contexts, record) {
            match destroyed {
                Ok(egl::FALSE) | Err(_) => contexts.insert(ctx, record),
                Ok(_) => record.gate.lift(),
            }
        }
        destroyed
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn eglMakeCurrent(
    dpy: EGLDisplay,
    draw: EGLSurface,
    read: EGLSurface,
    context: EGLContext,
) -> EGLBoolean {
    entry("eglMakeCurrent", Object::Display(dpy), || {
        let display = match drivers::display(dpy) {
            // Some monolithic drivers release a context without looking at the display.
            Err(_) if context.is_null() => drivers::display(egl::NO_DISPLAY)?,
            found => found?,
        };
        let (driver, _blocked) = (display.driver, Blocked::in_passing("eglMakeCurrent"));
        // SAFETY: the application vouches for the handles, as it would to the driver.
        unsafe {
            // Only a monolithic driver has OpenVG, whose context is current beside that of GL.
            if thread::api() == egl::OPENVG_API {
                return forward(driver, |egl| Some(egl.eglMakeCurrent?(dpy, draw, read, context)));
            }
            let new = Current { driver, display: dpy, context, draw, read };
            make_current(display, new).map(EGLBoolean::from)
        }
    })
}

#[unsafe(no_mangle)]
extern "C" fn eglGetCurrentContext() -> EGLContext {
    entry("eglGetCurrentContext", Object::Thread, || {
        // SAFETY: the function has no preconditions.
        of_thread(|egl| Some(unsafe { egl.eglGetCurrentContext?() }), || Ok(current::context()))
    })
}

#[unsafe(no_mangle)]
extern "C" fn eglGetCurrentSurface(readdraw: EGLint) -> EGLSurface {
    entry("eglGetCurrentSurface", Object::Thread, || {
        // SAFETY: the driver checks the value.
        let ask = |egl: &Functions| Some(unsafe { egl.eglGetCurrentSurface?(readdraw) });
        of_thread(ask, || current::surface(readdraw))
    })
}

#[unsafe(no_mangle)]
extern "C" fn eglGetCurrentDisplay() -> EGLDisplay {
    entry("eglGetCurrentDisplay", Object::Thread, || {
        // SAFETY: the function has no preconditions.
        of_thread(|egl| Some(unsafe { egl.eglGetCurrentDisplay?() }), || Ok(current::display()))
    })
}

/// Forwards to the current context's driver. With no context a vendor has nothing to wait for.
fn wait(name: &'static str, call: impl Fn(&Functions) -> Option<EGLBoolean>) -> Result<EGLBoolean> {
    current::note_flush();
    let _blocked = commands::begin(name);
    of_thread(&call, || match thread::current() {
        Some(current) => forward(current.driver, &call),
        None => Ok(egl::TRUE),
    })
}

#[unsafe(no_mangle)]
extern "C" fn eglWaitClient() -> EGLBoolean {
    entry("eglWaitClient", Object::Thread, || {
        current::pass_gate("eglWaitClient");
        // SAFETY: the function has no preconditions.
        wait("eglWaitClient", |egl| Some(unsafe { egl.eglWaitClient?() }))
    })
}

#[unsafe(no_mangle)]
extern "C" fn eglWaitGL() -> EGLBoolean {
    entry("eglWaitGL", Object::Thread, || {
        current::pass_gate("eglWaitGL");
        // SAFETY: the function has no preconditions.
        wait("eglWaitGL", |egl| Some(unsafe { egl.eglWaitGL?() }))
    })
}

#[unsafe(no_mangle)]
extern "C" fn eglWaitNative(engine: EGLint) -> EGLBoolean {
    entry("eglWaitNative", Object::Thread, || {
        // SAFETY: the driver checks the value.
        wait("eglWaitNative", |egl| Some(unsafe { egl.eglWaitNative?(engine) }))
    })
}

#[unsafe(no_mangle)]
extern "C" fn eglReleaseThread() -> EGLBoolean {
    entry("eglReleaseThread", Object::Thread, || {
        let current = thread::current().map(|current| current.driver.index);
        for driver in baton_driver::loaded() {
            // SAFETY: the function has no preconditions.
            let released = driver.egl.eglReleaseThread.map(|release| unsafe { release() });
            if released == Some(egl::FALSE) && current == Some(driver.index) {
                return Err(Error::from_code(driver, driver.take_error()));
            }
        }
        forget_current()?;
        thread::set_api(egl::OPENGL_ES_API);
        thread::set_label(std::ptr::null());
        Ok(egl::TRUE)
    })
}
