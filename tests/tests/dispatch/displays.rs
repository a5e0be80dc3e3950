//! What `eglGetDisplay` makes of a native handle.

use std::ffi::c_void;
use std::ptr;

use baton_tests::*;
use rustix::mm::{MapFlags, MprotectFlags, ProtFlags, mmap, mmap_anonymous, mprotect};

/// Checks that `eglGetDisplay` finds the platform, and that frames can be shown on `window`.
fn is_recognised(platform: u32, native: *const c_void, window: usize) {
    let display = Display::get(native).expect("the handle is recognised").initialized();
    assert_eq!(Display::get_platform(platform, native, &[]), Ok(display));
    let context = display.context(Api::Gles);
    let surface = context.window_surface(window);
    context.make_current(Some(surface)).unwrap();
    (0..3).for_each(|_| surface.swap().unwrap());
    assert_eq!(display.reusable().wait(0), Ok(egl::TIMEOUT_EXPIRED));
    display.release_current();
    surface.destroy().unwrap();
    display.terminate().unwrap();
}

#[test]
fn xlib_and_wayland_displays_are_told_apart_in_one_process() {
    on_each_library(|| {
        let (xvfb, weston) = (Xvfb::start(), Weston::start());
        let (xlib, mut wayland) = (xvfb.xlib(), weston.connect());
        let window = wayland.window(32, 32);
        is_recognised(egl::PLATFORM_X11_KHR, xlib.display.cast(), xlib.window(32, 32));
        is_recognised(egl::PLATFORM_WAYLAND_KHR, wayland.native(), window.native());
    });
}

#[test]
fn an_xcb_connection_is_recognised() {
    Test::new().stderr(|text| assert_eq!(text, "")).run(|| {
        let xvfb = Xvfb::start();
        let xcb = xvfb.xcb();
        let native = xcb.connection.get_raw_xcb_connection();
        is_recognised(egl::PLATFORM_XCB_EXT, native, xcb.window(32, 32));
    });
}

#[test]
fn a_vendor_may_recognise_a_handle_of_its_own() {
    on_each_library(|| {
        use_vendor_files(&[&mesa_vendor_file(), &FakeVendor::copy("fake").file]);
        let display = Display::get(baton_fake_vendor::NATIVE_DISPLAY as _).unwrap().initialized();
        assert_eq!(display.string(egl::VENDOR).unwrap(), "fake");
    });
}

#[test]
fn an_unknown_platform_is_refused() {
    on_each_library(|| {
        for platform in [0, egl::NONE, 0x7777] {
            assert_eq!(Display::get_platform(platform, ptr::null(), &[]), Err(egl::BAD_PARAMETER));
        }
    });
}

#[test]
fn the_ext_function_gives_the_same_displays_and_passes_attributes_on() {
    on_each_library(|| {
        let xvfb = Xvfb::start();
        let native = xvfb.xlib().display.cast::<c_void>();
        let (platform, screen) = (egl::PLATFORM_X11_KHR, egl::PLATFORM_X11_SCREEN_KHR);
        // SAFETY: the display is open, and the list is terminated.
        let get = |name| unsafe {
            checked(egl().GetPlatformDisplayEXT(platform, native, ints(&[(name, 0)]).as_ptr()))
        };
        let core = Display::get_platform(platform, native, &[(screen, 0)]).unwrap();
        assert_eq!(get(screen), Ok(core.raw()));
        assert_eq!(get(egl::WIDTH), Err(egl::BAD_ATTRIBUTE));
    });
}

#[test]
fn a_pointer_to_anything_else_gives_no_display() {
    Test::new().stderr(|text| assert_eq!(text, "")).run(|| {
        // With their libraries loaded, each platform has to look at the pointer.
        let (xvfb, weston) = (Xvfb::start(), Weston::start());
        let _clients = (xvfb.xlib(), xvfb.xcb(), weston.connect());
        let (page, readable) = (rustix::param::page_size(), ProtFlags::READ | ProtFlags::WRITE);
        let empty_file = tempfile::tempfile().unwrap();
        // SAFETY: the mappings are new, and this test never reads them.
        let (guard, beyond_the_file) = unsafe {
            let pages = mmap_anonymous(ptr::null_mut(), 2 * page, readable, MapFlags::PRIVATE);
            let guard = pages.unwrap().byte_add(page);
            mprotect(guard, page, MprotectFlags::empty()).unwrap();
            let file = mmap(ptr::null_mut(), page, readable, MapFlags::SHARED, &empty_file, 0);
            (guard as usize, file.unwrap() as usize)
        };
        let mut random = fastrand::Rng::with_seed(1);
        let noise: Vec<usize> = (0..8192).map(|_| random.usize(..)).collect();
        let (zeros, to_guard) = (vec![0_usize; 8192], vec![guard; 8192]);

        let mut pointers = vec![1, 8, 4096, usize::MAX, usize::MAX - 7, usize::MAX / 2 + 1];
        pointers.extend([guard, guard - 1, guard - 8, guard - 64, beyond_the_file]);
        pointers.extend([&noise, &zeros, &to_guard].map(|words| words.as_ptr() as usize));
        pointers.extend([noise.as_ptr() as usize + 3, take_error as *const () as usize]);
        pointers.extend(&noise[..100]);
        for pointer in pointers {
            assert_eq!(Display::get(pointer as _), None, "{pointer:#x}");
            // EGL 1.5, section 3.2: no error condition is raised.
            assert_eq!(take_error(), egl::SUCCESS);
        }
    });
}

#[test]
fn an_empty_list_and_no_list_reach_the_driver_as_they_are() {
    for test in [Test::new(), Test::new().system_egl()] {
        test.run(|| {
            let [none, empty] = [std::ptr::null(), [egl::NONE as isize].as_ptr()].map(|list| {
                // SAFETY: the list is null or ends with `EGL_NONE`.
                unsafe {
                    egl().GetPlatformDisplay(
                        egl::PLATFORM_SURFACELESS_MESA,
                        std::ptr::null_mut(),
                        list,
                    )
                }
            });
            assert!(!none.is_null() && !empty.is_null() && none != empty);
        });
    }
}
