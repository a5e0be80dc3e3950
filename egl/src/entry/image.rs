//! EGL 1.5 section 3.9 and EGL_KHR_image_base: images, through whichever form the driver has.

use baton_khronos::egl::types::*;

use crate::base::attribs::Attribs;
use crate::base::form::{Form, Support};
use crate::call::{Function, entry};
use crate::debug::Object;
use crate::dispatch::drivers;
use crate::state::current;
use crate::state::display::{self, Display};
use crate::state::forward::forward;

pub const FUNCTIONS: &[Function] = functions![eglCreateImage, eglDestroyImage];
pub const IF_IN_DRIVER: &[Function] = functions![eglCreateImageKHR, eglDestroyImageKHR];

forwarded! {
    eglDestroyImageKHR(image: EGLImage) -> EGLBoolean;
}

/// How surely the driver serves the EGL 1.5 and the KHR functions.
fn support(display: &Display) -> (Support, Support) {
    let (egl, session) = (&display.driver.egl, display.session().ok());
    let is_1_5 = session.as_ref().is_none_or(|session| session.driver_has_1_5());
    let lists = |name| session.as_ref().is_some_and(|session| session.driver_has(name));
    let has_images = lists("EGL_KHR_image_base") || lists("EGL_KHR_image");
    (Support::of(egl.eglCreateImage, is_1_5), Support::of(egl.eglCreateImageKHR, has_images))
}

/// To share an object of the current context, a driver may copy or resolve it there.
fn pass_gate_of(ctx: EGLContext, command: &str) {
    if ctx == current::context() {
        current::pass_gate(command);
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn eglCreateImageKHR(
    dpy: EGLDisplay,
    ctx: EGLContext,
    target: EGLenum,
    buffer: EGLClientBuffer,
    attrib_list: *const EGLint,
) -> EGLImage {
    entry("eglCreateImageKHR", Object::Display(dpy), || {
        let driver = drivers::display(dpy)?.driver;
        pass_gate_of(ctx, "eglCreateImageKHR");
        forward(driver, |egl| {
            // SAFETY: the application vouches for the arguments, as it would to the driver.
            Some(unsafe { egl.eglCreateImageKHR?(dpy, ctx, target, buffer, attrib_list) })
        })
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn eglCreateImage(
    dpy: EGLDisplay,
    ctx: EGLContext,
    target: EGLenum,
    buffer: EGLClientBuffer,
    attrib_list: *const EGLAttrib,
) -> EGLImage {
    entry("eglCreateImage", Object::Display(dpy), || {
        let display = display::find(dpy)?;
        let (driver, (core, khr)) = (display.driver, support(display));
        pass_gate_of(ctx, "eglCreateImage");
        // SAFETY: the application vouches for the arguments, as it would to the driver.
        unsafe {
            let attribs = Attribs::read(attrib_list);
            if attribs.form_in(core, khr) == Some(Form::Core) {
                return forward(driver, |egl| {
                    Some(egl.eglCreateImage?(dpy, ctx, target, buffer, attrib_list))
                });
            }
            attribs.narrow(|list| {
                forward(driver, |egl| Some(egl.eglCreateImageKHR?(dpy, ctx, target, buffer, list)))
            })?
        }
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn eglDestroyImage(dpy: EGLDisplay, image: EGLImage) -> EGLBoolean {
    entry("eglDestroyImage", Object::Display(dpy), || {
        let display = display::find(dpy)?;
        let (core, khr) = support(display);
        forward(display.driver, |egl| {
            let destroy = if core < khr { egl.eglDestroyImageKHR } else { egl.eglDestroyImage };
            // SAFETY: the application vouches for the handle, as it would to the driver.
            Some(unsafe { destroy?(dpy, image) })
        })
    })
}
