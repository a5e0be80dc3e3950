//! EGL_BATON_wait_multiple.

use std::ptr;
use std::time::{Duration, Instant};

use baton_tests::baton::{ClientWaitSyncs, MAX_WAIT_SYNCS, SYNC_WAIT_ALL_BIT};
use baton_tests::egl::types::EGLenum;
use baton_tests::*;

use crate::matrix::{on_each_driver, on_the_fake};
use crate::{EXPIRED, FLUSH, SATISFIED, client};

const UNTOUCHED: i32 = -7;

/// `eglClientWaitSyncsBATON`: the result and the index.
fn call(syncs: &[EglSync], flags: i32, timeout: u64) -> (EglResult<EGLenum>, i32) {
    let wait: ClientWaitSyncs = function("eglClientWaitSyncsBATON");
    let handles: Vec<_> = syncs.iter().map(|sync| sync.raw()).collect();
    let (display, count, mut index) = (syncs[0].display.raw(), handles.len() as i32, UNTOUCHED);
    // SAFETY: there are `count` handles, and the other pointer is to a local.
    let result = unsafe { wait(display, count, handles.as_ptr(), flags, timeout, &mut index) };
    (checked(result as EGLenum), index)
}

/// The index, or `None` for a timeout.
fn wait(syncs: &[EglSync], flags: i32, timeout: u64) -> EglResult<Option<i32>> {
    match call(syncs, flags, timeout) {
        (SATISFIED, index) => Ok(Some(index)),
        (EXPIRED, UNTOUCHED) => Ok(None),
        (Err(error), _) => Err(error),
        other => panic!("the result and the index are {other:x?}"),
    }
}

pub fn any(syncs: &[EglSync], timeout: u64) -> EglResult<Option<i32>> {
    wait(syncs, 0, timeout)
}

fn all(syncs: &[EglSync], timeout: u64) -> EglResult<bool> {
    let index = wait(syncs, SYNC_WAIT_ALL_BIT, timeout)?;
    Ok(index.inspect(|&index| assert_eq!(index, UNTOUCHED)).is_some())
}

#[test]
fn a_zero_timeout_finds_the_first_signaled_sync() {
    on_each_driver(|display| {
        assert!(display.extensions().contains("EGL_BATON_wait_multiple"));
        let syncs = [(); 3].map(|()| display.reusable());
        assert_eq!((any(&syncs, 0), all(&syncs, 0)), (Ok(None), Ok(false)));
        for index in [2, 1, 0] {
            syncs[index as usize].signal().unwrap();
            assert_eq!((any(&syncs, 0), all(&syncs, 0)), (Ok(Some(index)), Ok(index == 0)));
        }
    });
}

#[test]
fn any_of_1024_syncs_wakes_the_waiter_with_its_index() {
    on_each_driver(|display| {
        let syncs = [(); MAX_WAIT_SYNCS as usize].map(|()| display.reusable());
        let threads = thread_count();
        for index in [0, 63, 64, 512, 1023] {
            let waiter = Sleeper::start(move || any(&syncs, egl::FOREVER));
            syncs[index as usize].pulse().unwrap();
            assert_eq!(waiter.join(), Ok(Some(index)));
        }
        eventually("no thread is left", || thread_count() <= threads);
    });
}

#[test]
fn waiting_for_all_counts_each_signal_even_if_it_is_taken_back() {
    on_each_driver(|display| {
        let syncs = [(); 4].map(|()| display.reusable());
        syncs[1].signal().unwrap();
        let waiter = Sleeper::start(move || all(&syncs, egl::FOREVER));
        syncs[1].unsignal().unwrap();
        for index in [3, 3, 0, 2] {
            waiter.assert_blocked();
            syncs[index].pulse().unwrap();
        }
        assert_eq!(waiter.join(), Ok(true));
    });
}

#[test]
fn there_is_one_deadline_for_the_whole_list() {
    on_each_driver(|display| {
        let syncs = [(); 1024].map(|()| display.reusable());
        // A deadline for each sync would add up to more than the test is allowed.
        for flags in [0, SYNC_WAIT_ALL_BIT] {
            let start = Instant::now();
            assert_eq!(wait(&syncs, flags, 70 * MS), Ok(None));
            assert!(start.elapsed() >= Duration::from_millis(70));
        }
    });
}

#[test]
fn a_sync_may_be_listed_twice_and_destruction_counts_as_a_signal() {
    on_each_driver(|display| {
        let [a, b, c] = [(); 3].map(|()| display.reusable());
        let for_any = Sleeper::start(move || any(&[a, b, b], egl::FOREVER));
        let for_all = Sleeper::start(move || all(&[b, c, b], egl::FOREVER));
        b.destroy().unwrap();
        assert_eq!(for_any.join(), Ok(Some(1)));
        for_all.assert_blocked();
        display.terminate().unwrap();
        assert_eq!(for_all.join(), Ok(true));
    });
}

#[test]
fn a_real_fence_mixes_with_other_kinds() {
    on_each_driver(|display| {
        display.context(Api::Gles).current();
        let (reusable, of_client) = (display.reusable(), client::new(display));
        for _ in 0..10 {
            Texel::new().paint(1);
            let syncs = [reusable, of_client, display.fence()];
            assert_eq!(wait(&syncs, FLUSH, egl::FOREVER), Ok(Some(2)));
        }
    });
}

#[test]
fn pending_fences_mix_with_other_kinds() {
    on_the_fake(|fake, display| {
        let syncs = [display.reusable(), display.fence(), client::new(display)];
        assert_eq!(wait(&syncs, FLUSH, MS), Ok(None));
        assert_eq!(fake.take_calls(), ["glFlush", "the flush bit"]);
        let for_all = Sleeper::start(move || all(&syncs, egl::FOREVER));
        let releases: [(i32, &dyn Fn()); 3] = [
            (0, &|| syncs[0].pulse().unwrap()),
            (2, &|| syncs[2].client_signal_with(&[]).and(syncs[2].reuse()).unwrap()),
            (1, &|| fake.complete_fences()),
        ];
        for (index, release) in releases {
            let for_any = Sleeper::start(move || any(&syncs, egl::FOREVER));
            for_all.assert_blocked();
            release();
            assert_eq!(for_any.join(), Ok(Some(index)));
        }
        assert_eq!(for_all.join(), Ok(true));
    });
}

#[test]
fn a_lost_fence_ends_either_kind_of_wait_and_is_named() {
    on_the_fake(|fake, display| {
        let syncs = [display.reusable(), display.fence(), display.reusable()];
        let waiters = [0, SYNC_WAIT_ALL_BIT]
            .map(|flags| Sleeper::start(move || call(&syncs, flags, egl::FOREVER)));
        fake.lose_fences();
        assert_eq!(waiters.map(Sleeper::join), [(Err(egl::CONTEXT_LOST), 1); 2]);
    });
}

#[test]
fn a_thousand_pending_fences_need_few_threads() {
    on_the_fake(|fake, display| {
        let threads = thread_count();
        let fences: Vec<_> = (0..1024).map(|_| display.fence()).collect();
        let waiter = Sleeper::start(move || all(&fences, egl::FOREVER));
        assert!(thread_count() < threads + 32, "{} threads", thread_count());
        fake.complete_fences();
        assert_eq!(waiter.join(), Ok(true));
    });
}

#[test]
fn bad_arguments_are_refused_before_any_waiting() {
    on_each_driver(|display| {
        let (sync, stale) = (display.reusable(), display.reusable());
        sync.signal().and_then(|()| stale.destroy()).unwrap();
        assert_eq!(any(&[sync, stale], 0), Err(egl::BAD_PARAMETER));
        assert_eq!(any(&[sync; 1025], 0), Err(egl::BAD_PARAMETER));
        assert_eq!(wait(&[sync], 2, 0), Err(egl::BAD_PARAMETER));
        let raw: ClientWaitSyncs = function("eglClientWaitSyncsBATON");
        let call = |count, list| {
            // SAFETY: a list that is not null has one handle, and the index may be null.
            checked(unsafe { raw(display.raw(), count, list, 0, 0, ptr::null_mut()) })
        };
        let list = [sync.raw()];
        for (count, list) in [(0, list.as_ptr()), (-1, list.as_ptr()), (1, ptr::null())] {
            assert_eq!(call(count, list), Err(egl::BAD_PARAMETER), "{count}");
        }
        assert_eq!(call(1, list.as_ptr()), Ok(egl::CONDITION_SATISFIED as i32));
    });
}
