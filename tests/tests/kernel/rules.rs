//! What holds for every sync that the kernel signals.

use std::fs;
use std::os::fd::OwnedFd;
use std::sync::mpsc;
use std::thread::sleep;
use std::time::{Duration, Instant};

use baton_tests::kernel::SwTimeline;
use baton_tests::*;

use crate::{EXPIRED, LOST, SATISFIED};

/// An unsignaled sync, and what ends the wait for it.
pub type Pending = (EglSync, Box<dyn FnOnce()>);

pub fn pending(sync: EglSync, end: impl FnOnce() + 'static) -> Pending {
    (sync, Box::new(end))
}

pub fn wait_alone(sync: EglSync) -> Sleeper<EglResult<u32>> {
    Sleeper::start(move || sync.wait(egl::FOREVER))
}

pub fn wait_for_any(syncs: Vec<EglSync>) -> Sleeper<EglResult<(u32, Option<usize>)>> {
    Sleeper::start(move || syncs[0].display.wait_multiple(&syncs, 0, egl::FOREVER))
}

/// Panics if one of `sleepers` or of Baton's threads wakes while nothing happens.
pub fn assert_nobody_wakes(sleepers: &[i32]) {
    let threads = [sleepers, &threads_named("baton-")].concat();
    threads.iter().for_each(|&thread| wait_until_asleep(thread));
    let switches = || Vec::from_iter(threads.iter().map(|&thread| context_switches(thread)));
    let before = switches();
    sleep(Duration::from_millis(200));
    assert_eq!(switches(), before);
}

/// Each way to wait gets the signal, and not before its time. Afterwards nothing is left.
pub fn signals_each_kind_of_waiter(make: impl Fn() -> Pending) {
    // The driver may keep something from its first.
    let (first, signal) = make();
    signal();
    assert_eq!((first.wait(egl::FOREVER), first.destroy()), (SATISFIED, Ok(())));
    let (display, before) = (first.display, descriptor_count());
    let other = display.reusable();

    let ((sync, signal), start) = (make(), Instant::now());
    assert_eq!((sync.is_signaled(), sync.wait(0), sync.wait(20 * MS)), (false, EXPIRED, EXPIRED));
    assert!(start.elapsed() >= Duration::from_millis(20));
    let waiters = [sync; 2].map(wait_alone);
    assert!(threads_named("baton-events").is_empty(), "a lone waiter needs no thread");
    signal();
    assert_eq!(waiters.map(Sleeper::join), [SATISFIED; 2]);
    assert_eq!((sync.is_signaled(), sync.destroy()), (true, Ok(())));

    let (sync, signal) = make();
    let waiter = wait_for_any(vec![other, sync]);
    other.pulse().unwrap();
    assert_eq!(waiter.join(), Ok((egl::CONDITION_SATISFIED, Some(0))));
    let waiter = wait_for_any(vec![other, sync, sync]);
    assert!(threads_named("baton-events").is_empty(), "nor does a wait for any");
    signal();
    assert_eq!(waiter.join(), Ok((egl::CONDITION_SATISFIED, Some(1))));
    sync.destroy().unwrap();

    let (sync, signal) = make();
    let all = baton::SYNC_WAIT_ALL_BIT;
    let waiter = Sleeper::start(move || display.wait_multiple(&[other, sync], all, egl::FOREVER));
    other.pulse().unwrap();
    waiter.assert_blocked();
    signal();
    assert_eq!((waiter.join(), sync.destroy()), (Ok((egl::CONDITION_SATISFIED, None)), Ok(())));

    let (sync, signal) = make();
    let descriptor = sync.descriptor().unwrap();
    assert_eq!((sync.wait(5 * MS), is_readable(&descriptor)), (EXPIRED, false));
    signal();
    assert!(becomes_readable(&descriptor));
    assert_eq!((sync.wait(0), sync.destroy()), (SATISFIED, Ok(())));

    drop(descriptor);
    eventually("the event thread has ended", || threads_named("baton-events").is_empty());
    eventually("no descriptor is left", || descriptor_count() == before);
}

/// Two hundred are pending, for a descriptor, a wait for several and a lone waiter.
pub fn many_cost_one_thread_and_no_wake_up(make: impl Fn() -> Pending) {
    let most = rustix::process::getrlimit(rustix::process::Resource::Nofile).maximum;
    let limit = rustix::process::Rlimit { current: most, maximum: most };
    rustix::process::setrlimit(rustix::process::Resource::Nofile, limit).unwrap();
    let threads = thread_count();
    let (syncs, signals): (Vec<_>, Vec<_>) = (0..200).map(|_| make()).unzip();
    let descriptors = Vec::from_iter(syncs.iter().map(|sync| sync.descriptor().unwrap()));
    assert_eq!(thread_count(), threads + 1);
    let (alone, any) = (wait_alone(syncs[199]), wait_for_any(syncs.clone()));
    assert_nobody_wakes(&[alone.id, any.id]);
    assert_eq!(thread_count(), threads + 3);

    let mut any = Some(any);
    for (index, signal) in signals.into_iter().enumerate() {
        assert!(!is_readable(&descriptors[index]));
        signal();
        assert!(becomes_readable(&descriptors[index]));
        if let Some(any) = any.take() {
            assert_eq!(any.join(), Ok((egl::CONDITION_SATISFIED, Some(0))));
        }
    }
    assert_eq!(alone.join(), SATISFIED);
}

/// `call_off` ends each kind of wait as a signal would.
pub fn releases_each_kind_of_waiter(sync: EglSync, call_off: impl FnOnce() -> EglResult<()>) {
    let descriptor = sync.descriptor().unwrap();
    let (alone, any) = (wait_alone(sync), wait_for_any(vec![sync]));
    call_off().unwrap();
    assert_eq!((alone.join(), any.join()), (SATISFIED, Ok((egl::CONDITION_SATISFIED, Some(0)))));
    assert!(is_readable(&descriptor));
}

/// Each way to wait hears of a failure, also if it is the only one.
pub fn fails_each_kind_of_waiter(make: impl Fn() -> Pending) {
    let (sync, fail) = make();
    let waiter = wait_alone(sync);
    fail();
    assert_eq!((waiter.join(), sync.is_signaled(), sync.wait(0)), (LOST, true, LOST));

    let (sync, fail) = make();
    let waiter = wait_for_any(vec![sync]);
    fail();
    assert_eq!((waiter.join(), sync.destroy()), (Err(egl::CONTEXT_LOST), Ok(())));

    let (sync, fail) = make();
    let descriptor = sync.descriptor().unwrap();
    fail();
    assert!(becomes_readable(&descriptor));
    assert_eq!((sync.wait(0), sync.destroy()), (LOST, Ok(())));
    eventually("the event thread has ended", || threads_named("baton-events").is_empty());
}

/// With `BATON_STALL` set: a wait for `sync` is reported with this cause.
pub fn is_reported_with(sync: EglSync, cause: &str) {
    let _waiter = wait_alone(sync);
    let stderr = || fs::read_to_string(scratch().join("stderr")).unwrap();
    eventually(cause, || stderr().contains(&format!("cause: {cause}\n")));
}

/// A test in which stalls are reported soon.
pub fn watched() -> Test<'static> {
    Test::new().env("BATON_STALL", "50ms").env("BATON_CORE", "host")
}

/// Runs `body` on the host core, so that every thread and descriptor is one that the test asked for.
pub fn on_the_host_core(body: impl FnOnce(Display)) {
    quiet().env("BATON_CORE", "host").run(|| body(Display::headless()));
}

/// The same, with a context current on a driver that has native fences.
pub fn with_a_context(body: impl FnOnce(Display)) {
    on_the_host_core(|_| body(Display::with_native_fences().context(Api::Gles).current().display));
}

/// A sync that `make` makes from a new sw_sync fence, and the signal of that fence.
pub fn from_a_fence(make: impl FnOnce(OwnedFd) -> EglSync) -> Pending {
    let timeline = SwTimeline::open();
    pending(make(timeline.fence(1)), move || timeline.advance())
}

/// The same, but the fence ends in an error.
pub fn from_a_bad_fence(make: impl FnOnce(OwnedFd) -> EglSync) -> Pending {
    let timeline = SwTimeline::open();
    pending(make(timeline.fence(1)), move || drop(timeline))
}

/// In a new context, `wait` returns at once, and the commands after it do not end until the signal.
/// Returns whether the thread has got past them, so that only the driver waits.
pub fn holds_a_context((sync, signal): Pending, wait: fn(EglSync)) -> bool {
    // SAFETY: the thread that calls these has a context.
    let (clear, finish) = unsafe { (|| gl().Clear(gl::COLOR_BUFFER_BIT), || gl().Finish()) };
    let prepare = move || {
        let context = sync.display.context(Api::Gles);
        context.make_current(Some(context.pbuffer(8, 8))).unwrap();
        clear();
        finish();
        wait(sync);
    };
    let (cleared, has_cleared) = mpsc::channel();
    let renderer = Sleeper::start_after(prepare, move |()| {
        clear();
        cleared.send(()).unwrap();
        finish();
        gl_error()
    });
    let is_drivers = has_cleared.recv_timeout(Duration::from_millis(500)).is_ok();
    sleep(Duration::from_millis(200));
    renderer.assert_blocked();
    signal();
    assert_eq!(renderer.join(), gl::NO_ERROR);
    is_drivers
}

/// `eglWaitSync`.
pub fn wait_in_egl(sync: EglSync) {
    sync.server_wait(0).unwrap();
}

/// `glWaitSync`, on the sync's twin in GL.
pub fn wait_in_gl(sync: EglSync) {
    type Import = extern "C" fn(u32, isize, u32) -> gl::types::GLsync;
    let twin = function::<Import>("glImportSyncEXT")(baton::GL_SYNC_EGL, sync.raw() as _, 0);
    // SAFETY: a context is current, and GL checks the name.
    unsafe { gl().WaitSync(twin, 0, gl::TIMEOUT_IGNORED) };
}
