//! Living beside GLX, which shares libGLdispatch with EGL.

use std::{ptr, thread};

use baton_tests::*;
use x11_dl::glx::{self, Glx};

use crate::threads::current;

#[test]
fn a_thread_takes_turns_between_egl_and_glx() {
    on_each_library(|| {
        let xvfb = Xvfb::start();
        let (xlib, glx) = (xvfb.xlib(), Box::leak(Box::new(Glx::open().unwrap())));
        // An attempt to make both current at once is an X error, which would end the process.
        unsafe extern "C" fn ignore(
            _: *mut x11_dl::xlib::Display,
            _: *mut x11_dl::xlib::XErrorEvent,
        ) -> i32 {
            0
        }
        let mut wanted = [glx::GLX_RGBA, glx::GLX_DOUBLEBUFFER, 0];
        // SAFETY: the display is open, and the list is terminated.
        let of_glx = unsafe {
            (xlib.functions.XSetErrorHandler)(Some(ignore));
            let visual = (glx.glXChooseVisual)(xlib.display, 0, wanted.as_mut_ptr());
            (glx.glXCreateContext)(xlib.display, visual, ptr::null_mut(), 1)
        };
        let window = xlib.window(16, 16) as _;
        // SAFETY: the window and the context are this display's.
        let switch =
            |window, context| unsafe { (glx.glXMakeCurrent)(xlib.display, window, context) };
        let is_gles = || gl_string(gl::VERSION).unwrap().starts_with("OpenGL ES");
        let of_egl = xlib.egl_display().context(Api::Gles);

        for _ in 0..2 {
            assert_eq!(switch(window, of_glx), 1);
            assert!(!is_gles());
            assert_eq!(current(), [0; 4]);
            assert_eq!(of_egl.make_current(None), Err(egl::BAD_ACCESS));
            let beside = thread::spawn(move || {
                assert!({
                    of_egl.current();
                    is_gles()
                });
                of_egl.display.release_current();
            });
            beside.join().unwrap();
            // SAFETY: the function has no arguments.
            checked(unsafe { egl().ReleaseThread() }).unwrap();
            assert!(!is_gles(), "the GLX context is still current");
            assert_eq!(switch(0, ptr::null_mut()), 1);

            of_egl.current();
            // SAFETY: the function has no arguments.
            assert!(unsafe { (glx.glXGetCurrentContext)() }.is_null());
            assert_eq!(switch(window, of_glx), 0);
            assert!(is_gles());
            of_egl.display.release_current();
        }
    });
}
