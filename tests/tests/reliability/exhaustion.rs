//! The process runs out of syncs, descriptors or threads.

use std::iter;
use std::os::fd::AsRawFd;

use baton_tests::baton::CreateKeyedMutex;
use baton_tests::*;

use crate::{EXPIRED, SATISFIED, assert_syncs_work, child, silent, waiter};

const MOST_SYNCS: usize = 2_097_152;

#[test]
fn past_the_limit_creation_fails_and_any_destruction_makes_room() {
    Test::new().deadline(180).run(|| {
        let (fake, display) = FakeVendor::alone();
        display.context(Api::Gles2).current();
        let create = |kind| display.create_sync(kind, &[]);
        let syncs = Vec::from_iter((0..MOST_SYNCS).map(|_| display.reusable()));
        let kinds = [egl::SYNC_REUSABLE_KHR, egl::SYNC_CLIENT_EXT, egl::SYNC_FENCE];
        for kind in kinds.into_iter().chain([baton_fake_vendor::SYNC_TYPE]) {
            assert_eq!(create(kind), Err(egl::BAD_ALLOC));
            assert_eq!(fake.live_fences(), 0);
        }

        let blocked = waiter(syncs[MOST_SYNCS - 1]);
        for (old, kind) in syncs.iter().zip(kinds) {
            old.destroy().unwrap();
            assert_eq!(create(kind).unwrap().wait(0), EXPIRED);
            assert_eq!((create(kind), old.wait(0)), (Err(egl::BAD_ALLOC), Err(egl::BAD_PARAMETER)));
        }
        display.terminate().unwrap();
        assert_eq!(blocked.join(), SATISFIED);
        display.initialized();
        assert_eq!(iter::from_fn(|| create(egl::SYNC_REUSABLE_KHR).ok()).count(), MOST_SYNCS);
    });
}

#[test]
fn the_first_sync_works_however_few_descriptors_are_left_for_vulkan() {
    isolated(|| {
        let (_, display) = FakeVendor::alone();
        for spare in 0..4 {
            child::run(|| {
                let hoard = hoard_descriptors(spare);
                assert_eq!(display.reusable().wait(MS), EXPIRED);
                drop(hoard);
                assert_syncs_work(display);
            });
        }
    });
}

#[test]
fn a_call_that_runs_out_of_descriptors_midway_fails_cleanly() {
    silent().run(|| {
        let (_, display) = FakeVendor::alone();
        let page = display.reusable().export().unwrap();
        let import = [(baton::SYNC_SHARED_FD, page.as_raw_fd() as isize)];
        let calls: [&dyn Fn(EglSync) -> EglResult<()>; 4] = [
            &|sync| sync.descriptor().map(drop),
            &|sync| sync.export().map(drop),
            &|_| display.create_sync(egl::SYNC_REUSABLE_KHR, &import)?.destroy(),
            // SAFETY: the function has this type, and its descriptor is the caller's to close.
            &|_| unsafe {
                let number = function::<CreateKeyedMutex>("eglCreateKeyedMutexBATON")();
                returned_descriptor(number).map(drop)
            },
        ];
        let before = descriptor_count();
        for call in calls {
            let results = [0, 1, 2, 3, 8].map(|spare| {
                let (sync, hoard) = (display.reusable(), hoard_descriptors(spare));
                let result = call(sync);
                assert_eq!(sync.wait(0), EXPIRED);
                assert_eq!(sync.signal().and_then(|()| sync.wait(0)), SATISFIED);
                drop(hoard);
                call(sync).and_then(|()| sync.destroy()).unwrap();
                result
            });
            assert!(results.iter().all(|result| matches!(result, Ok(()) | Err(egl::BAD_ALLOC))));
            assert_eq!((results[0], results[4]), (Err(egl::BAD_ALLOC), Ok(())));
            assert_eq!(descriptor_count(), before);
        }
    });
}

/// From now on the kernel gives the calling thread no new threads, as under `RLIMIT_NPROC`, which
/// does not bind root.
fn refuse_threads() {
    use libc::{BPF_ABS, BPF_JEQ, BPF_JMP, BPF_LD, BPF_RET, BPF_W};
    let step = |code: u32, k: u32, jt| libc::sock_filter { code: code as u16, jt, jf: 0, k };
    let mut steps = [
        step(BPF_LD | BPF_W | BPF_ABS, 0, 0),
        step(BPF_JMP | BPF_JEQ, libc::SYS_clone as u32, 2),
        step(BPF_JMP | BPF_JEQ, libc::SYS_clone3 as u32, 1),
        step(BPF_RET, libc::SECCOMP_RET_ALLOW, 0),
        step(BPF_RET, libc::SECCOMP_RET_ERRNO | libc::EAGAIN as u32, 0),
    ];
    let filter = libc::sock_fprog { len: steps.len() as u16, filter: steps.as_mut_ptr() };
    rustix::thread::set_no_new_privs(true).unwrap();
    // SAFETY: the filter and its steps outlive the call.
    assert_eq!(unsafe { libc::prctl(libc::PR_SET_SECCOMP, libc::SECCOMP_MODE_FILTER, &filter) }, 0);
    assert!(std::thread::Builder::new().spawn(|| ()).is_err());
}

fn without_threads<T: Send>(body: impl FnOnce() -> T + Send) -> T {
    let body = || {
        refuse_threads();
        body()
    };
    std::thread::scope(|scope| scope.spawn(body).join().unwrap())
}

#[test]
fn the_first_sync_works_when_vulkan_can_have_no_thread() {
    isolated(|| {
        let (_, display) = FakeVendor::alone();
        without_threads(|| assert_eq!(display.reusable().wait(MS), EXPIRED));
        assert_syncs_work(display);
    });
}

#[test]
fn timed_and_endless_waits_work_without_threads() {
    for test in [silent(), Test::new().env("BATON_STALL", "10min")] {
        test.run(|| {
            let (_, display) = FakeVendor::alone();
            let sync = display.reusable();
            let waiters = [egl::FOREVER, 3600 * SECOND]
                .map(|timeout| Sleeper::start_after(refuse_threads, move |()| sync.wait(timeout)));
            without_threads(|| assert_eq!(sync.wait(MS), EXPIRED));
            sync.signal().unwrap();
            assert_eq!(waiters.map(Sleeper::join), [SATISFIED; 2]);
        });
    }
}

#[test]
fn a_wait_that_needs_a_refused_thread_fails_and_the_fence_can_be_reused() {
    silent().run(|| {
        let (fake, display) = FakeVendor::alone();
        display.context(Api::Gles2).current();
        let syncs = [display.fence(), display.reusable()];
        let any = move || display.wait_multiple(&syncs, 0, egl::FOREVER);
        without_threads(|| {
            assert_eq!(syncs[0].wait(MS), EXPIRED);
            assert_eq!(any(), Err(egl::CONTEXT_LOST));
        });
        syncs[0].reuse().unwrap();
        let waiter = Sleeper::start(any);
        fake.complete_fences();
        assert_eq!(waiter.join(), Ok((egl::CONDITION_SATISFIED, Some(0))));
    });
}
