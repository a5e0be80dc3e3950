//! The functions that belong to the driver reach it whole, and only with a real display.

use std::ffi::{c_ulong, c_void};
use std::ptr;

use baton_tests::egl::types::{EGLSurface, EGLint};
use baton_tests::*;
use x11rb::connection::Connection;
use x11rb::protocol::xproto::ConnectionExt;

use crate::exports::{EGL_1_5, names};

#[test]
fn every_function_that_takes_a_display_refuses_a_wild_one() {
    // In the C ABI a function may be given more arguments than it reads.
    type Any = unsafe extern "C" fn(usize, usize, usize, usize, usize) -> u32;
    let takes_none = "BindAPI GetCurrentContext GetCurrentDisplay GetCurrentSurface GetDisplay
        GetError GetPlatformDisplay GetProcAddress QueryAPI ReleaseThread WaitClient WaitGL WaitNative";
    let takers = &names(EGL_1_5) - &names(takes_none);
    on_each_library(|| {
        Display::headless().context(Api::Gles).current();
        for name in &takers {
            for wild in [0, 8, usize::MAX] {
                // SAFETY: the display is checked before any other argument is used.
                let returned = unsafe { function::<Any>(name)(wild, 0, 0, 0, 0) };
                assert_eq!(checked(returned), Err(egl::BAD_DISPLAY), "{name}({wild:#x})");
            }
        }
    });
}

#[track_caller]
fn query(display: Display, surface: EGLSurface, name: u32) -> EGLint {
    let mut value = 0;
    // SAFETY: EGL checks the handles, and the pointer is to a local.
    checked(unsafe { egl().QuerySurface(display.raw(), surface, name as _, &mut value) }).unwrap();
    value
}

#[test]
fn each_way_to_make_a_surface_passes_on_the_drawable_and_the_attributes() {
    on_each_library(|| {
        let xvfb = Xvfb::start();
        let (display, xcb) = (xvfb.xlib().egl_display(), xvfb.xcb());
        let (egl, handle, config) = (egl(), display.raw(), display.config(egl::OPENGL_ES2_BIT));
        let (name, value) = (egl::GL_COLORSPACE, egl::GL_COLORSPACE_SRGB);
        let (wide, narrow) = (attribs(&[(name, value as _)]), ints(&[(name, value as _)]));
        let (wide, narrow) = (wide.as_ptr(), narrow.as_ptr());
        for way in 0..6 {
            let mut id = xcb.window(10 + way, 8) as c_ulong;
            if way >= 3 {
                let x = xcb.connection;
                id = x.generate_id().unwrap().into();
                x.create_pixmap(24, id as u32, xcb.root(), 10 + way, 8).unwrap().check().unwrap();
            }
            let (by_value, by_address) = (id as *const c_void, (&raw mut id).cast());
            // SAFETY: the drawable exists, and the lists are terminated.
            let surface = checked(unsafe {
                match way {
                    0 => egl.CreateWindowSurface(handle, config, by_value, narrow),
                    1 => egl.CreatePlatformWindowSurface(handle, config, by_address, wide),
                    2 => egl.CreatePlatformWindowSurfaceEXT(handle, config, by_address, narrow),
                    3 => egl.CreatePixmapSurface(handle, config, by_value, narrow),
                    4 => egl.CreatePlatformPixmapSurface(handle, config, by_address, wide),
                    _ => egl.CreatePlatformPixmapSurfaceEXT(handle, config, by_address, narrow),
                }
            });
            let found = [egl::WIDTH, name].map(|name| query(display, surface.unwrap(), name));
            assert_eq!(found, [EGLint::from(10 + way), value as EGLint], "way {way}");
        }
    });
}

#[test]
fn an_image_is_made_by_either_family_and_destroyed_by_the_other() {
    on_each_library(|| {
        let context = Display::headless().context(Api::Gles).current();
        let (egl, display, mut name) = (egl(), context.display.raw(), 0);
        // SAFETY: a context is current, the pointer is to a local, and the lists are terminated.
        unsafe {
            gl().GenTextures(1, &mut name);
            gl().BindTexture(gl::TEXTURE_2D, name);
            gl().TexStorage2D(gl::TEXTURE_2D, 1, gl::RGBA8, 4, 4);
            let (context, target, buffer) = (context.raw(), egl::GL_TEXTURE_2D, name as usize as _);
            let core = |level| {
                let list = attribs(&[(egl::GL_TEXTURE_LEVEL, level)]);
                checked(egl.CreateImage(display, context, target, buffer, list.as_ptr()))
            };
            assert!(core(5).is_err(), "the texture has one level");
            assert_eq!(checked(egl.DestroyImageKHR(display, core(0).unwrap())), Ok(egl::TRUE));
            let khr = egl.CreateImageKHR(display, context, target, buffer, ptr::null());
            assert_eq!(checked(egl.DestroyImage(display, khr)), Ok(egl::TRUE));
            assert_eq!(checked(egl.DestroyImage(display, khr)), Err(egl::BAD_PARAMETER));
        }
    });
}

#[test]
fn the_wait_functions_succeed_with_a_context_and_without() {
    on_each_library(|| {
        let context = Display::headless().context(Api::Gles);
        // SAFETY: the functions take no pointers.
        let wait = || unsafe {
            let native = checked(egl().WaitNative(egl::CORE_NATIVE_ENGINE as _));
            [native, checked(egl().WaitGL()), checked(egl().WaitClient())]
        };
        assert_eq!(wait(), [Ok(egl::TRUE); 3]);
        context.make_current(Some(context.pbuffer(4, 4))).unwrap();
        assert_eq!(wait(), [Ok(egl::TRUE); 3]);
        // SAFETY: as above.
        assert_eq!(checked(unsafe { egl().WaitNative(0) }), Err(egl::BAD_PARAMETER));
    });
}
