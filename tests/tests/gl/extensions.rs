//! The extension lists.

use std::collections::BTreeSet;
use std::ptr;

use baton_tests::*;
use x11_dl::glx::{self, Glx};

use crate::gl_sync::*;
use crate::matrix::*;

const EVERYWHERE: [&str; 2] = ["GL_ARB_cl_event", "GL_BATON_egl_sync"];
const KEYED_MUTEX: [&str; 2] = ["GL_BATON_keyed_mutex", "GL_EXT_win32_keyed_mutex"];

fn by_index(index: i32) -> GlResult<Option<String>> {
    // SAFETY: GL returns a C string or null.
    outcome(unsafe { text(gl().GetStringi(gl::EXTENSIONS, index as u32).cast()) })
}

/// The extensions, which must be the same in each way that the context has of listing them.
fn listed() -> BTreeSet<String> {
    let string = outcome(gl_string(gl::EXTENSIONS)).ok().flatten();
    let of_string =
        string.map(|string| Vec::from_iter(string.split_whitespace().map(String::from)));
    let indexed = integer(gl::NUM_EXTENSIONS).ok().map(|count| {
        assert_eq!([by_index(count), by_index(-1)], [const { Err(gl::INVALID_VALUE) }; 2]);
        Vec::from_iter((0..count).map(|index| by_index(index).unwrap().unwrap()))
    });
    let lists = Vec::from_iter([of_string, indexed].into_iter().flatten());
    let names = BTreeSet::from_iter(lists[0].clone());
    for list in lists {
        assert_eq!(list.len(), names.len(), "a name is missing or repeated in {list:?}");
        assert_eq!(BTreeSet::from_iter(list), names);
    }
    names
}

fn assert_has(wanted: &[&str], unwanted: &[&str]) {
    let names = listed();
    wanted.iter().for_each(|name| assert!(names.contains(*name), "{name} is missing"));
    unwanted.iter().for_each(|name| assert!(!names.contains(*name), "{name} is listed"));
}

#[test]
fn every_kind_of_context_lists_them_once() {
    quiet().run(|| {
        for api in [Api::Gl, Api::GlCore, Api::Gles] {
            current(api);
            assert_has(&EVERYWHERE, &["GL_EXT_x11_sync_object", "GL_APPLE_sync"]);
            assert_has(&KEYED_MUTEX, &[]);
            assert_eq!(listed().contains("GL_ARB_sync"), api != Api::Gles);
            let refused = outcome(gl_string(gl::EXTENSIONS)) == Err(gl::INVALID_ENUM);
            assert_eq!(refused, api == Api::GlCore);
        }
    });
    Test::new().drivers(&[Driver::SwiftShader, Driver::Angle]).run(|| {
        for api in [Api::Gles, Api::Gles2] {
            current(api);
            assert_has(&EVERYWHERE, &["GL_ARB_sync"]);
            assert_has(&["GL_OES_EGL_sync"], &[]);
            let names = listed();
            assert_eq!(names.contains(KEYED_MUTEX[0]), names.contains("GL_EXT_memory_object_fd"));
        }
    });
}

#[test]
fn contexts_without_sync_objects_gain_them() {
    without_arb_sync().run(|| {
        current(Api::Gl);
        assert_has(&["GL_ARB_sync"], &["GL_APPLE_sync"]);
    });
    without_arb_sync().env("MESA_GL_VERSION_OVERRIDE", "2.1").run(|| {
        current(Api::Gl);
        assert!(gl_extensions().contains("GL_ARB_sync"));
        assert_eq!(integer(gl::NUM_EXTENSIONS), Err(gl::INVALID_ENUM));
    });
    with_es_2().run(|| {
        let display = Display::headless();
        for version in [1, 2] {
            let version = [(egl::CONTEXT_MAJOR_VERSION, version)];
            display.context_with(Api::Gles2, None, &version).unwrap().current();
            assert_has(&["GL_APPLE_sync", "GL_BATON_egl_sync"], &["GL_ARB_sync"]);
            assert_eq!(integer(gl::NUM_EXTENSIONS), Err(gl::INVALID_ENUM));
            assert!(GlSync::fence().wait_with(FLUSH, u64::MAX).is_ok());
            assert_eq!(GlSync::import(display.reusable()).wait(0), EXPIRED);
            assert_eq!(wide_integers(gl::UNPACK_ALIGNMENT), Ok(vec![4]));
        }
    });
}

#[test]
fn an_extension_that_the_driver_has_too_is_not_repeated() {
    // Mesa warns that it does not know the names, and lists them all the same.
    let added = "+GL_ARB_cl_event +GL_EXT_win32_keyed_mutex";
    Test::new().env("MESA_EXTENSION_OVERRIDE", added).run(|| {
        current(Api::Gl);
        assert_has(&[EVERYWHERE, KEYED_MUTEX].concat(), &[]);
    });
}

#[test]
fn keyed_mutexes_are_not_listed_without_memory_objects() {
    quiet().env("MESA_EXTENSION_OVERRIDE", "-GL_EXT_memory_object_fd").run(|| {
        current(Api::Gl);
        assert_has(&EVERYWHERE, &KEYED_MUTEX);
    });
}

#[test]
fn the_count_comes_through_every_form_of_get() {
    fn get<T: Default>(name: &str) -> T {
        let mut value = T::default();
        function::<extern "C" fn(u32, &mut T)>(name)(gl::NUM_EXTENSIONS, &mut value);
        outcome(value).unwrap()
    }
    quiet().run(|| {
        current(Api::Gl);
        let count = gl_extensions().len();
        assert_eq!(get::<i32>("glGetIntegerv"), count as i32);
        assert_eq!(get::<i64>("glGetInteger64v"), count as i64);
        assert_eq!(get::<i64>("glGetInteger64vEXT"), count as i64);
        assert_eq!(get::<f32>("glGetFloatv"), count as f32);
        assert_eq!(get::<f64>("glGetDoublev"), count as f64);
        assert_eq!(get::<i32>("glGetFixedvOES"), (count as i32) << 16);
        assert_eq!(get::<u8>("glGetBooleanv"), gl::TRUE);
    });
    Test::new().drivers(&[Driver::Angle]).run(|| {
        current(Api::Gles);
        let get: extern "C" fn(u32, i32, &mut i32, &mut i32) = function("glGetIntegervRobustANGLE");
        let (mut length, mut count) = (0, 0);
        get(gl::NUM_EXTENSIONS, 1, &mut length, &mut count);
        assert_eq!(outcome((length, count)), Ok((1, gl_extensions().len() as i32)));
    });
}

#[test]
fn the_strings_outlast_their_context_and_are_not_made_again() {
    quiet().run(|| {
        let strings = || {
            let last = integer(gl::NUM_EXTENSIONS).unwrap() as u32 - 1;
            // SAFETY: the functions take no pointers.
            unsafe { [gl().GetString(gl::EXTENSIONS), gl().GetStringi(gl::EXTENSIONS, last)] }
        };
        // SAFETY: that they are still C strings is what is tested.
        let read = |strings: [*const u8; 2]| strings.map(|string| unsafe { text(string.cast()) });
        let context = current(Api::Gles);
        let (first, texts) = (strings(), read(strings()));
        context.display.release_current();
        context.display.terminate().unwrap();
        assert_eq!(read(first), texts);
        current(Api::Gles);
        assert_eq!(strings(), first);
    });
}

#[test]
fn glx_contexts_are_left_as_they_are() {
    quiet().run(|| {
        let xvfb = Xvfb::start();
        let (xlib, glx) = (xvfb.xlib(), Box::leak(Box::new(Glx::open().unwrap())));
        let of_egl = xlib.egl_display().context(Api::Gl).current();
        assert_has(&["GL_EXT_x11_sync_object", "GL_BATON_egl_sync"], &[]);
        let imported = GlSync::import(of_egl.display.reusable());
        of_egl.display.release_current();

        // SAFETY: the display is open, and the list is terminated.
        unsafe {
            let visual = (glx.glXChooseVisual)(xlib.display, 0, [glx::GLX_RGBA, 0].as_mut_ptr());
            let context = (glx.glXCreateContext)(xlib.display, visual, ptr::null_mut(), 1);
            assert_eq!((glx.glXMakeCurrent)(xlib.display, xlib.window(16, 16) as _, context), 1);
        }
        assert_has(&["GL_ARB_sync"], &[EVERYWHERE, KEYED_MUTEX].concat());
        assert!(!imported.exists());
        assert!(GlSync::fence().wait_with(FLUSH, u64::MAX).is_ok());
    });
}
