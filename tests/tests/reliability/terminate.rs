//! `eglTerminate` races with every sync call.

use std::os::fd::AsRawFd;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::thread;
use std::time::Duration;

use baton_tests::*;
use parking_lot::{Mutex, RwLock};

use crate::model::KINDS;
use crate::{assert_syncs_work, silent};

type Call = fn(EglSync) -> EglResult<()>;

const CALLS: [Call; 13] = [
    |sync| sync.display.create_sync(KINDS[fastrand::usize(..3)], &[]).map(drop),
    |sync| sync.display.create_sync(KINDS[fastrand::usize(..3)], &[])?.destroy(),
    |sync| sync.set(egl::SIGNALED + fastrand::u32(..2)),
    EglSync::client_signal,
    EglSync::reuse,
    |sync| sync.attribute(egl::SYNC_STATUS).map(drop),
    |sync| sync.wait_with(1, fastrand::u64(..MS)).map(drop),
    |sync| sync.wait(egl::FOREVER).map(drop),
    |sync| sync.server_wait(0).map(|()| gl_flush()),
    |sync| sync.display.wait_multiple(&[sync, sync], 0, egl::FOREVER).map(drop),
    |sync| sync.descriptor().map(drop),
    |sync| {
        let page = sync.export()?;
        let import = [(baton::SYNC_SHARED_FD, page.as_raw_fd() as isize)];
        sync.display.create_sync(egl::SYNC_REUSABLE_KHR, &import)?.wait(egl::FOREVER).map(drop)
    },
    EglSync::destroy,
];

/// What a call may say when it meets the wrong type or state, or comes too late.
const ERRORS: [u32; 5] =
    [egl::BAD_DISPLAY, egl::BAD_PARAMETER, egl::BAD_MATCH, egl::BAD_ACCESS, egl::NOT_INITIALIZED];

fn race(display: Display, rounds: u64) {
    let seed = seed();
    fastrand::seed(seed);
    display.reusable().destroy().unwrap();
    let (done, calls_made) = (AtomicBool::new(false), AtomicUsize::new(0));
    // The round, held to keep `eglTerminate` away from the making of contexts, as drivers need.
    let round = RwLock::new(0);
    let syncs = Mutex::new(vec![display.reusable()]);
    let work = |number: u64| {
        fastrand::seed(seed ^ number << 32);
        let mut context_round = None;
        while !done.load(Relaxed) {
            let round = round.read();
            if context_round.replace(*round) != Some(*round) {
                display.context(Api::Gles2).current();
            }
            drop(round);
            for _ in 0..20 {
                let sync = fastrand::choice(syncs.lock().clone()).unwrap();
                let call = fastrand::usize(..CALLS.len());
                calls_made.fetch_add(1, Relaxed);
                if let Err(error) = CALLS[call](sync) {
                    assert!(ERRORS.contains(&error), "call {call}: {error:#x}");
                }
            }
        }
        let _round = round.read();
        display.release_current();
    };
    let descriptors = descriptor_count();
    thread::scope(|scope| {
        let workers = Vec::from_iter((1..=6).map(|number| scope.spawn(move || work(number))));
        for _ in 0..rounds {
            display.context(Api::Gles2).current();
            let make = |number: usize| display.create_sync(KINDS[number % 3], &[]).unwrap();
            let before = calls_made.load(Relaxed);
            *syncs.lock() = (0..12).map(make).collect();
            // A worker may be blocked on any of the new syncs, so this cannot wait for many calls.
            for _ in 0..fastrand::u32(1..200) {
                if calls_made.load(Relaxed) < before + 30 {
                    thread::sleep(Duration::from_micros(20));
                }
            }
            let mut round = round.write();
            display.terminate().unwrap();
            for sync in syncs.lock().iter() {
                assert_eq!(sync.wait(0), Err(egl::BAD_DISPLAY));
            }
            display.initialized();
            *round += 1;
        }
        done.store(true, Relaxed);
        // An import that came after the last round has made one more sync to wait for.
        eventually("every waiter is released", || {
            let _round = round.write();
            display.terminate().and_then(|()| display.initialize()).unwrap();
            workers.iter().all(|worker| worker.is_finished())
        });
    });
    display.release_current();
    display.terminate().unwrap();
    assert_syncs_work(display.initialized());
    eventually("the syncs' descriptors are closed", || descriptor_count() <= descriptors);
}

#[test]
fn terminate_may_race_with_any_call_on_pending_fences_and_other_syncs() {
    lengthy(silent()).run(|| {
        let (fake, display) = FakeVendor::alone();
        race(display, scaled(40));
        assert!(!fake.take_calls().contains(&"freed under a waiter".to_owned()));
    });
}

#[test]
fn terminate_may_race_with_any_call_on_mesa() {
    lengthy(silent()).run(|| race(Display::headless(), scaled(15)));
}
