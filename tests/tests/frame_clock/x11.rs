//! What is particular to Present.

use baton_tests::*;
use x11rb::connection::Connection;
use x11rb::protocol::present::ConnectionExt as _;
use x11rb::protocol::randr::{ConnectionExt as _, ModeFlag, ModeInfo, Rotation};
use x11rb::protocol::sync::ConnectionExt as _;
use x11rb::protocol::xproto::ConnectionExt as _;

use crate::clock::*;
use crate::scene::Scene;

/// Runs `body` with the clock on the application's connection, and on one of its own.
fn on_each_line(body: impl Fn(Scene, Xcb, u32, &mut Xvfb)) {
    on_x11(&body);
    on_default_display(quiet(), &body);
}

#[test]
fn refreshes_go_on_without_swaps_and_the_application_sees_no_event() {
    on_each_line(|scene, xcb, _, _| {
        let first = scene.reading();
        eventually("the count rises", || scene.reading().msc > first.msc + 3);
        scene.display.release_current();
        scene.surface.destroy().unwrap();
        // The refreshes that Baton has asked for come meanwhile.
        let other = Scene::new(scene.display, xcb.window(8, 8));
        let last = other.reading().msc + 10;
        eventually("the count rises", || other.reading().msc > last);
        assert!(xcb.connection.poll_for_event().unwrap().is_none());
    });
}

#[test]
fn the_clock_runs_during_the_applications_grab_and_stands_during_anothers() {
    on_x11(|scene, xcb, _, xvfb| {
        xcb.connection.grab_server().unwrap().check().unwrap();
        let before = scene.shown();
        xcb.connection.ungrab_server().unwrap().check().unwrap();

        let other = xvfb.xcb().connection;
        other.grab_server().unwrap().check().unwrap();
        assert_eq!(scene.values(), Ok(before));
        other.ungrab_server().unwrap().check().unwrap();
        eventually("the count rises", || scene.reading().msc > before.msc);
    });
}

#[test]
fn a_swap_through_present_counts_once_it_is_complete() {
    on_each_line(|scene, xcb, window, _| {
        let x = xcb.connection;
        let (pixmap, fence) = (x.generate_id().unwrap(), x.generate_id().unwrap());
        x.create_pixmap(24, pixmap, window, 32, 32).unwrap();
        x.sync_create_fence(window, fence, false).unwrap();
        // The test sends what a driver with DRI3 would.
        let swap = |serial, fence| {
            scene.draw();
            let request =
                x.present_pixmap(window, pixmap, serial, 0, 0, 0, 0, 0, fence, 0, 0, 0, 0, 0, &[]);
            request.unwrap().check().unwrap();
        };
        let start = scene.reading().msc;
        swap(1, x11rb::NONE);
        let count = scene.reading().msc.max(start);
        eventually("the first is complete", || scene.reading().msc > count + 2);

        let began = now();
        swap(2, fence);
        let sbc = scene.reading().sbc;
        assert!(sbc == 1 || now() - began >= 1_000_000, "only time may complete it");
        x.sync_trigger_fence(fence).unwrap().check().unwrap();
        eventually("the second is complete", || scene.reading().sbc == 2);

        // A driver on Vulkan counts from 1 again after a resize.
        for (serial, sbc) in [(1, 3), (2, 4)] {
            swap(serial, x11rb::NONE);
            let sent = now();
            eventually("it has been shown", || scene.reading().ust > sent + 50_000);
            assert_eq!(scene.reading().sbc, sbc);
        }
    });
}

#[test]
fn the_rate_is_that_of_the_monitors_mode() {
    on_each_line(|scene, xcb, _, _| {
        let x = xcb.connection;
        let screen = x.randr_get_screen_resources(xcb.root()).unwrap().reply().unwrap();
        let (crtc, output) = (screen.crtcs[0], screen.outputs[0]);
        for (name, mode_flags, rate) in [
            (b"a", ModeFlag::default(), (30_000, 1001)),
            (b"b", ModeFlag::INTERLACE, (60_000, 1001)),
            (b"c", ModeFlag::DOUBLE_SCAN, (15_000, 1001)),
        ] {
            let (dot_clock, htotal, vtotal) = (60_000_000, 2002, 1000);
            let size = ModeInfo { width: 1280, height: 720, name_len: 1, ..ModeInfo::default() };
            let mode = ModeInfo { dot_clock, htotal, vtotal, mode_flags, ..size };
            let mode = x.randr_create_mode(xcb.root(), mode, name).unwrap().reply().unwrap().mode;
            x.randr_add_output_mode(output, mode).unwrap();
            let outputs = [output];
            let set = x.randr_set_crtc_config(crtc, 0, 0, 0, 0, mode, Rotation::ROTATE0, &outputs);
            set.unwrap().reply().unwrap();
            scene.expect_rate(rate);
        }
    });
}

#[test]
fn a_destroyed_window_is_an_error_that_the_application_does_not_get_from_the_server() {
    on_each_line(|scene, xcb, window, _| {
        scene.shown();
        xcb.connection.destroy_window(window).unwrap().check().unwrap();
        eventually("the values fail", || scene.values() == Err(egl::BAD_ACCESS));
        eventually("the rate fails", || scene.rate() == Err(egl::BAD_ACCESS));
        scene.surface.destroy().unwrap();
        assert!(xcb.connection.poll_for_event().unwrap().is_none());
    });
}

#[test]
fn there_is_no_clock_without_present_or_over_a_network() {
    quiet().run(|| {
        use_vendor_files(&[&mesa_with("")]);
        // X.Org turns Present off when Xinerama joins screens.
        let plain = Xvfb::start_with(&["+xinerama", "-screen", "1", "64x64x24"]);
        let mut remote = Xvfb::start_with(&["-listen", "tcp"]);
        remote.name.insert_str(0, "127.0.0.1");
        for xvfb in [&plain, &remote] {
            let extensions = xvfb.xcb().egl_display().extensions();
            assert!(!extensions.contains(VALUES) && !extensions.contains(RATE));
        }
        let _remote = remote.exported();
        let extensions = Display::get(std::ptr::null()).unwrap().initialized().extensions();
        assert!(extensions.contains(crate::scene::EXTENSION) && !extensions.contains(VALUES));
    });
}
