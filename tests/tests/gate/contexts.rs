//! A server wait belongs to its context, and ends with it.

use std::thread;

use baton_tests::*;

use crate::scene::*;

#[test]
fn the_wait_follows_its_context_to_another_thread() {
    in_a_context(|context| {
        let sync = awaited(context.display);
        context.display.release_current();
        let renderer = held_in(context, || (), |()| draw());
        sync.signal().unwrap();
        renderer.join();
    });
}

#[test]
fn it_holds_up_neither_other_contexts_nor_make_current() {
    in_a_context(|first| {
        let (display, context) = (first.display, first.shared());
        let (sync, others) = (display.reusable(), [first.shared(), display.context(Api::Gl)]);
        let prepare = move || {
            sync.server_wait(0).unwrap();
            for other in others {
                on_a_pbuffer(other);
                draw();
                on_a_pbuffer(context);
                on_a_pbuffer(context);
            }
        };
        let renderer = held_in(context, prepare, |()| draw());
        draw();
        sync.signal().unwrap();
        renderer.join();
    });
}

#[test]
fn a_thread_that_is_released_or_ends_leaves_the_wait_with_the_context() {
    in_a_context(|first| {
        let (context, sync) = (first.shared(), first.display.reusable());
        let leave = move || {
            context.current();
            sync.server_wait(0).unwrap();
            // SAFETY: the function has no arguments.
            assert_eq!(unsafe { egl().ReleaseThread() }, egl::TRUE);
            gl_flush();
            first.shared().current();
            awaited(first.display);
        };
        thread::spawn(leave).join().unwrap();
        let renderer = held_in(context, || (), |()| draw());
        sync.signal().unwrap();
        renderer.join();
    });
}

#[test]
fn destroying_the_context_opens_its_gate_and_later_waits_close_it_again() {
    in_a_context(|first| {
        let (context, display) = (first.shared(), first.display);
        let renderer = held_in(context, move || awaited(display), |_| draw());
        context.destroy().unwrap();
        renderer.join();

        let (context, later) = (first.shared(), display.reusable());
        let prepare = move || {
            awaited(display);
            context.destroy().unwrap();
            draw();
            later.server_wait(0).unwrap();
        };
        let renderer = held_in(context, prepare, |()| draw());
        later.signal().unwrap();
        renderer.join();
    });
}

/// Has this process use both vendors, and opens a display on the fake.
fn fake_beside_mesa() -> (FakeVendor, Display) {
    let fake = FakeVendor::copy("fake");
    use_vendor_files(&[&fake.file, &mesa_vendor_file()]);
    (fake, Display::open(baton_fake_vendor::PLATFORM, std::ptr::null()))
}

#[test]
fn terminate_opens_the_gate_also_for_a_sync_of_another_display() {
    quiet().run(|| {
        let (_, other) = fake_beside_mesa();
        for owner in [Display::headless(), other] {
            let display = Display::headless();
            let renderer = held_in(
                display.context(Api::Gles),
                move || awaited(owner),
                |_| {
                    // SAFETY: the context stays current.
                    unsafe { gl().ClearColor(0.0, 0.0, 0.0, 0.0) }
                },
            );
            display.terminate().unwrap();
            renderer.join();
        }
    });
}

#[test]
fn each_driver_gets_its_own_contexts_calls_while_gates_are_closed() {
    quiet().run(|| {
        let (fake, fakes_display) = fake_beside_mesa();
        let displays = [fakes_display, Display::headless()];
        let contexts = displays.map(|display| display.context(Api::Gles2));
        let syncs = contexts.map(|context| awaited(context.current().display));
        let is_fake =
            contexts.map(|context| (context.current(), gl_string(gl::VENDOR).unwrap() == "fake").1);
        assert_eq!(is_fake, [true, false]);
        for (index, flushes) in [(0, 1), (1, 0)] {
            contexts[index].current();
            fake.take_calls();
            syncs[index].signal().unwrap();
            gl_flush();
            assert_eq!(fake.take_calls(), vec!["glFlush"; flushes]);
        }
    });
}
