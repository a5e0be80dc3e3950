//! GL_ARB_cl_event and EGL_KHR_cl_event2, on PoCL.

use baton_tests::egl::types::EGLAttrib;
use baton_tests::*;

use crate::gl_sync::*;
use crate::matrix::*;
use crate::opencl::{Event, OpenCl};

const MET: EglResult<u32> = Ok(egl::CONDITION_SATISFIED);

fn link(cl_context: usize, event: usize, flags: u32) -> GlResult<GlSync> {
    let create: extern "C" fn(usize, usize, u32) -> GlSync = function("glCreateSyncFromCLeventARB");
    create(cl_context, event, flags).created()
}

fn in_gl(opencl: OpenCl, event: Event) -> GlSync {
    link(opencl.context, event.0, 0).unwrap()
}

fn handle(event: Event) -> [(u32, EGLAttrib); 1] {
    [(egl::CL_EVENT_HANDLE, event.0 as EGLAttrib)]
}

pub fn in_egl(display: Display, event: Event) -> EglSync {
    display.create_sync(egl::SYNC_CL_EVENT, &handle(event)).unwrap()
}

fn with_opencl(body: impl Fn(Context, OpenCl)) {
    quiet().run(|| body(current(Api::GlCore), OpenCl::open()));
}

/// Addresses that are no event, and that Baton can tell from one.
fn non_events() -> [usize; 4] {
    static ZEROS: [usize; 64] = [0; 64];
    [0, 1, usize::MAX, ZEROS.as_ptr() as usize]
}

#[test]
fn a_gl_sync_signals_when_its_event_completes() {
    on_each_driver(|context| {
        let opencl = OpenCl::open();
        let gate = opencl.user_event();
        let syncs = [gate, opencl.command_after(gate)].map(|event| in_gl(opencl, event));
        for sync in syncs {
            let description = [gl::SYNC_CL_EVENT_ARB, gl::SYNC_CL_EVENT_COMPLETE_ARB, 0];
            assert_eq!(sync.description(), description);
            assert_eq!(
                (sync.is_signaled(), sync.wait(0), sync.wait(MS)),
                (false, EXPIRED, EXPIRED)
            );
        }
        let waiters = syncs.map(|sync| sync.waiter(context, u64::MAX));
        let prepare = move || context.shared().current();
        let server =
            Sleeper::start_after(prepare, move |_| syncs[1].server_wait().map(|()| gl_flush()));
        gate.complete();
        assert_eq!((waiters.map(Sleeper::join), server.join()), ([SATISFIED; 2], Ok(())));
        assert_eq!(syncs.map(|sync| sync.wait(0)), [ALREADY; 2]);
        assert!(in_gl(opencl, gate).is_signaled(), "an event may be complete already");
    });
}

#[test]
fn an_egl_sync_signals_when_its_event_completes() {
    Test::new().each_driver().run(|| {
        let (display, opencl) = (Display::headless(), OpenCl::open());
        assert!(display.extensions().contains("EGL_KHR_cl_event2"));
        let gate = opencl.user_event();
        let list = attribs(&handle(opencl.command_after(gate)));
        // SAFETY: the list is terminated, and holds an event.
        let wide =
            unsafe { egl().CreateSync64KHR(display.raw(), egl::SYNC_CL_EVENT, list.as_ptr()) };
        let wide = display.through(Family::Khr).sync_from_raw(checked(wide).unwrap());
        let syncs = [in_egl(display, gate), wide];
        for sync in syncs {
            assert_eq!(sync.attribute(egl::SYNC_TYPE), Ok(egl::SYNC_CL_EVENT));
            assert_eq!(sync.attribute(egl::SYNC_CONDITION), Ok(egl::SYNC_CL_EVENT_COMPLETE));
            assert_eq!(sync.attribute(egl::CL_EVENT_HANDLE), Err(egl::BAD_ATTRIBUTE));
            assert_eq!(sync.signal(), Err(egl::BAD_MATCH));
            assert_eq!((sync.is_signaled(), sync.wait(MS)), (false, Ok(egl::TIMEOUT_EXPIRED)));
        }
        let waiters = syncs.map(|sync| Sleeper::start(move || sync.wait(egl::FOREVER)));
        let prepare = move || display.context(Api::Gles2).current();
        let server =
            Sleeper::start_after(prepare, move |_| wide.server_wait(0).map(|()| gl_flush()));
        gate.complete();
        assert_eq!((waiters.map(Sleeper::join), server.join()), ([MET; 2], Ok(())));
        assert_eq!(syncs.map(EglSync::is_signaled), [true; 2]);
    });
}

#[test]
fn a_thread_completes_or_fails_an_event_after_its_server_wait() {
    with_opencl(|context, opencl| {
        for end in [Event::complete, Event::fail] {
            let event = opencl.user_event();
            in_gl(opencl, opencl.command_after(event)).server_wait().unwrap();
            in_egl(context.display, event).server_wait(0).unwrap();
            end(event);
            gl_flush();
            assert_eq!(gl_error(), gl::NO_ERROR);
        }
    });
}

#[test]
fn bad_arguments_get_their_errors_and_retain_nothing() {
    with_opencl(|context, opencl| {
        let (display, event) = (context.display, opencl.user_event());
        let refused = Err(gl::INVALID_VALUE);
        assert_eq!(link(opencl.context, event.0, 1), refused);
        for other in [0, 1, OpenCl::open().context] {
            assert_eq!(link(other, event.0, 0), refused);
        }
        let create = |display: Display, list: &[_]| display.create_sync(egl::SYNC_CL_EVENT, list);
        for wild in non_events() {
            assert_eq!(link(opencl.context, wild, 0), refused);
            assert_eq!(create(display, &handle(Event(wild))), Err(egl::BAD_ATTRIBUTE));
        }
        for extra in [(egl::SYNC_STATUS, egl::UNSIGNALED as _), (egl::WIDTH, 1)] {
            assert_eq!(create(display, &[handle(event)[0], extra]), Err(egl::BAD_ATTRIBUTE));
        }
        assert_eq!(create(display.through(Family::Khr), &handle(event)), Err(egl::BAD_ATTRIBUTE));
        assert_eq!(event.references(), 1);
    });
}

#[test]
fn a_sync_holds_one_reference_for_as_long_as_it_lives() {
    with_opencl(|context, opencl| {
        let (display, event) = (context.display, opencl.user_event());
        let (of_gl, of_egl) = (in_gl(opencl, event), in_egl(display, event));
        assert_eq!(event.references(), 3);
        event.complete();
        assert!(of_gl.is_signaled() && of_egl.is_signaled() && event.references() == 3);
        assert_eq!((of_gl.delete(), event.references()), (Ok(()), 2));
        assert_eq!((of_egl.destroy(), event.references()), (Ok(()), 1));

        let other_group = display.context(Api::Gles).current();
        in_gl(opencl, event);
        other_group.destroy().unwrap();
        context.current();
        assert_eq!(event.references(), 1);

        let _syncs = (in_gl(opencl, event), in_egl(display, event));
        display.terminate().unwrap();
        assert_eq!(event.references(), 1);
    });
}

#[test]
fn the_application_may_release_the_event_at_once() {
    with_opencl(|_, opencl| {
        let gate = opencl.user_event();
        let command = opencl.command_after(gate);
        let sync = in_gl(opencl, command);
        command.release();
        gate.complete();
        assert!([ALREADY, SATISFIED].contains(&sync.wait(u64::MAX)));
        assert_eq!(sync.delete(), Ok(()));
    });
}

#[test]
fn deleting_is_deferred_while_a_thread_waits() {
    with_opencl(|context, opencl| {
        let event = opencl.user_event();
        let (of_gl, of_egl) = (in_gl(opencl, event), in_egl(context.display, event));
        let in_gl = of_gl.waiter(context, u64::MAX);
        let in_egl = Sleeper::start(move || of_egl.wait(egl::FOREVER));
        assert_eq!((of_gl.delete(), of_egl.destroy()), (Ok(()), Ok(())));
        of_gl.assert_invalid();
        in_gl.assert_blocked();
        in_egl.assert_blocked();
        assert_eq!(event.references(), 3);
        event.complete();
        assert_eq!((in_gl.join(), in_egl.join()), (SATISFIED, MET));
        eventually("the event is released", || event.references() == 1);
    });
}

/// Only the descriptor keeps the sync alive, so its end comes inside the event's callback.
#[test]
fn a_destroyed_sync_still_reaches_its_descriptor() {
    with_opencl(|context, opencl| {
        let event = opencl.user_event();
        let sync = in_egl(context.display, event);
        let descriptor = sync.descriptor().unwrap();
        sync.destroy().unwrap();
        assert!(!is_readable(&descriptor));
        event.complete();
        // PoCL calls back from inside `clSetUserEventStatus`: a poll of the event would be late.
        assert!(is_readable(&descriptor));
        eventually("the event is released", || event.references() == 1);
    });
}

#[test]
fn a_callback_after_the_sync_is_gone_reaches_no_other_sync() {
    with_opencl(|_, opencl| {
        let event = opencl.user_event();
        let sync = in_gl(opencl, event);
        assert_eq!((sync.wait(MS), sync.delete()), (EXPIRED, Ok(())));
        let successor = in_gl(opencl, opencl.user_event());
        assert_eq!(successor.wait(MS), EXPIRED);
        event.complete();
        assert_eq!(successor.wait(MS), EXPIRED);
    });
}

#[test]
fn an_event_that_fails_releases_its_waiters_with_an_error() {
    quiet().each_core().run(|| {
        let (context, opencl) = (current(Api::Gles), OpenCl::open());
        context.display.reusable().destroy().unwrap();
        let gate = opencl.user_event();
        let events = [gate, opencl.command_after(gate)];
        let of_gl = events.map(|event| in_gl(opencl, event));
        let of_egl = events.map(|event| in_egl(context.display, event));
        let gl_waiters = of_gl.map(|sync| sync.waiter(context, u64::MAX));
        let egl_waiters = of_egl.map(|sync| Sleeper::start(move || sync.wait(egl::FOREVER)));
        let prepare = move || (context.shared().current(), of_gl[1].server_wait().unwrap());
        let held = Sleeper::start_after(prepare, |_| (gl_flush(), gl_error()).1);
        gate.fail();
        assert_eq!(held.join(), gl::NO_ERROR);
        assert_eq!(gl_waiters.map(Sleeper::join), [Err(gl::INVALID_OPERATION); 2]);
        assert_eq!(egl_waiters.map(Sleeper::join), [Err(egl::CONTEXT_LOST); 2]);

        let late = in_gl(opencl, gate);
        assert!(late.is_signaled(), "a loop on the status ends too");
        assert_eq!(late.server_wait(), Err(gl::INVALID_OPERATION));
        let next = opencl.user_event();
        of_egl[0].reuse_with(&handle(next)).unwrap();
        next.complete();
        assert_eq!(of_egl[0].wait(0), MET);
    });
}

#[test]
fn terminate_releases_waiters() {
    with_opencl(|context, opencl| {
        let event = opencl.user_event();
        let of_egl = in_egl(context.display, event);
        let in_gl = in_gl(opencl, event).waiter(context, u64::MAX);
        let in_egl = Sleeper::start(move || of_egl.wait(egl::FOREVER));
        context.display.terminate().unwrap();
        assert_eq!((in_gl.join(), in_egl.join()), (SATISFIED, MET));
        eventually("the event is released", || event.references() == 1);
        event.complete();
    });
}

#[test]
fn an_egl_sync_is_made_up_front_and_reused_for_event_after_event() {
    with_opencl(|context, opencl| {
        let create = |list: &[_]| context.display.create_sync(egl::SYNC_CL_EVENT, list);
        assert_eq!(create(&[(egl::SYNC_STATUS, egl::SIGNALED as _)]), Err(egl::BAD_ATTRIBUTE));
        let sync = create(&[]).unwrap();
        let imported = GlSync::import(sync);
        let mut previous: Option<Event> = None;
        for _ in 0..3 {
            let (event, spare) = (opencl.user_event(), opencl.user_event());
            let with_status = [handle(event)[0], (egl::SYNC_STATUS, egl::UNSIGNALED as _)];
            for bad in [&[][..], &handle(Event(0)), &with_status] {
                assert_eq!(sync.reuse_with(bad), Err(egl::BAD_ATTRIBUTE));
            }
            assert!(sync.is_signaled() && imported.is_signaled());

            sync.reuse_with(&handle(event)).unwrap();
            assert_eq!(sync.reuse_with(&handle(spare)), Err(egl::BAD_ACCESS));
            assert_eq!((event.references(), spare.references()), (2, 1));
            if let Some(previous) = previous.replace(event) {
                eventually("the replaced event is released", || previous.references() == 1);
            }
            let waiter = imported.waiter(context, u64::MAX);
            event.complete();
            assert_eq!(waiter.join(), SATISFIED);
        }
    });
}

#[test]
fn a_thousand_awaited_events_share_one_thread_that_sleeps_afterwards() {
    with_opencl(|_, opencl| {
        let threads = || threads_named("baton");
        let syncs = Vec::from_iter((0..1000).map(|_| in_gl(opencl, opencl.user_event())));
        assert_eq!(threads().len(), 0);
        syncs.iter().for_each(|sync| assert_eq!(sync.wait(50_000), EXPIRED));
        eventually("the thread has its name", || threads().len() == 1);
        eventually("the thread stops waking", || {
            let switches = || context_switches(threads()[0]);
            let before = switches();
            std::thread::sleep(std::time::Duration::from_millis(200));
            switches() == before
        });
    });
}

#[test]
fn opencl_is_not_loaded_until_an_event_is_given() {
    quiet().run(|| {
        let display = current(Api::Gles).display;
        assert!(display.extensions().contains("EGL_KHR_cl_event2"));
        assert!(gl_extensions().contains("GL_ARB_cl_event"));
        display.create_sync(egl::SYNC_CL_EVENT, &[]).unwrap();
        assert_eq!(link(0, 0, 0), Err(gl::INVALID_VALUE));
        assert!(!is_mapped("libOpenCL"));
    });
}
