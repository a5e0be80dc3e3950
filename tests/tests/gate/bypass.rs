//! Where a GL call could get round the gate, the server wait blocks.

use baton_tests::*;
use libloading::Library;

use crate::scene::*;

fn assert_the_call_blocks() {
    let display = Display::headless();
    let sync = display.reusable();
    let waiter = held_in(display.context(Api::Gles), || (), move |()| sync.server_wait(0));
    sync.pulse().unwrap();
    assert_eq!(waiter.join(), Ok(()));
}

#[test]
#[cfg_attr(not(x86_drivers), ignore = "needs an x86-64 driver")]
fn over_a_monolithic_driver() {
    quiet().drivers(&[Driver::SwiftShader, Driver::Angle]).run(assert_the_call_blocks);
}

#[test]
fn in_a_new_context_once_a_gl_library_is_loaded_that_is_not_libglvnds() {
    in_a_context(|context| {
        // SAFETY: libglvnd's libraries may be loaded at any time.
        let _systems = ["libGLESv2.so.2", "libOpenGL.so.0", "libGL.so.1"]
            .map(|name| unsafe { Library::new(name) }.unwrap());
        awaited(context.display).signal().unwrap();
        draw();
        stand_in("tests/fakes/own_gles.c", "libGLESv1_CM.so.1");
        assert_the_call_blocks();
    });
}

#[test]
fn with_the_preload_library() {
    quiet()
        .env("LD_PRELOAD", dist().join("lib/libbaton-gl-preload.so"))
        .run(assert_the_call_blocks);
}
