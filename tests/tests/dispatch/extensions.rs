//! Extension strings and `eglGetProcAddress`.

use std::collections::BTreeSet;
use std::ffi::{c_char, c_void};
use std::{fs, ptr};

use baton_tests::*;

/// The client extensions and a display's, as the system's libEGL lists them.
fn system_lists() -> [BTreeSet<String>; 2] {
    Peer::start_with("lister", &[], use_system_egl).join();
    let read = |name| fs::read_to_string(scratch().join(name)).unwrap();
    ["client", "display"].map(|name| serde_json::from_str(&read(name)).unwrap())
}

fn lister(_: Link) {
    let lists = [("client", client_extensions()), ("display", Display::headless().extensions())];
    for (name, list) in lists {
        fs::write(scratch().join(name), serde_json::to_string(&list).unwrap()).unwrap();
    }
}

fn with(mut list: BTreeSet<String>, more: &str) -> BTreeSet<String> {
    list.extend(more.split_whitespace().map(str::to_owned));
    list
}

#[test]
fn client_extensions_are_the_systems_and_batons() {
    for with_a_fake in [false, true] {
        Test::new().role("lister", lister).run(|| {
            if with_a_fake {
                use_vendor_files(&[&FakeVendor::copy("fake").file, &mesa_vendor_file()]);
            }
            let [system, _] = system_lists();
            assert_eq!(system.contains("EGL_FAKE_platform"), with_a_fake);
            let expected = with(system, "EGL_BATON_keyed_mutex EGL_KHR_display_reference");
            assert_eq!(&client_extensions() ^ &expected, BTreeSet::new());
        });
    }
}

#[test]
fn a_display_keeps_the_drivers_extensions_and_gains_batons() {
    Test::new().role("lister", lister).run(|| {
        let [_, system] = system_lists();
        let gained = "EGL_KHR_reusable_sync EGL_KHR_fence_sync EGL_KHR_wait_sync EGL_EXT_sync_reuse
            EGL_EXT_client_sync EGL_BATON_wait_multiple EGL_BATON_sync_fd";
        assert_eq!(&with(system, gained) - &Display::headless().extensions(), BTreeSet::new());
    });
}

#[test]
fn without_a_display_only_the_extensions_and_the_version_can_be_asked_for() {
    on_each_library(|| {
        let none = Display::from_raw(egl::NO_DISPLAY);
        assert!(none.string(egl::VERSION).unwrap().starts_with("1.5 "));
        assert_eq!(none.string(egl::VENDOR), Err(egl::BAD_DISPLAY));
        assert_eq!(none.string(egl::CLIENT_APIS), Err(egl::BAD_DISPLAY));
    });
}

#[test]
fn the_extension_string_stays_valid_and_needs_an_initialized_display() {
    on_each_library(|| {
        let display = Display::headless();
        // SAFETY: EGL checks the handle.
        let query = || unsafe { egl().QueryString(display.raw(), egl::EXTENSIONS as _) };
        assert_eq!(query(), {
            display.initialized();
            query()
        });
        assert_eq!(display.string(0x1234), Err(egl::BAD_PARAMETER));
        display.terminate().unwrap();
        assert_eq!(display.string(egl::EXTENSIONS), Err(egl::NOT_INITIALIZED));
    });
}

#[test]
fn functions_looked_up_before_any_display_work_afterwards() {
    on_each_library(|| {
        let get_string: unsafe extern "C" fn(u32) -> *const c_char = function("glGetString");
        let driver_name: unsafe extern "C" fn(*const c_void) -> *const c_char =
            function("eglGetDisplayDriverName");
        // SAFETY: these are the functions' types, and each returns a C string or null.
        unsafe {
            assert_eq!(text(get_string(gl::VERSION)), None);
            let display = Display::headless();
            display.context(Api::Gles).current();
            assert!(text(get_string(gl::VERSION)).unwrap().starts_with("OpenGL ES"));
            assert_eq!(checked(driver_name(ptr::null())), Err(egl::BAD_DISPLAY));
            driver_name(display.raw());
            assert_eq!(take_error(), egl::SUCCESS);
        }
    });
}

#[test]
fn a_name_that_nobody_has_gives_null() {
    on_each_library(|| {
        for name in ["eglNoSuchFunctionEXT", "egl", "", "malloc"] {
            assert!(proc_address(name).is_null(), "{name}");
        }
    });
}

#[test]
fn functions_linked_from_the_gl_libraries_reach_the_context() {
    on_each_library(|| {
        for (name, api) in [
            ("libGLESv2.so.2", Api::Gles),
            ("libOpenGL.so.0", Api::GlCore),
            ("libGL.so.1", Api::Gl),
        ] {
            Display::headless().context(api).current();
            // SAFETY: this is the system's library, and the function's type.
            let version = unsafe {
                let library = Box::leak(Box::new(libloading::Library::new(name).unwrap()));
                let get = library.get::<extern "C" fn(u32) -> *const c_char>(b"glGetString");
                text(get.unwrap()(gl::VERSION))
            };
            assert_eq!(version.unwrap().starts_with("OpenGL ES"), api == Api::Gles);
        }
    });
}
