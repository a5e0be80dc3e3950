//! EGL 1.5 section 3.9 and EGL_KHR_image_base: images, through whichever form the driver has.

use baton_khronos::egl::types::*;

use crate::attribs::Attribs;
use crate::call::{Function, entry, forward};
use crate::debug::Subject;
use crate::display::{self, Display};

pub const FUNCTIONS: &[Function] = functions![eglCreateImage, eglDestroyImage];
pub const IF_IN_DRIVER: &[Function] = functions![eglCreateImageKHR, eglDestroyImageKHR];

forwarded! {
    eglCreateImageKHR(ctx: EGLContext, target: EGLenum, buffer: EGLClientBuffer, attrib_list: *const EGLint) -> EGLImage;
    eglDestroyImageKHR(image: EGLImage) -> EGLBoolean;
}

fn needs_khr(display: &Display) -> bool {
    let is_older = |session: std::sync::Arc<crate::session::Session>| {
        !session.driver_has_1_5() && display.driver.egl.eglCreateImageKHR.is_some()
    };
    display.driver.egl.eglCreateImage.is_none() || display.session().is_ok_and(is_older)
}

#[unsafe(no_mangle)]
unsafe extern "C" fn eglCreateImage(
    dpy: EGLDisplay,
    ctx: EGLContext,
    target: EGLenum,
    buffer: EGLClientBuffer,
    attrib_list: *const EGLAttrib,
) -> EGLImage {
    entry("eglCreateImage", Subject::Display(dpy), || {
        let display = display::find(dpy)?;
        // SAFETY: the application vouches for the arguments, as it would to the driver.
        unsafe {
            if !needs_khr(display) {
                return forward(display.driver, |egl| {
                    Some(egl.eglCreateImage?(dpy, ctx, target, buffer, attrib_list))
                });
            }
            let list = Attribs::read(attrib_list).narrow()?;
            forward(display.driver, |egl| {
                Some(egl.eglCreateImageKHR?(dpy, ctx, target, buffer, list.as_ptr()))
            })
        }
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn eglDestroyImage(dpy: EGLDisplay, image: EGLImage) -> EGLBoolean {
    entry("eglDestroyImage", Subject::Display(dpy), || {
        let display = display::find(dpy)?;
        forward(display.driver, |egl| {
            let destroy =
                if needs_khr(display) { egl.eglDestroyImageKHR } else { egl.eglDestroyImage };
            // SAFETY: the application vouches for the handle, as it would to the driver.
            Some(unsafe { destroy?(dpy, image) })
        })
    })
}
