//! `BATON_DEVICE`: a device as the default display.

use std::ffi::CString;
use std::fs;
use std::os::unix::fs::symlink;
use std::path::Path;
use std::ptr::{null, null_mut};

use baton_tests::egl::types::{EGLConfig, EGLint};
use baton_tests::*;

use crate::devices::{devices, extensions};
use crate::habits::{default_display, make_current};

const SETTING: &str = "BATON_DEVICE";

fn woken(gpus: &FakeVendor) -> Vec<usize> {
    let calls = gpus.take_calls();
    calls.iter().filter_map(|call| call.strip_prefix("wake ")?.parse().ok()).collect()
}

#[track_caller]
fn assert_default_is_device(number: usize) {
    let display = default_display();
    assert_eq!((take_error(), default_display()), (egl::SUCCESS, display));
    assert_eq!(display.string(egl::VENDOR), Err(egl::NOT_INITIALIZED));
    assert_eq!(
        Display::get_platform(egl::PLATFORM_DEVICE_EXT, devices()[number], &[]),
        Ok(display)
    );
}

fn first_config(display: Display, list: *const EGLint) -> Option<EGLConfig> {
    let (mut config, mut count) = (null(), 0);
    // SAFETY: the list is null or terminated, and the other pointers are to locals.
    checked(unsafe { egl().ChooseConfig(display.raw(), list, &mut config, 1, &mut count) })
        .unwrap();
    (count == 1).then_some(config)
}

#[test]
fn a_program_that_only_knows_the_default_display_draws_with_no_window_system() {
    quiet().each_driver().env(SETTING, "auto").run(|| {
        let display = default_display().initialized();
        make_current(display);
        let mut pixel = [0_u8; 4];
        // SAFETY: a context is current, and there is room for one pixel.
        unsafe {
            gl().ClearColor(0.0, 1.0, 0.0, 1.0);
            gl().Clear(gl::COLOR_BUFFER_BIT);
            gl().ReadPixels(0, 0, 1, 1, gl::RGBA, gl::UNSIGNED_BYTE, pixel.as_mut_ptr().cast());
        }
        assert_eq!(pixel, [0, 255, 0, 255]);
    });
}

#[test]
fn a_list_that_names_no_kind_of_surface_finds_a_config() {
    quiet().env(SETTING, "software").run(|| {
        let display = default_display().initialized();
        let es2 = ints(&[(egl::RENDERABLE_TYPE, egl::OPENGL_ES2_BIT as _)]);
        for list in [null(), ints(&[]).as_ptr(), es2.as_ptr()] {
            let config = first_config(display, list).expect("a config");
            // SAFETY: the config is the display's, and the list may be null.
            checked(unsafe { egl().CreatePbufferSurface(display.raw(), config, null()) }).unwrap();
        }
        let windows = ints(&[(egl::SURFACE_TYPE, egl::WINDOW_BIT as _)]);
        assert_eq!(first_config(display, windows.as_ptr()), None);
        assert_eq!(first_config(Display::headless(), es2.as_ptr()), None, "another display");
        // SAFETY: the specification defines the error for a null count.
        let no_count =
            unsafe { egl().ChooseConfig(display.raw(), null(), null_mut(), 0, null_mut()) };
        assert_eq!(checked(no_count), Err(egl::BAD_PARAMETER));
    });
}

#[test]
fn the_setting_comes_before_servers_and_egl_platform_but_leaves_named_displays_alone() {
    quiet().env(SETTING, "software").env("EGL_PLATFORM", "x11").run(|| {
        let xvfb = Xvfb::start().exported();
        assert_default_is_device(devices().len() - 1);
        let xlib = xvfb.xlib();
        let context = Display::get(xlib.display.cast()).unwrap().initialized().context(Api::Gles);
        context.make_current(Some(context.window_surface(xlib.window(8, 8)))).unwrap();
        assert_ne!(Display::open(egl::PLATFORM_X11_KHR, null()), default_display());
    });
}

#[test]
fn a_number_or_name_chooses_the_device_and_wakes_no_other() {
    for (value, number, expected) in [
        ("2", 2, &[2][..]),
        (" 01\r", 1, &[1]),
        ("renderD902", 2, &[2]),
        ("CARD91", 1, &[1]),
        ("gpus", 1, &[0, 1]),
        ("Auto", 1, &[0, 1]),
    ] {
        quiet().env(SETTING, value).run(|| {
            let gpus = FakeVendor::gpus_and_mesa();
            assert_default_is_device(number);
            assert_eq!(woken(&gpus), expected);
        });
    }
}

#[test]
fn a_path_may_be_any_link_to_the_node() {
    quiet().run(|| {
        let (gpus, link) = (FakeVendor::gpus_and_mesa(), scratch().join("by-path"));
        fs::write(scratch().join("renderD902"), "").unwrap();
        symlink("renderD902", &link).unwrap();
        set_env(SETTING, link);
        assert_default_is_device(2);
        assert_eq!(woken(&gpus), [2]);
    });
}

#[test]
fn later_vendors_are_not_asked_for_their_devices() {
    for (value, is_asked) in [("0", false), ("llvmpipe", false), ("card92", true)] {
        quiet().env(SETTING, value).run(|| {
            let gpus = FakeVendor::copy("gpus");
            use_vendor_files(&[&mesa_vendor_file(), &gpus.file]);
            default_display().initialized();
            assert_eq!(gpus.take_calls().contains(&"eglQueryDevicesEXT".into()), is_asked);
        });
    }
}

#[test]
fn auto_takes_any_gpu_before_the_software_device() {
    quiet().env(SETTING, "auto").run(|| {
        use_vendor_files(&[&mesa_vendor_file(), &FakeVendor::copy("gpus").file]);
        let is_software = |device: &_| extensions(*device).unwrap().contains("device_software");
        let software = devices().into_iter().find(is_software).unwrap();
        let display = default_display().initialized();
        assert_ne!(Display::get_platform(egl::PLATFORM_DEVICE_EXT, software, &[]), Ok(display));
    });
}

#[test]
fn a_driver_may_ask_for_the_default_display_while_its_device_is_tried() {
    extern "C" fn ask(event: baton_fake_vendor::Event) {
        if event == baton_fake_vendor::Event::Enter {
            default_display();
        }
    }
    quiet().env(SETTING, "1").deadline(20).run(|| {
        let gpus = FakeVendor::gpus_and_mesa();
        assert!(!client_extensions().is_empty());
        gpus.observe(ask);
        assert_default_is_device(1);
    });
}

#[test]
fn without_the_setting_no_device_is_looked_at() {
    quiet().env(SETTING, "").env("EGL_PLATFORM", "surfaceless").run(|| {
        let gpus = FakeVendor::gpus_and_mesa();
        assert_eq!(default_display(), Display::headless());
        assert!(!gpus.take_calls().contains(&"eglQueryDevicesEXT".into()));
    });
}

#[test]
fn an_unusable_device_gives_no_display_and_one_line_that_lists_them_all() {
    let unknown = ["99", "-1", "1,2", "gpu", "card9", "/absent", "a\nb", "99999999999999999999"];
    for value in unknown.into_iter().chain(["0"]) {
        let is_listed = |text: &str| {
            let start = format!("baton: no usable device for {SETTING}={value:?} (");
            assert!(text.starts_with(&start) && text.lines().count() == 1, "{text}");
            assert!(text.contains("; 2: renderD902 card92 gpus; 3: "), "{text}");
            assert!(text.contains("software llvmpipe mesa"), "{text}");
            assert_eq!(text.contains("cannot be initialized"), value == "0", "{text}");
        };
        Test::new().env(SETTING, value).env("EGL_PLATFORM", "surfaceless").stderr(is_listed).run(
            || {
                let gpus = FakeVendor::gpus_and_mesa();
                for _ in 0..2 {
                    assert_eq!(Display::get(egl::DEFAULT_DISPLAY), None);
                    assert_eq!(take_error(), egl::BAD_PARAMETER);
                }
                assert_eq!(woken(&gpus).is_empty(), value != "0");
                Display::headless();
            },
        );
    }
}

/// Hides `/sys/class` from this thread, and describes a laptop's GPUs there.
fn pretend_to_be_a_laptop() {
    // SAFETY: this only gives the thread mounts of its own.
    assert_eq!(unsafe { libc::unshare(libc::CLONE_NEWNS) }, 0);
    let class = scratch().join("class");
    for (node, address, vendor, driver, boots) in [
        ("renderD901", "0000:01:00.0", "0x1002", "amdgpu", 0),
        ("renderD902", "0000:00:02.0", "0x8086", "i915", 1),
    ] {
        let [node, device, driver] =
            [&format!("drm/{node}"), address, driver].map(|name| class.join(name));
        [&node, &device, &driver].iter().for_each(|folder| fs::create_dir_all(folder).unwrap());
        fs::write(device.join("vendor"), format!("{vendor}\n")).unwrap();
        fs::write(device.join("boot_vga"), format!("{boots}\n")).unwrap();
        symlink(driver, device.join("driver")).unwrap();
        symlink(device, node.join("device")).unwrap();
    }
    let mount = |from: &Path, to: &str, flags| {
        let [from, to] = [from.to_str().unwrap(), to].map(|it| CString::new(it).unwrap());
        // SAFETY: both are terminated strings.
        assert_eq!(unsafe { libc::mount(from.as_ptr(), to.as_ptr(), null(), flags, null()) }, 0);
    };
    mount(Path::new("none"), "/", libc::MS_REC | libc::MS_PRIVATE);
    mount(&class, "/sys/class", libc::MS_BIND);
}

#[test]
#[ignore = "needs root: make root-test"]
fn sysfs_names_the_gpus_and_auto_lets_a_laptops_second_one_sleep() {
    for (value, number) in
        [("auto", 2), ("amd", 1), ("Intel", 2), ("i915", 2), ("0000:01:00.0", 1), ("00:02.0", 2)]
    {
        quiet().env(SETTING, value).run(|| {
            pretend_to_be_a_laptop();
            let gpus = FakeVendor::gpus_and_mesa();
            assert_default_is_device(number);
            assert_eq!(woken(&gpus), [number]);
        });
    }
}
