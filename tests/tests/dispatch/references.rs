//! EGL_KHR_display_reference, and `BATON_TRACK_REFERENCES`.

use std::ffi::c_void;
use std::ptr::{null, null_mut};
use std::thread;

use baton_tests::egl::types::{EGLAttrib, EGLenum};
use baton_tests::waited::SATISFIED;
use baton_tests::*;

use crate::devices::devices;
use crate::habits::{default_display, make_current, with_habit};

const TRACK: EGLenum = egl::TRACK_REFERENCES_KHR;
const SETTING: &str = "BATON_TRACK_REFERENCES";

/// A display that needs no server, with this value for the attribute or with no list.
fn get(tracks: Option<EGLAttrib>) -> EglResult<Display> {
    const ANGLE: EGLenum = 0x3202;
    let platform = match Driver::current() {
        Driver::Angle => ANGLE,
        Driver::SwiftShader => egl::PLATFORM_GBM_KHR,
        Driver::Mesa => egl::PLATFORM_SURFACELESS_MESA,
    };
    Display::get_platform(platform, null(), tracks.map(|value| (TRACK, value)).as_slice())
}

fn counted(platform: EGLenum, native: *const c_void) -> Display {
    Display::get_platform(platform, native, &[(TRACK, 1)]).unwrap()
}

/// Checks that the driver's objects and Baton's outlive all but the last `eglTerminate`.
#[track_caller]
fn assert_counts(display: Display) {
    let context = make_current(display.initialized());
    let (sync, fence) = (display.reusable(), display.fence());
    let waiter = Sleeper::start(move || sync.wait(egl::FOREVER));
    assert_eq!(display.initialize(), display.initialize());
    for _ in 0..2 {
        display.terminate().unwrap();
        assert_eq!(display.attribute(TRACK), Ok(1));
        context.make_current(Some(context.pbuffer(4, 4))).unwrap();
        assert_eq!(fence.wait_with(1, egl::FOREVER), SATISFIED);
        waiter.assert_blocked();
    }
    display.release_current();
    display.terminate().unwrap();
    assert_eq!((waiter.join(), display.attribute(TRACK)), (SATISFIED, Err(egl::NOT_INITIALIZED)));
    assert!(context.make_current(None).is_err(), "the driver was not told");
}

#[track_caller]
fn assert_does_not_count(display: Display) {
    assert_eq!(display.initialized().initialized().attribute(TRACK), Ok(0));
    let context = display.context(Api::Gles);
    display.terminate().unwrap();
    assert_eq!(display.attribute(TRACK), Err(egl::NOT_INITIALIZED));
    assert!(context.make_current(None).is_err(), "the driver was not told");
}

#[test]
fn only_the_last_terminate_ends_a_display_that_tracks_references() {
    quiet().each_driver().run(|| {
        assert!(client_extensions().contains("EGL_KHR_display_reference"));
        let display = get(Some(1)).unwrap();
        assert_counts(display);
        // The count does not go below zero.
        let _ = (display.terminate(), display.terminate());
        assert_eq!(get(Some(1)), Ok(display));
        assert_counts(display);
    });
}

#[test]
fn any_other_display_ends_with_its_first_terminate() {
    for tracks in [None, Some(0)] {
        quiet().each_driver().run(|| assert_does_not_count(get(tracks).unwrap()));
    }
}

#[test]
fn mesa_has_an_independent_display_for_each_value_on_every_platform() {
    quiet().run(|| {
        let (xvfb, weston) = (Xvfb::start(), Weston::start());
        let (xlib, wayland) = (xvfb.xlib(), weston.connect());
        for (platform, native, others) in [
            (egl::PLATFORM_SURFACELESS_MESA, null(), None),
            (egl::PLATFORM_DEVICE_EXT, *devices().last().unwrap(), None),
            (egl::PLATFORM_WAYLAND_KHR, wayland.native(), None),
            (egl::PLATFORM_X11_KHR, xlib.display.cast(), None),
            (egl::PLATFORM_X11_KHR, xlib.display.cast(), Some((egl::PLATFORM_X11_SCREEN_KHR, 0))),
        ] {
            let [plain, refusing, tracking] =
                [None, Some((TRACK, 0)), Some((TRACK, 1))].map(|it| {
                    let list = Vec::from_iter(others.into_iter().chain(it));
                    Display::get_platform(platform, native, &list).unwrap()
                });
            assert!(plain == refusing && plain != tracking, "{platform:#x}");
            let context = tracking.initialized().initialized().context(Api::Gles);
            assert_does_not_count(plain);
            tracking.terminate().unwrap();
            context.make_current(None).unwrap();
            tracking.release_current();
            tracking.terminate().unwrap();
            assert_eq!(tracking.string(egl::VENDOR), Err(egl::NOT_INITIALIZED));
        }
    });
}

#[test]
fn the_ext_function_takes_the_attribute_and_the_query_has_three_names() {
    quiet().each_driver().run(|| {
        let dpy = get(Some(1)).unwrap().initialized().raw();
        for suffix in ["KHR", "EXT", "NV"] {
            type Query = extern "C" fn(*const c_void, EGLenum, *mut EGLAttrib) -> u32;
            let (query, mut value) =
                (function::<Query>(&format!("eglQueryDisplayAttrib{suffix}")), 0);
            assert_eq!((checked(query(dpy, TRACK, &mut value)), value), (Ok(egl::TRUE), 1));
            assert_eq!(checked(query(dpy, egl::WIDTH, &mut value)), Err(egl::BAD_ATTRIBUTE));
            assert_eq!(checked(query(dpy, TRACK, null_mut())), Err(egl::BAD_PARAMETER));
            for bad in [egl::NO_DISPLAY, std::ptr::without_provenance(8)] {
                assert_eq!(checked(query(bad, TRACK, &mut value)), Err(egl::BAD_DISPLAY));
            }
        }
        if Driver::current() == Driver::Mesa {
            let (platform, list) = (egl::PLATFORM_SURFACELESS_MESA, ints(&[(TRACK, 1)]));
            // SAFETY: the list is terminated.
            let same = unsafe { egl().GetPlatformDisplayEXT(platform, null_mut(), list.as_ptr()) };
            assert_eq!(same, dpy);
        }
    });
}

#[test]
fn a_bad_list_is_refused_and_changes_nothing() {
    quiet().each_driver().run(|| {
        for value in [2, -1, EGLAttrib::MIN] {
            assert_eq!(get(Some(value)), Err(egl::BAD_ATTRIBUTE));
        }
        if Driver::current() == Driver::Mesa {
            let list = [(TRACK, 1), (egl::WIDTH, 1)];
            let display = Display::get_platform(egl::PLATFORM_SURFACELESS_MESA, null(), &list);
            assert_eq!(display, Err(egl::BAD_ATTRIBUTE));
        }
        assert_does_not_count(get(None).unwrap());
    });
}

#[test]
fn an_initialize_that_fails_is_not_counted() {
    quiet().run(|| {
        let display = counted(egl::PLATFORM_X11_KHR, null());
        assert_eq!([(); 2].map(|()| display.initialize()), [Err(egl::NOT_INITIALIZED); 2]);
        let _server = Xvfb::start().exported();
        assert_counts(display);
    });
}

#[test]
fn threads_that_come_and_go_never_end_the_display_for_each_other() {
    quiet().run(|| {
        let (fake, _) = FakeVendor::alone();
        let display = counted(baton_fake_vendor::PLATFORM, 1 as _);
        let visit = || {
            let sync = display.initialized().reusable();
            thread::yield_now();
            assert_eq!(sync.signal().and_then(|()| sync.wait(0)), SATISFIED);
            assert_eq!(display.string(egl::VENDOR).as_deref(), Ok("fake"));
            display.terminate().unwrap();
        };
        thread::scope(|scope| {
            for _ in 0..4 {
                scope.spawn(|| (0..500).for_each(|_| visit()));
            }
        });
        assert!(fake.take_calls().contains(&"eglTerminate".to_owned()));
        assert_eq!(display.string(egl::VENDOR), Err(egl::NOT_INITIALIZED));
    });
}

#[test]
fn a_driver_that_has_the_extension_is_given_the_attribute() {
    for vendor in ["counting", "boasting"] {
        quiet().run(|| {
            use_vendor_files(&[&FakeVendor::copy(vendor).file, &mesa_vendor_file()]);
            let plain = Display::open(baton_fake_vendor::PLATFORM, null());
            assert_eq!(plain.attribute(TRACK), Ok(1), "its own default");
            // It refuses the attribute on its device.
            let natives =
                [(baton_fake_vendor::PLATFORM, null()), (egl::PLATFORM_DEVICE_EXT, devices()[0])];
            for display in natives.map(|(platform, native)| counted(platform, native)) {
                assert_ne!(display, plain);
                display.initialized().initialized().terminate().unwrap();
                assert_eq!(display.string(egl::VENDOR).as_deref(), Ok(vendor));
                display.terminate().unwrap();
                assert_eq!(display.string(egl::VENDOR), Err(egl::NOT_INITIALIZED));
            }
        });
    }
}

#[test]
#[cfg_attr(not(x86_drivers), ignore = "needs an x86-64 driver")]
fn a_drivers_only_display_counts_its_earlier_users_too() {
    for habit in ["none", "counts", "no platforms"] {
        with_habit(habit, || {
            let context = default_display().initialized().initialized().context(Api::Gles);
            let display = counted(egl::PLATFORM_GBM_KHR, null()).initialized();
            assert_eq!((display, default_display()), (context.display, display));
            for is_left in [true, true, false] {
                display.release_current();
                display.terminate().unwrap();
                assert_eq!(context.make_current(None).is_ok(), is_left);
            }
            assert_counts(display);
        });
    }
}

#[test]
#[cfg_attr(not(x86_drivers), ignore = "needs an x86-64 driver")]
fn a_drivers_only_display_keeps_the_first_value_whatever_its_habit() {
    for (habit, first) in [("none", 1), ("counts", 0)] {
        with_habit(habit, || {
            let get =
                |value| Display::get_platform(egl::PLATFORM_GBM_KHR, null(), &[(TRACK, value)]);
            let display = get(first).unwrap();
            assert_eq!(get(1 - first), Err(egl::BAD_ATTRIBUTE));
            if first == 1 { assert_counts(display) } else { assert_does_not_count(display) }
        });
    }
}

#[test]
#[cfg_attr(not(x86_drivers), ignore = "needs an x86-64 driver")]
fn an_android_display_tracks_references_unasked() {
    with_habit("no platforms", || {
        assert_counts(Display::get_platform(egl::PLATFORM_ANDROID_KHR, null(), &[]).unwrap());
    });
}

#[test]
fn the_setting_makes_every_display_count() {
    quiet().each_driver().env(SETTING, "1").env("EGL_PLATFORM", "surfaceless").run(|| {
        assert_counts(default_display());
        assert_counts(get(Some(0)).unwrap());
    });
}

#[test]
fn a_bad_setting_is_refused_in_one_line() {
    let is_refused = |text: &str| {
        assert!(text.starts_with("baton: BATON_TRACK_REFERENCES=\"yes\" is neither"), "{text}");
        assert_eq!(text.lines().count(), 1, "{text}");
    };
    Test::new().env(SETTING, "yes").stderr(is_refused).run(|| {
        assert_does_not_count(get(None).unwrap());
        assert_counts(get(Some(1)).unwrap());
    });
}

#[test]
fn the_extension_is_not_listed_to_a_wlroots_that_would_abort() {
    quiet().run(|| {
        for (version, expected) in [("-UMENDED", "not listed\n"), ("-DMENDED", "listed\n")] {
            let program = scratch().join("compositor");
            let libraries = ["-l:libwayland-server.so.0", "-l:libpixman-1.so.0", "-lEGL"];
            let flags = [&[version, "-Wl,--no-as-needed"][..], &libraries].concat();
            compile_c("tests/tests/dispatch/compositor.c", &program, &flags);
            let (code, output) = Program::start(program.to_str().unwrap()).finish();
            assert_eq!((code, output.as_str()), (Some(0), expected));
        }
    });
}
