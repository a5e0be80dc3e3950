//! Waits in exit handlers that run after the drivers' own. `every-kind.c` has the other places.

use std::process::Command;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::thread;
use std::time::Duration;

use baton_fake_vendor::Event;
use baton_tests::*;

use crate::posing::{Step, observe_lavapipe};
use crate::{SATISFIED, assert_syncs_work, memcheck, silent, vulkan, waiter};

type Handler = Box<dyn FnOnce() + Send>;

static LAST_WORDS: Mutex<Option<Handler>> = Mutex::new(None);
static IS_TORN_DOWN: AtomicBool = AtomicBool::new(false);

/// Runs what `prepare` returns in an exit handler that is older than every driver's.
fn at_the_very_end<F: FnOnce() + Send + 'static>(prepare: impl FnOnce() -> F) {
    // A panic here aborts, which fails the test.
    extern "C" fn handler() {
        assert!(IS_TORN_DOWN.load(SeqCst));
        LAST_WORDS.lock().unwrap().take().unwrap()();
    }
    // SAFETY: the handler is part of the program.
    assert_eq!(unsafe { libc::atexit(handler) }, 0);
    *LAST_WORDS.lock().unwrap() = Some(Box::new(prepare()));
}

extern "C" fn note_vulkans_end(step: Step) {
    IS_TORN_DOWN.fetch_or(step == Step::Exiting, SeqCst);
}

extern "C" fn note_vendors_end(event: Event) {
    IS_TORN_DOWN.fetch_or(event == Event::Exit, SeqCst);
}

#[test]
fn reusable_syncs_work_after_the_vulkan_driver_is_torn_down_and_do_not_enter_it() {
    for core in ["", "vulkan"] {
        quiet().env("BATON_CORE", core).run(|| {
            at_the_very_end(|| {
                observe_lavapipe(note_vulkans_end);
                let display = Display::headless();
                let sync = display.reusable();
                assert_eq!(display.core(), Ok("posing".into()));
                let asleep = [waiter(sync), Sleeper::start(move || sync.wait(3600 * SECOND))];
                move || {
                    sync.signal().unwrap();
                    assert_eq!(asleep.map(Sleeper::join), [SATISFIED; 2]);
                    assert_syncs_work(display);
                }
            });
        });
    }
}

#[test]
fn a_sleeper_leaves_the_vulkan_core_though_its_last_signaler_is_still_in_the_driver() {
    quiet().env("BATON_CORE", "vulkan").run(|| {
        at_the_very_end(|| {
            let plan = vulkan::interpose();
            (plan.is_patient, plan.signals_linger) = (1, 1);
            let display = FakeVendor::alone().1;
            let (first, second) = (display.reusable(), display.reusable());
            let sleeper = Sleeper::start(move || [first, second].map(|it| it.wait(egl::FOREVER)));
            thread::spawn(move || first.signal());
            eventually("the first sync is signaled", || first.is_signaled());
            sleeper.assert_blocked();
            IS_TORN_DOWN.store(true, SeqCst);
            move || {
                second.signal().unwrap();
                assert_eq!(sleeper.join(), [SATISFIED; 2]);
            }
        });
    });
}

#[test]
fn a_first_sleep_during_exit_loads_no_driver() {
    quiet().lazy_core().run(|| {
        at_the_very_end(|| {
            let display = Display::headless();
            IS_TORN_DOWN.store(true, SeqCst);
            move || {
                assert_syncs_work(display);
                assert!(display.core().unwrap_err().contains("exiting") && !is_mapped("libvulkan"));
            }
        });
    });
}

/// Runs `wait` at the very end, for a fence that is pending until then. `begin` runs before `exit`.
fn with_a_late_fence<T: Send + 'static>(begin: fn(EglSync) -> T, wait: fn(EglSync, T)) {
    silent().run(|| {
        at_the_very_end(|| {
            let (fake, display) = FakeVendor::alone();
            fake.observe(note_vendors_end);
            display.context(Api::Gles2).current();
            let fence = display.fence();
            let begun = begin(fence);
            move || {
                thread::spawn(move || {
                    thread::sleep(Duration::from_millis(20));
                    fake.complete_fences();
                });
                wait(fence, begun);
            }
        });
    });
}

#[test]
fn a_pending_fence_ends_a_wait_alone_and_a_wait_for_several() {
    with_a_late_fence(drop, |fence, ()| assert_eq!(fence.wait(20 * SECOND), SATISFIED));
    with_a_late_fence(drop, |fence, ()| {
        let syncs = [fence.display.reusable(), fence];
        let waited = fence.display.wait_multiple(&syncs, 0, 20 * SECOND);
        assert_eq!(waited, Ok((egl::CONDITION_SATISFIED, Some(1))));
    });
}

#[test]
fn a_pending_fence_makes_its_descriptor_readable_whenever_that_was_made() {
    with_a_late_fence(EglSync::descriptor, |_, made| assert!(becomes_readable(&made.unwrap())));
    with_a_late_fence(drop, |fence, ()| assert!(becomes_readable(&fence.descriptor().unwrap())));
}

#[test]
fn every_kind_of_sync_works_in_every_kind_of_destructor() {
    // Each new instance would load the drivers again, which LLVM does not survive during `exit`.
    let one_driver = silent().env("VK_LOADER_DRIVERS_SELECT", "lvp*");
    one_driver.run(|| {
        let _server = Xvfb::start().exported();
        let library = scratch().join("finalizer.so");
        compile_c("tests/tests/reliability/finalizer.c", &library, &["-shared", "-fPIC"]);
        let mut command = Command::new(memcheck::every_kind());
        command.arg(library).env("LD_PRELOAD", system_library("libvulkan_lvp.so"));
        let status = command.status().unwrap();
        assert_eq!(status.code(), Some(5), "the status is how many destructors have finished");
    });
}
