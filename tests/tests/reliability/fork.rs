//! `fork`, while other threads are inside Baton.

use std::os::fd::AsRawFd;
use std::sync::Barrier;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::{ptr, thread};

use baton_tests::*;

use crate::{EXPIRED, SATISFIED, assert_syncs_work, child, silent, waiter};

#[test]
fn a_child_uses_new_syncs_and_terminates_while_its_parents_waiters_stay_blocked() {
    silent().each_driver().run(|| {
        let display = Display::headless();
        display.context(Api::Gles).current();
        assert_eq!(display.fence().wait_with(1, egl::FOREVER), SATISFIED);
        let sync = display.reusable();
        let descriptor = sync.descriptor().unwrap();
        let waiters = [waiter(sync), Sleeper::start(move || sync.wait(3600 * SECOND))];
        child::run(|| {
            assert_syncs_work(display);
            // The child's copy of a sync is its own.
            assert_eq!(sync.signal().and_then(|()| sync.wait(0)), SATISFIED);
            child::run(|| assert_syncs_work(display));
            let last = waiter(display.reusable());
            display.terminate().unwrap();
            assert_eq!(last.join(), SATISFIED);
            assert_eq!(sync.wait(0), Err(egl::BAD_DISPLAY));
        });
        waiters.iter().for_each(Sleeper::assert_blocked);
        assert_eq!(rustix::io::read(&descriptor, &mut [0; 8]), Err(rustix::io::Errno::AGAIN));
        sync.signal().unwrap();
        assert_eq!(waiters.map(Sleeper::join), [SATISFIED; 2]);
    });
}

#[test]
fn a_fence_that_was_pending_at_the_fork_fails_in_the_child_and_does_not_hold_up_terminate() {
    silent().run(|| {
        let (fake, display) = FakeVendor::alone();
        display.context(Api::Gles2).current();
        let fences = [display.fence(), display.fence()];
        let waiters = fences.map(waiter);
        let any = Sleeper::start(move || display.wait_multiple(&fences, 0, egl::FOREVER));
        child::run(|| {
            assert_eq!(fences[0].wait(egl::FOREVER), Err(egl::CONTEXT_LOST));
            display.terminate().unwrap();
        });
        fake.complete_fences();
        assert_eq!(waiters.map(Sleeper::join), [SATISFIED; 2]);
        assert_eq!(any.join().map(|(status, _)| status), SATISFIED);
    });
}

#[test]
fn a_child_has_no_context_once_it_has_made_destroyed_or_slept_on_a_sync() {
    // SAFETY: EGL checks the handles. The harness would make other calls first.
    const FIRST_CALLS: [fn(EglSync); 3] = unsafe {
        [
            |it| _ = egl().CreateSync(it.display.raw(), egl::SYNC_REUSABLE_KHR, ptr::null()),
            |it| _ = egl().DestroySync(it.display.raw(), it.raw()),
            |it| _ = egl().ClientWaitSync(it.display.raw(), it.raw(), 0, MS),
        ]
    };
    silent().run(|| {
        let sync = Display::headless().context(Api::Gles).current().display.reusable();
        assert!(gl_string(gl::VERSION).is_some());
        for call in FIRST_CALLS {
            child::run(|| {
                call(sync);
                assert_eq!(gl_string(gl::VERSION), None);
            });
        }
    });
}

#[test]
fn a_childs_gl_calls_do_not_wait_at_its_parents_gate() {
    silent().run(|| {
        let display = Display::headless().context(Api::Gles).current().display;
        let sync = display.reusable();
        sync.server_wait(0).unwrap();
        child::run(|| {
            gl_flush();
            assert_eq!(gl_string(gl::VERSION), None);
        });
        sync.signal().unwrap();
        gl_flush();
        assert!(gl_string(gl::VERSION).is_some());
    });
}

#[test]
fn a_child_that_initializes_again_gets_a_fresh_driver() {
    isolated(|| {
        let (fake, display) = FakeVendor::alone();
        fake.take_calls();
        child::run(|| {
            display.terminate().unwrap();
            display.initialized().context(Api::Gles2).current();
            assert_eq!(fake.take_calls(), ["eglTerminate", "eglMakeCurrent"]);
            assert_eq!(display.fence().wait(MS), EXPIRED);
            display.terminate().unwrap();
            assert_eq!(fake.live_fences(), 0);
        });
    });
}

#[test]
fn a_child_goes_on_from_its_parents_count_of_references() {
    silent().run(|| {
        let fake = FakeVendor::copy("tacit");
        use_vendor_files(&[&fake.file]);
        let display = Display::open(baton_fake_vendor::PLATFORM, ptr::null()).initialized();
        let list = [(egl::TRACK_REFERENCES_KHR, 1)];
        assert_eq!(
            Display::get_platform(baton_fake_vendor::PLATFORM, ptr::null(), &list),
            Ok(display)
        );
        let sync = display.reusable();
        let count_down = |references| {
            for left in (0..references).rev() {
                display.terminate().unwrap();
                assert_eq!(sync.wait(0), if left > 0 { EXPIRED } else { Err(egl::BAD_DISPLAY) });
            }
        };
        fake.take_calls();
        child::run(|| {
            display.initialized();
            count_down(3);
            assert_eq!(fake.take_calls(), [""; 0]);
            display.initialized().terminate().unwrap();
            assert_eq!(display.string(egl::VENDOR), Err(egl::NOT_INITIALIZED));
        });
        count_down(2);
        assert_eq!(display.string(egl::VENDOR), Err(egl::NOT_INITIALIZED));
    });
}

#[test]
fn a_new_thread_of_a_child_keeps_its_context_when_the_first_thread_calls_later() {
    isolated(|| {
        let (_, display) = FakeVendor::alone();
        display.context(Api::Gles2).current();
        child::run(|| {
            let turn = Barrier::new(2);
            thread::scope(|scope| {
                scope.spawn(|| {
                    display.context(Api::Gles2).current();
                    turn.wait();
                    turn.wait();
                    assert_eq!(gl_string(gl::VENDOR).as_deref(), Some("fake"));
                    display.release_current();
                });
                turn.wait();
                let fence = display.create_sync(egl::SYNC_FENCE, &[]);
                turn.wait();
                assert_eq!((fence, gl_string(gl::VENDOR)), (Err(egl::BAD_MATCH), None));
            });
            display.context(Api::Gles2).current();
            assert_eq!(gl_string(gl::VENDOR).as_deref(), Some("fake"));
            display.release_current();
        });
    });
}

#[test]
fn the_applications_own_fork_handlers_may_call_egl() {
    extern "C" fn call() {
        assert_eq!(Display::headless().reusable().destroy(), Ok(()));
    }
    // The harness would wait for the core, which does not open during a fork.
    Test::new().lazy_core().run(|| {
        // SAFETY: the handler is part of the program. It is registered before Baton's are.
        unsafe { libc::pthread_atfork(Some(call), Some(call), Some(call)) };
        let display = Display::headless();
        child::run(|| assert_syncs_work(display));
    });
}

#[test]
fn a_child_finds_no_lock_held_whatever_other_threads_were_calling() {
    let body = || {
        use_vendor_files(&[&FakeVendor::copy("fake").file, &mesa_vendor_file()]);
        let (display, flickering) =
            (Display::headless(), Display::open(baton_fake_vendor::PLATFORM, ptr::null()));
        let [sync, shared, stale] = [(); 3].map(|()| display.reusable());
        stale.destroy().unwrap();
        let page = shared.export().unwrap();
        let import = [(baton::SYNC_SHARED_FD, page.as_raw_fd() as isize)];
        // None of these enters the driver, whose locks are beyond Baton's reach.
        let own_calls: [&(dyn Fn() + Sync); 5] = [
            &|| assert_eq!(stale.signal(), Err(egl::BAD_PARAMETER)),
            &|| assert!(!client_extensions().is_empty()),
            &|| assert!(Display::get_platform(egl::PLATFORM_DEVICE_EXT, 8 as _, &[]).is_err()),
            &|| {
                let new = display.create_sync(egl::SYNC_REUSABLE_KHR, &import).unwrap();
                new.descriptor().and_then(|_| new.destroy()).unwrap();
            },
            &|| assert!(sync.signal().and(sync.unsignal()).and(sync.wait(1000)).is_ok()),
        ];
        let done = AtomicBool::new(false);
        let repeat = |call: &dyn Fn()| {
            while !done.load(Relaxed) {
                call();
            }
        };
        let contexts = [(); 2].map(|()| display.context(Api::Gles));
        own_calls.iter().for_each(|call| call());
        thread::scope(|scope| {
            for call in own_calls {
                scope.spawn(move || repeat(call));
            }
            scope.spawn(|| repeat(&|| flickering.initialized().terminate().unwrap()));
            for context in contexts {
                scope.spawn(move || {
                    repeat(&|| {
                        context.current().display.fence().destroy().unwrap();
                        display.release_current();
                    })
                });
            }
            let forks = scope.spawn(|| {
                for _ in 0..scaled(20) {
                    child::run(|| {
                        own_calls.iter().for_each(|call| call());
                        assert_eq!(display.reusable().wait(1000), EXPIRED);
                        display.terminate().unwrap();
                    });
                }
            });
            let verdict = forks.join();
            done.store(true, Relaxed);
            verdict.unwrap();
        });
    };
    lengthy(silent()).run(body);
    lengthy(Test::new()).env("BATON_LOG", "debug").run(|| {
        let sink = std::fs::File::create("/dev/null").unwrap();
        // SAFETY: both descriptors are open.
        unsafe { libc::dup2(sink.as_raw_fd(), libc::STDERR_FILENO) };
        body();
    });
}
