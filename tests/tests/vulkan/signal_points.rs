//! A queue signals a sync.

use std::collections::HashSet;

use baton_tests::*;

use crate::calls::rearm;
use crate::gpu::{self, Gpu};
use crate::{EXPIRED, SATISFIED, with_gpu};

#[test]
fn a_queue_signals_reusable_and_client_syncs_again_and_again() {
    with_gpu(|display, gpu| {
        for kind in [egl::SYNC_REUSABLE_KHR, egl::SYNC_CLIENT_EXT] {
            let sync = display.create_sync(kind, &[]).unwrap();
            for _ in 0..2 {
                let point = gpu.signal_point(sync);
                assert_eq!((sync.wait(MS), gpu.signal_point(sync)), (EXPIRED, point));
                let waiter = Sleeper::start(move || sync.wait(egl::FOREVER));
                gpu.submit(&[], &[point]).finish();
                assert!(sync.is_signaled());
                assert_eq!(waiter.join(), SATISFIED);
                assert_eq!(gpu.point(sync, baton::VULKAN_SIGNAL), Err(egl::BAD_ACCESS));
                rearm(sync, &[]).unwrap();
            }
        }
    });
}

#[test]
fn a_waiter_from_before_the_point_is_woken_by_the_queue() {
    with_gpu(|display, gpu| {
        let sync = display.reusable();
        let waiter = Sleeper::start(move || sync.wait(egl::FOREVER));
        gpu.submit(&[], &[gpu.signal_point(sync)]).finish();
        assert_eq!(waiter.join(), SATISFIED);
    });
}

#[test]
fn an_unsignal_takes_back_a_queue_signal_that_nobody_has_seen() {
    with_gpu(|display, gpu| {
        let sync = display.reusable();
        gpu.submit(&[], &[gpu.signal_point(sync)]).finish();
        sync.unsignal().unwrap();
        assert_eq!(sync.wait(MS), EXPIRED);
    });
}

#[test]
fn the_host_overtakes_a_pending_queue_signal_which_then_does_nothing() {
    with_gpu(|display, gpu| {
        let (hold, sync) = (display.reusable(), display.reusable());
        let late = gpu.signal_point(sync);
        let work = gpu.submit(&[gpu.wait_point(hold)], &[late]);
        sync.unsignal().unwrap();
        assert_eq!(gpu.signal_point(sync), late, "unsignaling an unsignaled sync does nothing");
        for release in [EglSync::signal, EglSync::destroy] {
            let waiter = Sleeper::start(move || sync.wait(egl::FOREVER));
            release(sync).unwrap();
            assert_eq!(waiter.join(), SATISFIED);
            if sync.unsignal().is_ok() {
                assert_ne!(gpu.signal_point(sync).semaphore, late.semaphore);
            }
        }
        assert!(!gpu.is_reached(late), "the host signaled the queue's semaphore");
        hold.signal().unwrap();
        work.finish();

        let sync = display.reusable();
        let late = gpu.signal_point(sync);
        sync.signal().and_then(|()| sync.unsignal()).unwrap();
        gpu.submit(&[], &[late]).finish();
        assert_eq!(sync.wait(10 * MS), EXPIRED);
    });
}

#[test]
fn overtaken_points_return_to_the_pool_once_the_queue_has_signaled_them() {
    with_gpu(|display, gpu| {
        let (sync, mut semaphores) = (display.reusable(), HashSet::new());
        for _ in 0..100 {
            let point = gpu.signal_point(sync);
            semaphores.insert(point.semaphore);
            sync.signal().and_then(|()| sync.unsignal()).unwrap();
            gpu.submit(&[], &[point]).finish();
        }
        assert_eq!(semaphores.len(), 1);
    });
}

#[test]
fn a_sync_joins_the_queues_of_two_devices() {
    with_gpu(|display, first| {
        let second = Gpu::open();
        gpu::attach(display, second.raw(), second.get_proc_addr() as _).unwrap();
        let sync = display.reusable();
        for (signaler, waiter) in [(first, second), (second, first)] {
            first.signal_point(sync);
            second.signal_point(sync);
            let work = waiter.submit(&[waiter.wait_point(sync)], &[]);
            work.assert_blocked();
            signaler.submit(&[], &[signaler.signal_point(sync)]).finish();
            work.finish();
            assert!(sync.is_signaled());
            sync.unsignal().unwrap();
        }
        second.detach(display).unwrap();
        second.destroy();
    });
}
