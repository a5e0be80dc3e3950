//! Kernel syncs of sync_files, dma-bufs and DRM syncobjs, on the virtual board.

use std::os::fd::AsFd;
use std::time::Duration;

use baton::{Display, DrmPoint, EglSync, Error, KernelEvent};
use baton_tests::kernel::{Access, DmaBuf, SwTimeline, Syncobj};
use baton_tests::{self as c, Api, Sleeper, egl, eventually, is_readable, isolated};
use pollster::block_on;

fn point(syncobj: &Syncobj, value: u64) -> DrmPoint<'_> {
    DrmPoint { device: syncobj.device.as_fd(), syncobj: syncobj.file.as_fd(), value }
}

/// The outcome of a future that sleeps until `cause`.
fn awaited(sync: EglSync, cause: impl FnOnce()) -> baton::Result<()> {
    let task = Sleeper::start(|| block_on(sync.into_future()));
    cause();
    task.join()
}

#[test]
#[ignore = "needs a board: vkms"]
fn sync_files_and_dma_bufs_are_awaited_with_their_errors() {
    isolated(|| {
        let (display, timeline) = (Display::headless().unwrap(), SwTimeline::open());
        let fence = |value| display.kernel(KernelEvent::Readable(timeline.fence(value).as_fd()));
        let (first, never) = (fence(1).unwrap(), fence(9).unwrap());
        let passed_on = first.sync_file().unwrap();
        assert!(!is_readable(&passed_on));
        assert_eq!(awaited(first, || timeline.advance()), Ok(()));
        assert!(is_readable(&passed_on));

        // A device that reads a buffer holds up only its writers.
        let buffer = DmaBuf::allocate();
        buffer.add_fence(Access::Read, timeline.fence(2));
        let sync = display.kernel(KernelEvent::Readable(buffer.as_fd())).unwrap();
        assert_eq!(block_on(sync.signaled()), Ok(()));
        sync.rearm_for(KernelEvent::Writable(buffer.as_fd())).unwrap();
        assert_eq!(awaited(sync, || timeline.advance()), Ok(()));

        let device = Syncobj::device(false);
        let point = DrmPoint { device: device.as_fd(), syncobj: buffer.as_fd(), value: 1 };
        assert_eq!(never.forward_to(point), Err(Error::Egl(egl::BAD_MATCH)));
        assert_eq!(awaited(never, || drop(timeline)), Err(Error::Lost));
    });
}

#[test]
#[ignore = "needs a board: virgl"]
fn drm_points_are_awaited_before_their_submission_and_signaled_by_any_sync() {
    isolated(|| {
        let (display, timeline) = (Display::headless().unwrap(), SwTimeline::open());
        let (acquire, release) = (Syncobj::create(), Syncobj::create());
        let acquired = display.kernel(KernelEvent::Reached(point(&acquire, 1))).unwrap();
        assert_eq!(acquired.sync_file().err(), Some(Error::Egl(egl::BAD_PARAMETER)));
        let future = acquired.signaled();
        acquire.submit(1, timeline.fence(1));
        assert_eq!(acquired.wait(Duration::from_millis(50)), Err(Error::TimedOut));
        acquired.forward_to(point(&release, 1)).unwrap();
        assert_eq!(release.submitted_and_signaled(), [1, 0]);
        timeline.advance();
        assert_eq!(block_on(future), Ok(()));

        let reusable = display.reusable().unwrap();
        reusable.forward_to(point(&release, 2)).unwrap();
        acquired.rearm_for(KernelEvent::Reached(point(&release, 2))).unwrap();
        assert_eq!(awaited(acquired, || reusable.signal().unwrap()), Ok(()));

        // As in the guide: a fence that is dropped at once still signals its point.
        c::Display::from_raw(display.as_raw()).context(Api::Gles2).current();
        display.fence().unwrap().forward_to(point(&release, 3)).unwrap();
        eventually("the point signals", || release.submitted_and_signaled() == [3, 3]);
    });
}
