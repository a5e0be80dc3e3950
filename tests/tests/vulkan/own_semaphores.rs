//! Syncs of type `EGL_SYNC_VULKAN_BATON`.

use std::thread;
use std::time::{Duration, Instant};

use baton_tests::baton::VulkanPoint;
use baton_tests::*;

use crate::calls::wait_any;
use crate::{EXPIRED, SATISFIED, spy, with_gpu, with_gpu_on};

const SIGNALED: (u32, isize) = (egl::SYNC_STATUS, egl::SIGNALED as _);

#[test]
fn a_sync_made_up_front_follows_one_value_after_another() {
    with_gpu(|display, gpu| {
        let sync = display.create_sync(baton::SYNC_VULKAN, &[SIGNALED]).unwrap();
        assert_eq!(sync.attribute(egl::SYNC_TYPE), Ok(baton::SYNC_VULKAN));
        assert_eq!(sync.attribute(egl::SYNC_CONDITION), Ok(baton::SYNC_VULKAN_REACHED));
        let semaphore = gpu.semaphore();
        let at = |value| VulkanPoint { value, ..semaphore };
        for value in [2, 5, 1 << 30] {
            gpu.rearm(sync, at(value)).unwrap();
            assert_eq!(gpu.rearm(sync, at(0)), Err(egl::BAD_ACCESS));
            gpu.submit(&[], &[at(value - 1)]).finish();
            let start = Instant::now();
            assert_eq!((sync.wait(0), sync.wait(45 * MS)), (EXPIRED, EXPIRED));
            assert!(start.elapsed() >= Duration::from_millis(45));
            let waiter = Sleeper::start(move || sync.wait(egl::FOREVER));
            gpu.submit(&[], &[at(value)]).finish();
            assert_eq!((waiter.join(), sync.is_signaled()), (SATISFIED, true));
        }
        assert!(gpu.sync(display, at(3)).unwrap().is_signaled());
    });
}

#[test]
fn setting_the_wall_clock_back_does_not_stretch_a_timeout() {
    fn waiter(_: Link) {
        with_gpu_on(Display::headless(), |display, gpu| {
            let point = gpu.semaphore();
            let sync = gpu.sync(display, point).unwrap();
            assert_eq!([sync.wait(MS), sync.wait(45 * MS)], [EXPIRED; 2]);
            let waiter = Sleeper::start(move || sync.wait(1000 * SECOND));
            gpu.submit(&[], &[point]);
            assert_eq!(waiter.join(), SATISFIED);
        });
    }
    Test::new().each_core().deadline(30).role("waiter", waiter).run(|| {
        let shim = scratch().join("clock_ahead.so");
        compile_c("tests/tests/sync/clock_ahead.c", &shim, &["-shared", "-fPIC"]);
        Peer::start_with("waiter", &[], |command| _ = command.env("LD_PRELOAD", &shim)).join();
    });
}

#[test]
fn gl_commands_run_after_the_queue() {
    with_gpu(|display, gpu| {
        let (hold, point) = (display.reusable(), gpu.semaphore());
        let work = gpu.submit(&[gpu.wait_point(hold)], &[point]);
        let sync = gpu.sync(display, point).unwrap();
        let current = move || display.context(Api::Gles).current();
        let renderer = Sleeper::start_after(current, move |_| {
            sync.server_wait(0).unwrap();
            // SAFETY: a context is current.
            unsafe { gl().Finish() };
            gpu.is_reached(point)
        });
        hold.signal().unwrap();
        assert!(renderer.join());
        work.finish();
    });
}

#[test]
fn destroying_the_sync_right_after_a_server_wait_waits_for_the_queue() {
    with_gpu(|display, gpu| {
        let (hold, point) = (display.reusable(), gpu.semaphore());
        let work = gpu.submit(&[gpu.wait_point(hold)], &[point]);
        let sync = gpu.sync(display, point).unwrap();
        let wait = move || (display.context(Api::Gles).current(), sync.server_wait(0).unwrap());
        let renderer = Sleeper::start_after(wait, move |_| (sync.destroy(), gpu.is_reached(point)));
        hold.signal().unwrap();
        assert_eq!(renderer.join(), (Ok(()), true));
        work.finish();
    });
}

#[test]
fn the_semaphore_is_free_once_destroy_or_unsignal_has_returned() {
    with_gpu(|display, gpu| {
        let (first, second) = (gpu.semaphore(), gpu.semaphore());
        let sync = gpu.sync(display, first).unwrap();
        let readable = sync.descriptor().unwrap();
        gpu.submit(&[], &[first]).finish();
        assert!(becomes_readable(&readable));
        gpu.rearm(sync, second).unwrap();
        gpu.destroy_semaphore(first);

        let waiter = Sleeper::start(move || sync.wait(egl::FOREVER));
        eventually("the waiter and a helper are in the driver", || spy::inside() == 2);
        sync.destroy().unwrap();
        let calls = spy::calls();
        assert_eq!(spy::inside(), 0);
        gpu.destroy_semaphore(second);
        assert_eq!(waiter.join(), SATISFIED);
        thread::sleep(Duration::from_millis(60));
        assert_eq!(spy::calls(), calls);
    });
}

#[test]
fn helper_threads_are_bounded_and_rest_when_nothing_is_pending() {
    with_gpu(|display, gpu| {
        let semaphore = gpu.semaphore();
        let in_a_row = (1..=100).map(|value| VulkanPoint { value, ..semaphore });
        let syncs = Vec::from_iter(in_a_row.map(|point| gpu.sync(display, point).unwrap()));
        assert_eq!(wait_any(&syncs, 30 * MS), Ok(None));
        eventually("the values of one semaphore share a thread", || {
            threads_named("baton-wait").len() == 1
        });

        let points = Vec::from_iter((0..100).map(|_| gpu.semaphore()));
        let syncs = Vec::from_iter(points.iter().map(|&point| gpu.sync(display, point).unwrap()));
        let waiter = Sleeper::start(move || wait_any(&syncs, egl::FOREVER));
        eventually("the helpers have started", || spy::inside() > 30);
        assert!(threads_named("baton-wait").len() <= 33);
        gpu.submit(&[], &points[99..]).finish();
        assert_eq!(waiter.join(), Ok(Some(99)));
        eventually("nothing calls the driver", || {
            let calls = spy::calls();
            thread::sleep(Duration::from_millis(100));
            (spy::calls(), spy::inside()) == (calls, 0)
        });
    });
}

#[test]
fn bad_attributes_are_refused_and_change_nothing() {
    with_gpu(|display, gpu| {
        let (point, no_semaphore) = (gpu.semaphore(), VulkanPoint::default());
        let [device, at] = gpu.attributes(&point);
        let sync = display.create_sync(baton::SYNC_VULKAN, &[SIGNALED]).unwrap();
        let lists: [&[_]; 8] = [
            &[],
            &[device],
            &[at],
            &[(device.0, 8), at],
            &[device, (at.0, 0)],
            &gpu.attributes(&no_semaphore),
            &[device, at, (egl::WIDTH, 1)],
            &[device, at, SIGNALED],
        ];
        for list in lists {
            assert_eq!(display.create_sync(baton::SYNC_VULKAN, list), Err(egl::BAD_ATTRIBUTE));
            assert_eq!(
                (sync.reuse_with(list), sync.is_signaled()),
                (Err(egl::BAD_ATTRIBUTE), true)
            );
        }
        assert_eq!(gpu.sync(display.through(Family::Khr), point), Err(egl::BAD_ATTRIBUTE));
        assert_eq!(sync.unsignal(), Err(egl::BAD_MATCH));
    });
}
