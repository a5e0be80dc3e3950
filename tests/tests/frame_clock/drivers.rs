//! Whose extension it is.

use baton_tests::*;

use crate::clock::*;
use crate::scene::Scene;

const SEVENS: Values = Values { ust: 7, msc: 7, sbc: 7 };

#[test]
fn a_drivers_own_extension_is_left_to_it_and_baton_adds_the_other() {
    for own in [VALUES, RATE] {
        quiet().run(|| {
            // The first vendor has no windows, and neither function.
            let fake = FakeVendor::copy("first");
            use_vendor_files(&[&fake.file, &mesa_with(own)]);
            let xvfb = Xvfb::start();
            let scene = Scene::on_x11(&xvfb);
            assert!([VALUES, RATE].iter().all(|&name| scene.display.extensions().contains(name)));
            assert_eq!(scene.reading() == SEVENS, own == VALUES);
            scene.expect_rate(if own == RATE { (7, 7) } else { (60, 1) });
        });
    }
}

#[test]
fn mesas_rasterizer_is_not_asked_for_the_rate_that_it_lists() {
    quiet().env("LIBGL_ALWAYS_SOFTWARE", "1").run(|| {
        let xvfb = Xvfb::start();
        Scene::on_x11(&xvfb).expect_rate((60, 1));
    });
}

#[test]
fn a_display_without_a_window_system_has_no_clock() {
    quiet().run(|| {
        let display = Display::headless();
        assert!(!display.extensions().iter().any(|name| name.contains("sync_control")));
        let context = display.context(Api::Gles2).current();
        let scene = Scene { display, context, surface: context.pbuffer(1, 1) };
        let (mut value, get) = (0, function::<GetValues>("eglGetSyncValuesCHROMIUM"));
        let place = &raw mut value;
        // SAFETY: the pointer is to a local.
        let done = unsafe { get(display.raw(), scene.surface.raw(), place, place, place) };
        assert_eq!((done, value), (egl::FALSE, 0));
    });
}

#[test]
#[cfg_attr(not(x86_drivers), ignore = "needs an x86-64 driver")]
fn a_monolithic_driver_gets_the_clock() {
    quiet().drivers(&[Driver::Angle]).run(|| {
        let xvfb = Xvfb::start();
        let xlib = xvfb.xlib();
        let display = Display::get(xlib.display.cast()).unwrap().initialized();
        let scene = Scene::new(display, xlib.window(32, 32));
        assert!([VALUES, RATE].iter().all(|&name| display.extensions().contains(name)));
        assert_eq!(scene.shown().sbc, 1);
        scene.expect_rate((60, 1));
    });
}

#[test]
#[cfg_attr(not(x86_drivers), ignore = "needs an x86-64 driver")]
fn initializing_does_not_read_a_wayland_connection_that_the_driver_leaves_alone() {
    quiet().drivers(&[Driver::SwiftShader, Driver::Angle]).run(|| {
        let weston = Weston::start();
        let wayland = weston.connect();
        // Any other read would wait for this one.
        let _turn = wayland.connection.prepare_read().unwrap();
        let display = Display::get(wayland.native()).unwrap().initialized();
        assert!(display.extensions().contains(VALUES));
    });
}

#[test]
#[cfg_attr(not(x86_drivers), ignore = "needs an x86-64 driver")]
fn on_a_monolithic_driver_the_first_call_finds_the_wayland_protocol() {
    quiet().drivers(&[Driver::Angle]).run(|| {
        let weston = Weston::start();
        let mut wayland = weston.connect();
        let window = wayland.window(32, 32);
        let scene =
            Scene::new(Display::get(wayland.native()).unwrap().initialized(), window.native());
        assert_eq!(scene.values(), Ok(Values::default()));
    });
}
