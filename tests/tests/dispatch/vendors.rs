//! Several vendors in one process.

use std::ffi::{c_char, c_void};
use std::{ptr, thread};

use baton_fake_vendor::PLATFORM;
use baton_tests::*;

use crate::devices::devices;

/// Two fakes around Mesa, and a display of each.
fn three_vendors() -> (FakeVendor, [Display; 3]) {
    let [alpha, beta] = ["alpha", "beta"].map(FakeVendor::copy);
    use_vendor_files(&[&alpha.file, &mesa_vendor_file(), &beta.file]);
    let on_beta = Display::open(egl::PLATFORM_DEVICE_EXT, *devices().last().unwrap());
    (alpha, [Display::open(PLATFORM, ptr::null()), Display::headless(), on_beta])
}

fn ask(name: &str, display: Display) -> EglResult<String> {
    let ask: unsafe extern "C" fn(*const c_void) -> *const c_char = function(name);
    // SAFETY: the fake's function takes a display and returns a C string or null.
    checked(unsafe { text(ask(display.raw())) }).map(Option::unwrap)
}

#[test]
fn each_display_reaches_its_own_vendor() {
    on_each_library(|| {
        let vendors = three_vendors().1.map(|display| display.string(egl::VENDOR).unwrap());
        assert_eq!(vendors, ["alpha", "Mesa Project", "beta"]);
    });
}

#[test]
fn an_unknown_extension_function_goes_to_the_displays_vendor() {
    on_each_library(|| {
        let (_, [alpha, mesa, beta]) = three_vendors();
        assert_eq!(ask("eglVendorNameFAKE", alpha).unwrap(), "alpha");
        assert_eq!(ask("eglVendorNameFAKE", beta).unwrap(), "beta");
        assert_eq!(ask("eglAlphaOnlyFAKE", alpha).unwrap(), "alpha");
        for lacking in [beta, mesa, Display::from_raw(ptr::dangling())] {
            assert_eq!(ask("eglAlphaOnlyFAKE", lacking), Err(egl::BAD_DISPLAY));
        }
    });
}

#[test]
fn the_error_comes_from_the_vendor_that_was_called_last() {
    on_each_library(|| {
        let (_, [alpha, mesa, _]) = three_vendors();
        // SAFETY: EGL checks the handles.
        let swap = |display: Display| unsafe { egl().SwapBuffers(display.raw(), egl::NO_SURFACE) };
        swap(mesa);
        assert_eq!(checked(swap(alpha)), Err(egl::BAD_ACCESS));
        swap(alpha);
        assert_eq!(checked(swap(mesa)), Err(egl::BAD_SURFACE));
        swap(alpha);
        assert!(mesa.string(egl::VENDOR).is_ok());
    });
}

#[test]
fn gl_calls_follow_the_current_context_from_vendor_to_vendor() {
    on_each_library(|| {
        let (fake, [alpha, mesa, beta]) = three_vendors();
        let [alpha, mesa, beta] = [alpha, mesa, beta].map(|display| display.context(Api::Gles2));
        let renderer = |context: Context| {
            context.current();
            gl_string(gl::RENDERER).unwrap()
        };
        assert_eq!(renderer(alpha), "alpha");
        fake.take_calls();
        let of_mesa = renderer(mesa);
        assert!(of_mesa != "alpha" && !of_mesa.is_empty());
        assert_eq!(fake.take_calls(), ["eglMakeCurrent none"]);
        assert_eq!(thread::spawn(move || renderer(beta)).join().unwrap(), "beta");
        assert_eq!(gl_string(gl::RENDERER).unwrap(), of_mesa);
        assert_eq!(renderer(alpha), "alpha");
    });
}

#[test]
fn queries_reach_a_second_vendor_and_still_the_first() {
    on_each_library(|| {
        let (fake, [alpha, mesa, _]) = three_vendors();
        let ask = |display: Display| {
            display.context(Api::Gles2).current();
            fake.take_calls();
            let mut dithers = gl::FALSE;
            // SAFETY: there is room for the value.
            unsafe { gl().GetBooleanv(gl::DITHER, &mut dithers) };
            (dithers, fake.take_calls())
        };
        for _ in 0..2 {
            assert_eq!(ask(alpha), (gl::FALSE, vec!["glGetBooleanv".to_owned()]));
            assert_eq!(ask(mesa), (gl::TRUE, vec![]));
        }
    });
}

#[test]
fn releasing_the_thread_reaches_every_vendor() {
    on_each_library(|| {
        let (alpha, [_, mesa, _]) = three_vendors();
        mesa.context(Api::Gles).current();
        alpha.take_calls();
        // SAFETY: the function has no arguments.
        checked(unsafe { egl().ReleaseThread() }).unwrap();
        assert_eq!(alpha.take_calls(), ["eglReleaseThread"]);
    });
}

#[test]
fn every_vendors_displays_gain_reusable_syncs() {
    isolated(|| {
        for display in three_vendors().1 {
            assert!(display.extensions().contains("EGL_KHR_reusable_sync"));
            let sync = display.reusable();
            let waiter = Sleeper::start(move || sync.wait(egl::FOREVER));
            sync.signal().unwrap();
            assert_eq!(waiter.join(), Ok(egl::CONDITION_SATISFIED));
        }
    });
}
