//! Time inside the driver's own functions.

use std::ffi::{CString, c_char};
use std::process::Command;
use std::sync::atomic::{AtomicPtr, Ordering::SeqCst};

use baton_tests::egl::types::{EGLDisplay, EGLSurface};
use baton_tests::*;

use crate::gl_work::{GlFence, finish, hold_drawing, message_with, stall_in, with_rasterizer};
use crate::trace::{Trace, start_tracing};
use crate::{assert_has, messages, millis};

/// Makes `stuck_mesa.c` the only vendor. The result runs a call that is stuck in a function of the
/// vendor's until that has been reported, and returns the report.
fn stuck_vendor() -> impl Fn(&str, &dyn Fn()) -> String {
    let library = stand_in("tests/tests/diagnostics/stuck_mesa.c", "stuck_mesa.so");
    use_vendor_files(&[&vendor_file("stuck.json", scratch().join("stuck_mesa.so"))]);
    // SAFETY: the symbol is an atomic pointer, in a library that stays loaded.
    let stuck = unsafe { &**library.get::<*const AtomicPtr<c_char>>(b"STUCK").unwrap() };
    move |function, call| {
        let stick = |name: &str| stuck.store(CString::new(name).unwrap().into_raw(), SeqCst);
        stick(function);
        stall_in(function, call, || stick(""))
    }
}

fn copy_to_new_texel() {
    Texel::new();
    // SAFETY: the function takes no pointer.
    unsafe { gl().CopyTexSubImage2D(gl::TEXTURE_2D, 0, 0, 0, 0, 0, 1, 1) };
}

#[test]
fn calls_that_wait_for_drawing_are_reported_and_traced() {
    with_rasterizer().run(|| {
        start_tracing();
        let xvfb = Xvfb::start();
        let xcb = xvfb.xcb();
        let context = xcb.egl_display().context(Api::Gles);
        let surface = context.window_surface(xcb.window(16, 16));
        context.make_current(Some(surface)).unwrap();
        let calls: [(&str, &dyn Fn(Texel)); 5] = [
            ("glFinish", &|_| finish()),
            ("glReadPixels", &|texel| assert_eq!(texel.read(), 2)),
            ("glCopyTexSubImage2D", &|_| copy_to_new_texel()),
            ("glWaitSync", &|_| GlFence::flushed().server_wait()),
            ("eglSwapBuffers", &|_| surface.swap().unwrap()),
        ];
        for (function, call) in calls {
            let (rasterizer, texel) = hold_drawing();
            let report = stall_in(function, || call(texel), || rasterizer.release());
            let program = std::env::current_exe().unwrap();
            assert_has(&report, &format!("\ncalled at {}+0x", program.display()));
            assert!(!report.contains("cause:"), "{report}");
            message_with("stall over", function);
            let mut slices = Trace::own().waits().into_iter().filter(|it| it.name == function);
            assert!(slices.any(|it| it.result.is_some() && it.span.1 - it.span.0 >= 50e3));
        }
        message_with("stall: ", &format!("in eglSwapBuffers for surface {:p}\n", surface.raw()));
    });
}

#[test]
fn timed_calls_keep_their_results_and_errors_on_every_driver() {
    Test::new().each_driver().env("BATON_STALL", "1m").run(|| {
        start_tracing();
        let context = Display::headless().context(Api::Gles2);
        context.make_current(Some(context.pbuffer(1, 1))).unwrap();
        let texel = Texel::new();
        texel.paint(7);
        copy_to_new_texel();
        finish();
        assert_eq!([texel.read(), Texel(texel.0 + 1).read()], [7, 7]);
        // SAFETY: the function takes no pointer.
        unsafe { gl().Clear(u32::MAX) };
        assert_eq!(gl_error(), gl::INVALID_VALUE);
        let slices = Trace::own().waits();
        assert_eq!(slices.iter().filter(|slice| slice.name == "glReadPixels").count(), 2);
    });
}

#[test]
fn a_driver_that_is_stuck_in_any_timed_call_is_reported() {
    with_rasterizer().run(|| {
        let stuck_in = stuck_vendor();
        let context = Display::headless().context(Api::Gles);
        stuck_in("eglMakeCurrent", &|| _ = context.current());
        // SAFETY: the function has no preconditions.
        stuck_in("eglWaitClient", &|| _ = unsafe { egl().WaitClient() });
        stuck_in("glFlush", &gl_flush);
        stuck_in("glFenceSync", &|| _ = GlFence::new());
    });
}

#[test]
fn a_server_wait_for_an_unflushed_fence_is_blamed_wherever_the_driver_blocks() {
    const UNFLUSHED: &str = "likely cause: the program never flushed the fence's context";
    with_rasterizer().run(|| {
        let stuck_in = stuck_vendor();
        let context = Display::headless().context(Api::Gles).current();
        let fence = GlFence::new();
        let in_other_context = |call: &(dyn Fn() + Sync)| {
            let run = || (context.shared().current(), call()).1;
            std::thread::scope(|scope| scope.spawn(run).join().unwrap());
        };
        let stuck_in = &stuck_in;
        in_other_context(&|| {
            let report = stuck_in("glWaitSync", &|| fence.server_wait());
            assert_has(&report, &format!("in glWaitSync for {}", fence.name()));
            assert_has(&report, &format!("\n{UNFLUSHED}"));
            let cause = format!("after a server wait for {}, {UNFLUSHED}", fence.name());
            assert_has(&stuck_in("glFinish", &finish), &cause);
        });
        in_other_context(&|| assert!(!stuck_in("glFinish", &finish).contains("cause")));
        gl_flush();
        in_other_context(&|| {
            assert!(!stuck_in("glWaitSync", &|| fence.server_wait()).contains("cause"));
        });
    });
}

#[test]
fn a_swap_that_a_server_wait_holds_is_reported_once_and_traced_with_its_hold() {
    with_rasterizer().env("BATON_STALL", "300ms").run(|| {
        start_tracing();
        let context = Display::headless().context(Api::Gles);
        let (surface, sync) =
            (context.pbuffer(1, 1), crate::labelled(context.display.reusable(), c"go"));
        context.make_current(Some(surface)).unwrap();
        sync.server_wait(0).unwrap();
        stall_in("eglSwapBuffers", || surface.swap().unwrap(), || sync.signal().unwrap());
        let mut reports = messages("stall");
        reports.retain(|report| report.contains("eglSwapBuffers"));
        assert_eq!(reports.len(), 2, "{reports:?}");
        let names: Vec<_> = Trace::own().waits().into_iter().map(|slice| slice.name).collect();
        assert!(
            names
                .ends_with(&["eglSwapBuffers", "eglSwapBuffers held for \"go\""].map(String::from))
        );
    });
}

#[test]
fn a_row_of_stalls_is_cut_short_and_a_hang_after_it_is_still_reported() {
    with_rasterizer().run(|| {
        let stuck_in = stuck_vendor();
        Display::headless().context(Api::Gles).current();
        let waited = |report: String| report.split_once("has waited ").map(|it| millis(it.1));
        let waits = [(); 4].map(|()| waited(stuck_in("glFinish", &finish)).unwrap());
        assert!(waits[..3].iter().all(|wait| wait * 2.0 <= waits[3] + 10.0), "{waits:?}");
        assert_eq!(crate::stderr().matches("only if they last twice as long").count(), 1);
    });
}

#[test]
fn a_stalled_swap_on_wayland_may_have_a_hidden_window() {
    with_rasterizer().run(|| {
        let weston = Weston::start();
        let mut wayland = weston.connect();
        let (context, window) = (wayland.egl_display().context(Api::Gles), wayland.window(16, 16));
        let surface = context.window_surface(window.native());
        context.make_current(Some(surface)).unwrap();
        let (rasterizer, _) = hold_drawing();
        let report =
            stall_in("eglSwapBuffers", || surface.swap().unwrap(), || rasterizer.release());
        assert_has(&report, "\npossible cause: slow drawing, or a hidden window");
    });
}

#[test]
fn a_swap_of_a_part_is_a_frame() {
    isolated(|| {
        start_tracing();
        let _ = stuck_vendor();
        let context = Display::headless().context(Api::Gles);
        let surface = context.pbuffer(1, 1);
        context.make_current(Some(surface)).unwrap();
        let post: extern "C" fn(EGLDisplay, EGLSurface, i32, i32, i32, i32) -> u32 =
            function("eglPostSubBufferNV");
        assert_eq!(post(context.display.raw(), surface.raw(), 0, 0, 1, 0), egl::FALSE);
        assert_eq!(post(context.display.raw(), surface.raw(), 0, 0, 1, 1), egl::TRUE);
        let frames = Trace::own().marks().into_iter().filter(|it| it.track.starts_with("frames"));
        assert_eq!(Vec::from_iter(frames.map(|frame| frame.name)), ["frame 1"]);
    });
}

/// It would leave its sandbox off.
#[test]
fn the_start_of_chromiums_gpu_process_gets_no_thread() {
    let test = with_rasterizer().env("LP_NUM_THREADS", "0");
    test.env("MESA_SHADER_CACHE_DISABLE", "true").run(|| {
        let program = scratch().join("start_up");
        compile_c("tests/tests/diagnostics/start_up.c", &program, &["-lEGL", "-lGLESv2"]);
        for (argument, threads) in [("--type=gpu-process", "1 2 "), ("other", "2 2 ")] {
            let output = Command::new(&program).arg(argument).output().unwrap();
            assert_eq!(String::from_utf8_lossy(&output.stdout), threads, "{argument}");
        }
    });
}

#[test]
fn a_traced_gl_call_is_no_cancellation_point() {
    isolated(|| {
        start_tracing();
        let program = scratch().join("cancelled");
        compile_c(
            "tests/tests/diagnostics/cancelled.c",
            &program,
            &["-lEGL", "-lGLESv2", "-pthread"],
        );
        assert!(Command::new(program).status().unwrap().success());
        assert!(Trace::own().waits().iter().any(|slice| slice.name == "glFinish"));
    });
}
