//! `--device`, and the devices in `baton info`.

use baton_tests::{Driver, FakeVendor, Test, isolated};
use serde_json::json;

use crate::invocation::*;

#[test]
fn info_lists_each_device_by_what_the_flag_takes() {
    isolated(|| {
        let gpus = FakeVendor::gpus_and_mesa();
        let devices = json(0, &mut baton(&["info"]))["devices"].take();
        let names = ["renderD902", "card92", "gpus"];
        let expected =
            json!({"number": 2, "names": names, "driver": gpus.library, "is_default": false});
        assert_eq!(devices[2], expected);

        let text = expect(0, &mut baton(&["info", "--device", "card92"])).stdout;
        assert_has(&text, "Device 1       renderD901 card91 gpus\n");
        assert_has(&text, "Device 2       renderD902 card92 gpus (the default display)\n");
        assert_has(&text, "Display default: EGL 1.5, gpus");
    });
}

#[test]
fn an_unchanged_program_gets_the_device_and_the_flag_overrides_the_setting() {
    isolated(|| {
        FakeVendor::gpus_and_mesa();
        for (device, vendor) in [("1", "gpus"), ("software", "Mesa Project")] {
            let mut command = baton(&["run", "--device", device, "--", "python3", "-c", VENDOR]);
            assert_eq!(expect(0, command.env("BATON_DEVICE", "99")).stdout.trim(), vendor);
        }
    });
}

/// Opens libEGL by its name for linking, as Python's bindings do.
const VENDOR: &str = "
from ctypes import *
egl = CDLL('libEGL.so')
egl.eglGetDisplay.restype, egl.eglQueryString.restype = c_void_p, c_char_p
display = c_void_p(egl.eglGetDisplay(None))
egl.eglInitialize(display, None, None)
print(egl.eglQueryString(display, 0x3053).decode())
";

#[test]
fn an_unknown_device_is_refused_in_a_line_that_lists_them() {
    isolated(|| {
        FakeVendor::gpus_and_mesa();
        for line in ["run --device 99 echo started", "info --device gpu", "check --device 0"] {
            let said = expect(2, &mut baton(&Vec::from_iter(line.split(' '))));
            assert_eq!((said.stdout.as_str(), said.stderr.lines().count()), ("", 1));
            assert_has(&said.stderr, "the devices are 0: renderD900 card90 gpus; 1: ");
        }
        assert_has(&expect(2, &mut baton(&["run", "--device", " ", "true"])).stderr, "--device");
        // A bad setting must not keep `info` from showing what is wrong.
        let text = expect(0, baton(&["info"]).env("BATON_DEVICE", "gpu")).stdout;
        assert_has(&text, "Display default: not available: no usable device for BATON_DEVICE");
    });
}

#[test]
fn check_runs_both_libraries_on_the_device() {
    isolated(|| {
        // The fake GPU has no reusable syncs, and Mesa has.
        FakeVendor::gpus_and_mesa();
        let output = baton(&["check", "--device", "1"]).output().unwrap();
        let table = String::from_utf8(output.stdout).unwrap();
        let row = table.lines().find(|line| line.starts_with("status ")).unwrap();
        assert!(row.split_whitespace().rev().take(2).eq(["missing", "ok"]), "{table}");
    });
}

#[test]
#[cfg_attr(not(x86_drivers), ignore = "needs an x86-64 driver")]
fn a_driver_without_devices_takes_only_auto() {
    Test::new().drivers(&[Driver::SwiftShader]).run(|| {
        let said = expect(2, &mut baton(&["run", "--device", "0", "true"]));
        assert_has(&said.stderr, "the driver lists no devices");
        let info = json(0, &mut baton(&["info", "--device", "auto"]));
        assert_eq!(info["devices"], json!([]));
        assert_eq!(member(&info["displays"], "platform", "default")["vendor"], "Google Inc.");
    });
}
