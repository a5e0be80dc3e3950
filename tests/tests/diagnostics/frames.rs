//! Frames, and why they were late.

use std::thread;
use std::time::Duration;

use baton_tests::*;

use crate::gl_work::{GlFence, finish, hold_drawing, message_with, stall_in, with_rasterizer};
use crate::trace::{Slice, Trace, start_tracing};
use crate::{assert_has, messages, name_thread};

/// Long enough for the calls of an empty frame to be a small part of it on a busy machine.
const PAUSE: Duration = Duration::from_millis(400);

/// A current pbuffer that has had its first frame.
fn swapped_surface() -> (Context, Surface) {
    let context = Display::headless().context(Api::Gles);
    let surface = context.pbuffer(1, 1);
    context.make_current(Some(surface)).unwrap();
    surface.swap().unwrap();
    (context, surface)
}

fn report_on_frame(number: u32) -> String {
    message_with("late frame", &format!(": frame {number} of surface "))
}

fn track(name: &str) -> Vec<Slice> {
    Trace::own().marks().into_iter().filter(|slice| slice.track == name).collect()
}

fn release_after_a_pause(rasterizer: &Rasterizer) {
    thread::sleep(PAUSE);
    rasterizer.release();
}

#[test]
fn a_late_frame_names_the_call_that_took_the_time() {
    with_rasterizer().run(|| {
        start_tracing();
        let (_, surface) = swapped_surface();
        let (rasterizer, texel) = hold_drawing();
        surface.swap().unwrap();
        stall_in("glReadPixels", || _ = texel.read(), || release_after_a_pause(&rasterizer));
        surface.swap().unwrap();

        let report = report_on_frame(3);
        assert_has(&report, &format!("of surface {:p} took ", surface.raw()));
        assert_has(&report, &format!(" on thread {} ", thread_id()));
        let cause = report.lines().nth(1).unwrap();
        let program = std::env::current_exe().unwrap();
        assert_has(cause, &format!("s in glReadPixels at {}+0x", program.display()));
        let frame = &track(&format!("frames of surface {:p}", surface.raw()))[2];
        assert_eq!(frame.name, "late frame 3");
        assert_has(frame.arguments["cause"].as_str().unwrap(), cause);
    });
}

#[test]
fn a_late_frame_names_a_slow_upload() {
    with_rasterizer().run(|| {
        start_tracing();
        let (_, surface) = swapped_surface();
        let (rasterizer, _) = hold_drawing();
        surface.swap().unwrap();
        thread::scope(|scope| {
            scope.spawn(|| release_after_a_pause(&rasterizer));
            let (target, pixel) = (gl::TEXTURE_2D, [0_u8; 4].as_ptr().cast());
            // SAFETY: the texel is bound, and the constant has one pixel.
            unsafe {
                gl().TexSubImage2D(target, 0, 0, 0, 1, 1, gl::RGBA, gl::UNSIGNED_BYTE, pixel)
            };
        });
        surface.swap().unwrap();
        assert_has(report_on_frame(3).lines().nth(1).unwrap(), " in glTexSubImage2D at ");
        assert!(Trace::own().marks().iter().any(|slice| slice.name == "glTexSubImage2D"));
    });
}

#[test]
fn a_late_frame_names_a_wait_that_another_thread_is_still_in() {
    with_rasterizer().run(|| {
        let (context, surface) = swapped_surface();
        let _waiter = crate::waiter(c"decode", context.display.reusable());
        surface.swap().unwrap();
        thread::sleep(PAUSE);
        surface.swap().unwrap();
        assert_has(&report_on_frame(3), "\"decode\" spent ");
    });
}

#[test]
fn a_late_frame_says_so_if_no_call_took_the_time() {
    with_rasterizer().run(|| {
        let (context, surface) = swapped_surface();
        // Two looks at a sync, with other work between them, are no polling.
        let sync = context.display.reusable();
        finish();
        assert!(!sync.is_signaled());
        thread::sleep(PAUSE);
        assert!(!sync.is_signaled());
        surface.swap().unwrap();
        let report = report_on_frame(2);
        assert_has(&report, "\nno timed call of this thread took the time: it ran for ");
        assert_has(&report, "and was idle or kept waiting for ");
        assert!(!crate::stderr().contains("poll"));
    });
}

#[test]
fn a_late_frame_names_another_threads_long_call() {
    with_rasterizer().run(|| {
        let (context, surface) = swapped_surface();
        thread::scope(|scope| {
            let (ready, go) = (context.display.reusable(), context.display.reusable());
            let worker = scope.spawn(move || {
                name_thread(c"canvas");
                context.shared().current();
                let (rasterizer, _) = hold_drawing();
                ready.signal().unwrap();
                go.wait(egl::FOREVER).unwrap();
                stall_in("glFinish", finish, || release_after_a_pause(&rasterizer));
            });
            ready.wait(egl::FOREVER).unwrap();
            surface.swap().unwrap();
            go.signal().unwrap();
            worker.join().unwrap();
        });
        surface.swap().unwrap();
        let report = report_on_frame(3);
        assert_has(&report, "\nno timed call of this thread took the time");
        let meanwhile = report.lines().find(|line| line.starts_with("meanwhile")).expect(&report);
        assert_has(meanwhile, "\"canvas\" spent ");
        assert_has(meanwhile, " in glFinish at ");
    });
}

#[test]
fn a_late_frame_names_the_polling_that_filled_it() {
    with_rasterizer().run(|| {
        let (_, surface) = swapped_surface();
        let (rasterizer, _) = hold_drawing();
        let fence = GlFence::flushed();
        surface.swap().unwrap();
        thread::scope(|scope| {
            scope.spawn(|| release_after_a_pause(&rasterizer));
            eventually("the fence signals", || fence.is_signaled());
        });
        surface.swap().unwrap();
        assert_has(report_on_frame(3).lines().nth(1).unwrap(), " in polls of a sync: ");
    });
}

#[test]
fn a_row_of_late_frames_is_cut_short() {
    Test::new().env("BATON_STALL", "150ms").run(|| {
        let (_, surface) = swapped_surface();
        for _ in 0..6 {
            thread::sleep(PAUSE / 2);
            (0..2).for_each(|_| surface.swap().unwrap());
        }
        let reports = messages("late frame");
        assert_eq!(reports.len(), 3, "{reports:#?}");
        assert_has(&reports[2], "are not reported until");

        (0..10).for_each(|_| surface.swap().unwrap());
        thread::sleep(PAUSE / 2);
        surface.swap().unwrap();
        report_on_frame(24);
    });
}

#[test]
fn each_surface_has_a_track_of_its_frames_and_a_failed_swap_is_none() {
    Test::new().env("BATON_STALL", "1m").stderr(|text| assert_eq!(text, "")).run(|| {
        start_tracing();
        let (context, first) = swapped_surface();
        let second = context.pbuffer(1, 1);
        assert!(second.swap().is_err());
        (0..2).for_each(|_| first.swap().unwrap());
        context.make_current(Some(second)).unwrap();
        second.swap().unwrap();
        let frames = track(&format!("frames of surface {:p}", first.raw()));
        assert_eq!(
            Vec::from_iter(frames.iter().map(|it| &it.name)),
            ["frame 1", "frame 2", "frame 3"]
        );
        assert!(frames.windows(2).all(|pair| (pair[0].span.1 - pair[1].span.0).abs() < 0.01));
        assert_eq!(track(&format!("frames of surface {:p}", second.raw())).len(), 1);

        // A new surface starts afresh, also if it has the handle of an old one.
        first.destroy().unwrap();
        let third = context.pbuffer(1, 1);
        context.make_current(Some(third)).unwrap();
        third.swap().unwrap();
        let frames = track(&format!("frames of surface {:p}", third.raw()));
        assert_eq!(frames.last().unwrap().name, "frame 1");
    });
}

#[test]
fn a_wayland_window_has_the_time_at_which_each_frame_was_shown() {
    isolated(|| {
        start_tracing();
        let weston = Weston::start();
        let mut wayland = weston.connect();
        let context = wayland.egl_display().context(Api::Gles);
        let window = wayland.window(16, 16);
        let surface = context.window_surface(window.native());
        context.make_current(Some(surface)).unwrap();
        (0..8).for_each(|_| surface.swap().unwrap());

        let shown = track(&format!("screen of surface {:p}", surface.raw()));
        let swaps = Trace::own().waits();
        let swaps = Vec::from_iter(swaps.iter().filter(|slice| slice.name == "eglSwapBuffers"));
        assert!(shown.len() >= 5, "{shown:?}");
        for (index, frame) in shown.iter().enumerate().take(5) {
            assert_eq!(frame.name, format!("frame {} shown", index + 1));
            assert!((swaps[index].span.0..swaps[index + 3].span.1).contains(&frame.span.0));
        }
    });
}
