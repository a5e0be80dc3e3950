//! piglit's tests of EGL_ANDROID_native_fence_sync, which use sw_sync.

use std::env;

use baton_tests::*;

/// The board shows the host's libraries in `/usr/lib`.
const PIGLIT: &str = "/usr/lib/piglit";
const SUBTESTS: usize = 11;

#[test]
#[ignore = "needs a board: vkms virgl"]
fn piglits_native_fence_tests_pass() {
    on_each_library(|| {
        let shim = scratch().join("any_surface.so");
        compile_c("tests/tests/virtual_board/any_surface.c", &shim, &["-shared", "-fPIC"]);
        // One subtest needs a second display, and looks for it on X11.
        let _server = Xvfb::start().exported();
        let libraries = env::var("LD_LIBRARY_PATH").unwrap();
        set_env("LD_LIBRARY_PATH", format!("{PIGLIT}/lib:{libraries}"));
        set_env("LD_PRELOAD", shim);
        set_env("EGL_PLATFORM", "surfaceless");
        let line = format!("{PIGLIT}/bin/egl_khr_fence_sync android_native -auto");
        let (code, output) = Program::start(&line).finish();
        assert_eq!((code, output.matches(r#" : "pass"}}"#).count()), (Some(0), SUBTESTS));
    });
}
