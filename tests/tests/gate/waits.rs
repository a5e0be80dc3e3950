//! When a server wait begins and ends.

use std::io::{Read, Write, pipe};
use std::thread::sleep;
use std::time::Duration;

use baton_tests::kernel::readable;
use baton_tests::*;

use crate::scene::*;

const RELEASES: [fn(EglSync) -> EglResult<()>; 3] =
    [EglSync::signal, EglSync::pulse, EglSync::destroy];

#[test]
fn a_thread_waits_then_signals_pulses_or_destroys_then_draws() {
    in_a_context(|context| {
        for display in [Family::Core, Family::Khr].map(|family| context.display.through(family)) {
            for release in RELEASES {
                release(awaited(display)).unwrap();
                draw();
            }
        }
    });
}

#[test]
fn so_it_does_in_gl_also_when_the_gl_sync_is_deleted() {
    in_a_context(|context| {
        for release in RELEASES {
            let sync = context.display.reusable();
            let twin = twin_of(sync);
            // SAFETY: a context is current, and GL checks the name.
            unsafe {
                gl().WaitSync(twin, 0, gl::TIMEOUT_IGNORED);
                gl().DeleteSync(twin);
            }
            release(sync).unwrap();
            draw();
        }
    });
}

#[test]
fn a_pulse_of_a_shared_sync_counts_and_needs_no_thread() {
    in_a_context(|context| {
        let theirs = context.display.reusable();
        context.display.import(&theirs.export().unwrap()).server_wait(0).unwrap();
        theirs.pulse().unwrap();
        draw();
        assert_eq!(threads_named("baton-shared").len(), 0);
    });
}

#[test]
fn a_descriptor_that_the_same_thread_makes_ready_opens_the_gate() {
    in_a_context(|context| {
        let (reader, mut writer) = pipe().unwrap();
        context.display.kernel_sync(readable(&reader)).server_wait(0).unwrap();
        writer.write_all(b"x").unwrap();
        draw();
    });
}

#[test]
fn a_descriptor_is_watched_from_the_wait_on() {
    in_a_context(|context| {
        let (mut reader, mut writer) = pipe().unwrap();
        context.display.kernel_sync(readable(&reader)).server_wait(0).unwrap();
        eventually("the event thread has its name", || !threads_named("baton-events").is_empty());
        writer.write_all(b"x").unwrap();
        threads_named("baton-events").into_iter().for_each(wait_until_asleep);
        reader.read_exact(&mut [0]).unwrap();
        draw();
    });
}

#[test]
fn destroying_a_kernel_sync_keeps_the_order_unless_another_thread_does_it() {
    in_a_context(|context| {
        let (reader, mut writer) = pipe().unwrap();
        let [theirs, own] = [(); 2].map(|()| context.display.kernel_sync(readable(&reader)));
        let renderer = held_in(context.shared(), move || theirs.server_wait(0), |_| draw());
        theirs.destroy().unwrap();
        renderer.join();

        let wait = move || own.server_wait(0).and_then(|()| own.destroy()).unwrap();
        let renderer = held_in(context.shared(), wait, |()| draw());
        assert_eq!(own.wait(0), Err(egl::BAD_PARAMETER));
        writer.write_all(b"x").unwrap();
        renderer.join();
    });
}

#[test]
fn a_command_comes_after_every_wait_and_not_after_an_earlier_signal() {
    in_a_context(|context| {
        let syncs = [(); 20].map(|()| context.display.reusable());
        let wait_for_all = move || {
            for sync in syncs.iter().cycle().take(1000) {
                sync.server_wait(0).unwrap();
            }
            syncs[7].pulse().and_then(|()| syncs[7].server_wait(0)).unwrap();
        };
        let renderer = held_in(context.shared(), wait_for_all, |()| draw());
        for sync in syncs.iter().rev().filter(|&&sync| sync != syncs[7]) {
            sync.pulse().unwrap();
        }
        renderer.assert_blocked();
        syncs[7].pulse().unwrap();
        renderer.join();
    });
}

#[test]
fn a_held_thread_sleeps_until_the_signal() {
    in_a_context(|context| {
        let sync = context.display.reusable();
        let renderer = held_in(context.shared(), move || sync.server_wait(0), |_| draw());
        eventually("the thread has stopped waking", || {
            let before = context_switches(renderer.id);
            sleep(Duration::from_millis(350));
            context_switches(renderer.id) == before
        });
        sync.pulse().unwrap();
        renderer.join();
    });
}

#[test]
fn gl_calls_have_their_usual_table_unless_a_wait_is_pending() {
    in_a_context(|context| {
        let (usual, sync) = (dispatch_table(), context.display.reusable());
        sync.signal().and_then(|()| sync.server_wait(0)).unwrap();
        assert_eq!(dispatch_table(), usual);
        sync.unsignal().and_then(|()| sync.server_wait(0)).unwrap();
        assert_ne!(dispatch_table(), usual);
        sync.signal().unwrap();
        gl_flush();
        assert_eq!(dispatch_table(), usual);
    });
}

#[test]
fn a_wait_for_a_fence_of_llvmpipe_returns_while_it_renders() {
    quiet().env("LP_NUM_THREADS", "1").env("LIBGL_ALWAYS_SOFTWARE", "1").run(|| {
        let display = Display::headless();
        let writer = display.context(Api::Gles).current();
        let (rasterizer, texel, reader) = (Rasterizer::find(), Texel::new(), writer.shared());
        rasterizer.hold();
        texel.paint(9);
        let fence = display.fence();
        let wait = move || fence.server_wait(0).and_then(|()| fence.destroy()).unwrap();
        let reader = held_in(reader, wait, move |()| texel.read());
        rasterizer.release();
        assert_eq!(reader.join(), 9);
    });
}

#[test]
fn earlier_commands_are_flushed_if_the_thread_has_to_block_and_only_then() {
    quiet().run(|| {
        let (fake, display) = FakeVendor::alone();
        let (context, sync) = (display.context(Api::Gles2).current(), display.reusable());
        fake.take_calls();
        awaited(display).signal().unwrap();
        // SAFETY: a context is current.
        let clear = || unsafe { gl().Clear(0) };
        clear();
        assert_eq!(fake.take_calls(), [""; 0]);

        display.release_current();
        let prepare = move || (context.current(), sync.server_wait(0).unwrap());
        let renderer = Sleeper::start_after(prepare, move |_| clear());
        assert!(fake.take_calls().ends_with(&["glFlush".into()]));
        sync.signal().unwrap();
        renderer.join();
    });
}
