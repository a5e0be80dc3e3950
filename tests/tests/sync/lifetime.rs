//! Destruction and `eglTerminate`.

use std::{ptr, thread};

use baton_tests::*;

use crate::matrix::{everywhere, on_each_driver};
use crate::reusable::waiters;
use crate::{EXPIRED, SATISFIED};

#[test]
fn destruction_releases_every_waiter_as_if_by_a_signal() {
    everywhere(|display| {
        let sync = display.reusable();
        let waiters = waiters(sync);
        sync.destroy().unwrap();
        // This may take the old sync's place while its waiters are still waking.
        let successor = display.reusable();
        assert_eq!(waiters.map(Sleeper::join), [SATISFIED; 3]);
        assert_eq!(successor.wait(MS), EXPIRED);
    });
}

#[test]
fn terminate_releases_every_waiter_and_ends_the_syncs_for_good() {
    everywhere(|display| {
        display.context(Api::Gles).current();
        let syncs = [display.reusable(), display.reusable(), display.fence()];
        display.release_current();
        let waiters = [syncs[0], syncs[1]].map(waiters);
        display.terminate().unwrap();
        assert_eq!(waiters.map(|three| three.map(Sleeper::join)), [[SATISFIED; 3]; 2]);
        assert_eq!(display.create_sync(egl::SYNC_REUSABLE_KHR, &[]), Err(egl::BAD_DISPLAY));
        assert!(syncs[0].signal().is_err() && syncs[0].wait(egl::FOREVER).is_err());

        let fresh = [(); 3].map(|()| display.initialized().reusable());
        for sync in syncs {
            assert_eq!(sync.wait(0), Err(egl::BAD_PARAMETER));
            assert_eq!(sync.destroy(), Err(egl::BAD_PARAMETER));
        }
        assert_eq!(fresh.map(|sync| sync.wait(0)), [EXPIRED; 3]);
    });
}

#[test]
fn terminate_leaves_another_displays_syncs_alone() {
    on_each_core(|| {
        use_vendor_files(&[&FakeVendor::copy("fake").file, &mesa_vendor_file()]);
        let ending = Display::open(baton_fake_vendor::PLATFORM, ptr::null());
        let (_, sync) = (ending.reusable(), Display::headless().reusable());
        let waiter = Sleeper::start(move || sync.wait(egl::FOREVER));
        ending.terminate().unwrap();
        waiter.assert_blocked();
        sync.signal().unwrap();
        assert_eq!(waiter.join(), SATISFIED);
    });
}

#[test]
fn a_sync_outlives_the_thread_and_the_context_that_made_it() {
    on_each_driver(|display| {
        let make = move || {
            let context = display.context(Api::Gles).current();
            let syncs = [display.reusable(), display.fence()];
            // SAFETY: the functions have no arguments.
            unsafe {
                gl().Flush();
                egl().ReleaseThread();
            }
            context.destroy().unwrap();
            syncs
        };
        let [reusable, fence] = thread::spawn(make).join().unwrap();
        assert_eq!([reusable.wait(0), fence.wait(egl::FOREVER)], [EXPIRED, SATISFIED]);
        assert_eq!([reusable.destroy(), fence.destroy()], [Ok(()), Ok(())]);
    });
}

#[test]
fn the_process_can_exit_with_waiters_blocked() {
    on_each_driver(|display| {
        let _waiters = waiters(display.reusable());
        finish();
    });
}

#[test]
fn where_a_display_counts_references_only_the_last_terminate_ends_its_syncs() {
    for (vendor, counts) in [("counting", true), ("plain", false)] {
        isolated(|| {
            use_vendor_files(&[&FakeVendor::copy(vendor).file]);
            let display = Display::open(baton_fake_vendor::PLATFORM, ptr::null()).initialized();
            let sync = display.reusable();
            let waiter = Sleeper::start(move || sync.wait(egl::FOREVER));
            if counts {
                display.terminate().unwrap();
                waiter.assert_blocked();
            }
            display.terminate().unwrap();
            assert_eq!(waiter.join(), SATISFIED);
        });
    }
}

#[test]
fn terminate_releases_a_server_wait() {
    on_each_driver(|display| {
        let (sync, context) = (display.reusable(), display.context(Api::Gles));
        let wait = move |_| sync.server_wait(0).map(|()| gl_flush());
        let waiter = Sleeper::start_after(move || context.current(), wait);
        display.terminate().unwrap();
        assert_eq!(waiter.join(), Ok(()));
    });
}

#[test]
fn a_fence_can_be_destroyed_with_no_context_and_after_its_own_is_gone() {
    on_each_driver(|display| {
        let context = display.context(Api::Gles).current();
        Texel::new().paint(1);
        let [waited, ignored] = [(); 2].map(|()| display.fence());
        display.release_current();
        context.destroy().unwrap();
        assert_eq!((waited.wait(egl::FOREVER), ignored.destroy()), (SATISFIED, Ok(())));
    });
}
