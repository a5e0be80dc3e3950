//! `baton info`.

use std::fs;

use baton_tests::{Driver, Test, Weston, Xvfb, dist, isolated, scratch};
use serde_json::{Value, json};

use crate::invocation::*;

fn extension<'a>(owner: &'a Value, name: &str) -> &'a Value {
    member(&owner["extensions"], "name", name)
}

#[test]
fn each_extension_has_its_source_or_the_reason_for_its_absence() {
    isolated(|| {
        let _servers = (Xvfb::start().exported(), Weston::start().exported());
        let info = json(0, &mut baton(&["info"]));
        assert_eq!(member(&info["drivers"], "library", "libEGL_mesa.so.0")["kind"], "glvnd");
        assert_eq!(
            member(&info["client_extensions"], "name", "EGL_BATON_keyed_mutex")["source"],
            "baton"
        );
        let [x11, wayland, surfaceless] =
            ["x11", "wayland", "surfaceless"].map(|it| member(&info["displays"], "platform", it));

        assert_eq!(extension(x11, "EGL_KHR_create_context")["source"], "driver");
        let (reusable, own) = ("EGL_KHR_reusable_sync", "EGL_BATON_sync_fd");
        assert_eq!(extension(x11, reusable)["driver_has_it"], true);
        assert_eq!(
            *extension(x11, own),
            json!({"name": own, "source": "baton", "driver_has_it": false})
        );
        let frames = [x11, wayland, surfaceless].map(|it| extension(it, "EGL_BATON_frame_sync"));
        assert_eq!(frames.map(|it| &it["source"]), ["baton", "baton", "missing"]);

        for api in 0..2 {
            let fences =
                [x11, wayland].map(|it| extension(&it["contexts"][api], "GL_EXT_x11_sync_object"));
            assert_eq!(fences.map(|it| &it["source"]), ["baton", "missing"]);
            assert_has(fences[1]["reason"].as_str().unwrap(), "X11");
            // An extension that the GL layer has gained must not pass for the driver's.
            for listed in x11["contexts"][api]["extensions"].as_array().unwrap() {
                assert!(
                    listed["source"] == "baton" || !listed["name"].to_string().contains("BATON")
                );
            }
        }
        assert_eq!(extension(&x11["contexts"][0], "GL_ARB_sync")["source"], "driver");
    });
}

#[test]
fn an_old_desktop_context_gets_its_syncs_from_baton() {
    isolated(|| {
        let old =
            [("MESA_GL_VERSION_OVERRIDE", "2.1"), ("MESA_EXTENSION_OVERRIDE", "-GL_ARB_sync")];
        let info = json(0, baton(&["info"]).envs(old));
        let context = &member(&info["displays"], "platform", "surfaceless")["contexts"][0];
        assert_eq!(extension(context, "GL_ARB_sync")["source"], "baton");
    });
}

#[test]
fn the_core_comes_with_its_device_or_its_reason() {
    isolated(|| {
        let core = json(0, &mut baton(&["info"]))["core"].take();
        assert_eq!(core["name"], "vulkan");
        assert_ne!(core["device"].as_str().unwrap(), "");
        let core = json(0, &mut baton(&["info", "--core", "host"]))["core"].take();
        assert_eq!(core, json!({"name": "host", "reason": "BATON_CORE=host"}));
        let core = json(0, baton(&["info"]).env("VK_ICD_FILENAMES", "absent.json"))["core"].take();
        assert_eq!(core["name"], "host");
        assert_has(core["reason"].as_str().unwrap(), "lvp, is not installed");
    });
}

#[test]
fn the_text_says_what_is_missing_and_why() {
    isolated(|| {
        let text = expect(0, &mut baton(&["info"])).stdout;
        assert_has(&text, "Display x11: not available: DISPLAY is not set");
        assert_has(&text, "missing: needs an X11 display");
        assert_has(&text, "server waits return at once");
        assert!(!text.contains("EGL_KHR_create_context "));
        assert_has(&expect(0, &mut baton(&["info", "--all"])).stdout, "EGL_KHR_create_context ");
    });
}

#[test]
#[cfg_attr(not(x86_drivers), ignore = "needs an x86-64 driver")]
fn a_monolithic_driver_is_shown_with_what_baton_adds() {
    Test::new().drivers(&[Driver::SwiftShader]).run(|| {
        let _server = Xvfb::start().exported();
        let info = json(0, &mut baton(&["info"]));
        assert_eq!(info["drivers"][0]["kind"], "monolithic");
        assert_has(info["drivers"][0]["server_waits_block"].as_str().unwrap(), "own GL library");
        assert_has(&expect(0, &mut baton(&["info"])).stdout, "server waits block the caller: ");
        assert_has(info["core"]["reason"].as_str().unwrap(), "does not tell which device");
        let display = member(&info["displays"], "platform", "default");
        assert!(display["version"].as_str().unwrap().starts_with("1.4"));
        assert_eq!(extension(display, "EGL_KHR_reusable_sync")["driver_has_it"], false);
        assert_eq!(extension(&display["contexts"][0], "GL_BATON_keyed_mutex")["source"], "missing");
    });
}

#[test]
fn the_systems_library_is_found_past_any_copy_of_baton() {
    isolated(|| {
        let plain = json(0, &mut baton(&["info"]))["system_library"].take();
        fs::copy(library(), scratch().join("libEGL.so.1")).unwrap();
        let path = std::env::join_paths([scratch(), dist().join("lib")]).unwrap();
        assert_eq!(json(0, baton(&["info"]).env("LD_LIBRARY_PATH", path))["system_library"], plain);
        let found = fs::canonicalize(plain.as_str().unwrap()).unwrap();
        assert!(found.ends_with("libEGL.so.1.1.0"), "{found:?} is not libglvnd's");
    });
}

#[test]
fn having_no_driver_is_a_failure_that_names_what_was_tried() {
    isolated(|| {
        fs::write(scratch().join("broken.json"), "{").unwrap();
        let said = expect(1, baton(&["info"]).env("__EGL_VENDOR_LIBRARY_DIRS", scratch()));
        assert_has(&said.stdout, "broken.json: not JSON");
        assert_has(&said.stderr, "no usable EGL driver");
        let said = expect(1, baton(&["check"]).env("__EGL_VENDOR_LIBRARY_DIRS", scratch()));
        assert_has(&said.stderr, "broken.json: not JSON");
    });
}
