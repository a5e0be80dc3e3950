//! Points on DRM timeline syncobjs, in both directions.

use std::os::fd::{AsRawFd, OwnedFd};
use std::rc::Rc;

use baton_tests::baton::DrmPoint;
use baton_tests::kernel::{SwTimeline, Syncobj, at, readable};
use baton_tests::*;

use crate::rules::{self, Pending, from_a_bad_fence, from_a_fence, pending};
use crate::rules::{on_the_host_core, wait_alone, with_a_context};
use crate::{EXPIRED, LOST, SATISFIED};

fn submitted(display: Display) -> impl Fn(OwnedFd) -> EglSync + Copy {
    move |file| {
        let syncobj = Syncobj::create();
        syncobj.submit(5, file);
        display.kernel_sync(at(&syncobj.point(5)))
    }
}

/// A point that `end` submits, beyond 32 bits.
fn unsubmitted(display: Display, end: impl FnOnce(&Syncobj, u64) + 'static) -> Pending {
    let (syncobj, value) = (Syncobj::create(), 1 << 40);
    syncobj.signal(1);
    pending(display.kernel_sync(at(&syncobj.point(value))), move || end(&syncobj, value))
}

#[test]
#[ignore = "needs a board: virgl"]
fn a_point_signals_or_fails_each_kind_of_waiter_whenever_it_is_submitted() {
    on_the_host_core(|display| {
        rules::signals_each_kind_of_waiter(|| from_a_fence(submitted(display)));
        rules::fails_each_kind_of_waiter(|| from_a_bad_fence(submitted(display)));
        rules::signals_each_kind_of_waiter(|| unsubmitted(display, Syncobj::signal));

        for is_good in [true, false] {
            let (syncobj, timeline) = (Syncobj::create(), SwTimeline::open());
            let syncs = [(); 3].map(|()| display.kernel_sync(at(&syncobj.point(2))));
            let (alone, any) = (wait_alone(syncs[0]), rules::wait_for_any(vec![syncs[1]]));
            let descriptor = syncs[2].descriptor().unwrap();
            syncobj.signal(1);
            assert_eq!(syncs[0].sync_file().err(), Some(egl::BAD_PARAMETER));
            syncobj.submit(3, timeline.fence(1));
            rules::assert_nobody_wakes(&[alone.id, any.id]);
            assert!(!is_readable(&descriptor) && !is_readable(&syncs[0].sync_file().unwrap()));
            if is_good {
                timeline.advance()
            } else {
                drop(timeline)
            }
            assert!(becomes_readable(&descriptor));
            let ends = [alone.join(), any.join().map(|ended| ended.0), syncs[2].wait(0)];
            assert_eq!(ends, [if is_good { SATISFIED } else { LOST }; 3]);
        }

        let [(first, _), (second, _)] = [(); 2].map(|()| unsubmitted(display, |_, _| ()));
        rules::releases_each_kind_of_waiter(first, || first.destroy());
        rules::releases_each_kind_of_waiter(second, || display.terminate());
    });
}

#[test]
#[ignore = "needs a board: virgl"]
fn neither_a_reset_nor_a_lack_of_descriptors_gives_a_signal_or_a_busy_loop() {
    on_the_host_core(|display| {
        let (syncobj, timeline) = (Syncobj::create(), SwTimeline::open());
        let [sync, starved] = [1, 2].map(|value| display.kernel_sync(at(&syncobj.point(value))));
        assert_eq!([sync.wait(20 * MS), starved.wait(20 * MS)], [EXPIRED; 2]);
        syncobj.signal(1);
        syncobj.reset();
        let waiter = wait_alone(sync);
        rules::assert_nobody_wakes(&[waiter.id]);
        syncobj.signal(1);
        assert_eq!(waiter.join(), SATISFIED);

        syncobj.submit(2, timeline.fence(1));
        let _hoard = hoard_descriptors(0);
        assert_eq!((starved.wait(100 * MS), starved.is_signaled()), (EXPIRED, false));
        timeline.advance();
        assert_eq!(starved.wait(egl::FOREVER), SATISFIED);
    });
}

/// The old board cannot show this: virtio-gpu got its syncobjs together with the eventfd.
#[test]
#[ignore = "needs a board: virgl"]
fn a_kernel_without_eventfds_for_syncobjs_has_a_worker_wait_for_the_submission() {
    const SYNCOBJ_EVENTFD: u32 = 0xC018_64CF;
    on_the_host_core(|display| {
        sandbox::remove_ioctl(SYNCOBJ_EVENTFD);
        rules::signals_each_kind_of_waiter(|| unsubmitted(display, Syncobj::signal));
        assert!(!threads_named("baton-wait").is_empty());

        let (syncobj, timeline) = (Syncobj::create(), SwTimeline::open());
        let sync = display.kernel_sync(at(&syncobj.point(1)));
        let descriptor = sync.descriptor().unwrap();
        syncobj.submit(1, timeline.fence(1));
        assert_eq!((sync.wait(100 * MS), is_readable(&descriptor)), (EXPIRED, false));
        drop(timeline);
        assert_eq!((becomes_readable(&descriptor), sync.wait(0)), (true, LOST));

        let (sync, _) = unsubmitted(display, |_, _| ());
        rules::releases_each_kind_of_waiter(sync, || sync.destroy());
    });
}

#[test]
#[ignore = "needs a board: virgl"]
fn two_hundred_unsubmitted_points_cost_one_thread_and_no_wake_up() {
    on_the_host_core(|display| {
        let (syncobj, last) = (Rc::new(Syncobj::create()), std::cell::Cell::new(0));
        rules::many_cost_one_thread_and_no_wake_up(|| {
            let (syncobj, value) = (syncobj.clone(), last.get() + 1);
            last.set(value);
            pending(display.kernel_sync(at(&syncobj.point(value))), move || syncobj.signal(value))
        });
    });
}

#[test]
#[ignore = "needs a board: virgl"]
fn any_sync_signals_a_point_and_a_kernel_fence_goes_straight_in() {
    with_a_context(|display| {
        let (syncobj, reusable) = (Syncobj::create(), display.reusable());
        let reached = display.kernel_sync(at(&syncobj.point(1)));
        reusable.signal_point(syncobj.point(1)).unwrap();
        assert_eq!((syncobj.submitted_and_signaled(), reached.wait(MS)), ([0, 0], EXPIRED));
        reusable.pulse().unwrap();
        assert_eq!((syncobj.submitted_and_signaled(), reached.wait(0)), ([1, 1], SATISFIED));
        reached.signal_point(syncobj.point(2)).unwrap();
        assert_eq!(syncobj.submitted_and_signaled(), [2, 2]);

        let with_fences: [&dyn Fn(OwnedFd) -> EglSync; 3] = [
            &|file| display.kernel_sync(readable(&file)),
            &|file| display.import_native_fence(file),
            &submitted(display),
        ];
        for (make, value) in with_fences.into_iter().zip(3..) {
            let (sync, signal) = from_a_fence(make);
            sync.signal_point(syncobj.point(value)).and_then(|()| sync.destroy()).unwrap();
            reached.reuse_with(&[at(&syncobj.point(value))]).unwrap();
            assert_eq!(syncobj.submitted_and_signaled(), [value, value - 1]);
            assert!(threads_named("baton-").is_empty() && !reached.is_signaled());
            signal();
            assert_eq!(reached.wait(egl::FOREVER), SATISFIED);
        }

        for (kind, value) in [(egl::SYNC_NATIVE_FENCE_ANDROID, 6), (egl::SYNC_FENCE, 7)] {
            // SAFETY: a context is current. With no framebuffer this only gives the driver a command.
            unsafe { gl().Clear(gl::COLOR_BUFFER_BIT) };
            let fence = display.create_sync(kind, &[]).unwrap();
            gl_flush();
            fence.signal_point(syncobj.point(value)).and_then(|()| fence.destroy()).unwrap();
            if kind == egl::SYNC_NATIVE_FENCE_ANDROID {
                assert_eq!(syncobj.submitted_and_signaled()[0], value);
            }
            eventually("it is reached", || syncobj.submitted_and_signaled() == [value; 2]);
        }

        let (sync, fail) = from_a_bad_fence(with_fences[0]);
        sync.signal_point(syncobj.point(8)).unwrap();
        reached.reuse_with(&[at(&syncobj.point(8))]).unwrap();
        fail();
        assert_eq!(reached.wait(egl::FOREVER), LOST);

        let (sync, submit) = unsubmitted(display, Syncobj::signal);
        sync.signal_point(syncobj.point(9)).unwrap();
        assert_eq!(syncobj.submitted_and_signaled(), [8, 8]);
        submit();
        eventually("it is reached", || syncobj.submitted_and_signaled() == [9, 9]);
    });
}

#[test]
#[ignore = "needs a board: virgl"]
fn a_context_waits_for_a_point() {
    with_a_context(|display| {
        let holds = |pending| rules::holds_a_context(pending, rules::wait_in_egl);
        assert!(holds(from_a_fence(submitted(display))), "the thread has blocked");
        assert!(!holds(unsubmitted(display, Syncobj::signal)), "the driver cannot know of it");
    });
}

#[test]
#[ignore = "needs a board: virgl"]
fn wrong_descriptors_are_refused_and_a_stall_report_names_the_point() {
    rules::watched().run(|| {
        let (display, syncobj) = (Display::headless(), Syncobj::create());
        let (good, file) = (syncobj.point(9), SwTimeline::open().fence(1));
        let (reusable, before) = (display.reusable(), descriptor_count());
        for wrong in [
            DrmPoint { device: good.syncobj, ..good },
            DrmPoint { device: -1, ..good },
            DrmPoint { syncobj: good.device, ..good },
            DrmPoint { syncobj: file.as_raw_fd(), ..good },
            DrmPoint { syncobj: -1, ..good },
        ] {
            let made = display.create_sync(baton::SYNC_KERNEL, &[at(&wrong)]);
            assert_eq!(made, Err(egl::BAD_ATTRIBUTE));
            assert_eq!(reusable.signal_point(wrong), Err(egl::BAD_ATTRIBUTE));
        }
        let made = display.create_sync(baton::SYNC_KERNEL, &[readable(&syncobj.file)]);
        assert_eq!((made, descriptor_count()), (Err(egl::BAD_ATTRIBUTE), before));

        syncobj.signal(4);
        let cause = "point 9 of the syncobj has not been submitted; the last was 4";
        rules::is_reported_with(display.kernel_sync(at(&good)), cause);
        rustix::thread::set_name(c"client").unwrap();
        let (sync, _pending) = from_a_fence(submitted(display));
        let cause = "a kernel fence is pending: driver \"sw_sync\", timeline \"client\"";
        rules::is_reported_with(sync, cause);
    });
}

#[test]
#[ignore = "needs a board: vkms old"]
fn a_device_or_kernel_without_timelines_is_refused() {
    on_the_host_core(|display| {
        let device = Syncobj::device(false);
        let point = DrmPoint { device: device.as_raw_fd(), syncobj: device.as_raw_fd(), value: 1 };
        assert_eq!(display.create_sync(baton::SYNC_KERNEL, &[at(&point)]), Err(egl::BAD_MATCH));
        assert_eq!(display.reusable().signal_point(point), Err(egl::BAD_MATCH));
    });
}
