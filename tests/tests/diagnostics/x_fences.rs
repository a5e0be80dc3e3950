//! Why an X fence is not triggered.

use std::thread;
use std::time::Duration;

use baton_tests::*;
use x11rb::connection::Connection;
use x11rb::protocol::sync::ConnectionExt as _;
use x11rb::protocol::xproto::ConnectionExt as _;

use crate::{assert_has, millis, report_on};

struct Fence {
    xcb: Xcb,
    context: Context,
    id: u32,
    sync: usize,
}

impl Fence {
    fn new(xvfb: &Xvfb) -> Self {
        let xcb = xvfb.xcb();
        let context = xcb.egl_display().context(Api::Gl).current();
        let id = xcb.connection.generate_id().unwrap();
        xcb.connection.sync_create_fence(xcb.root(), id, false).unwrap().check().unwrap();
        // SAFETY: the function takes no pointer for this type.
        let sync = unsafe { gl().ImportSyncEXT(gl::SYNC_X11_FENCE_EXT, id as _, 0) } as usize;
        Self { xcb, context, id, sync }
    }

    fn wait(sync: usize) {
        // SAFETY: GL checks the name.
        assert_ne!(unsafe { gl().ClientWaitSync(sync as _, 0, u64::MAX) }, gl::WAIT_FAILED);
    }

    /// The report on a new thread that waits for it. `meanwhile` runs once the thread has a context.
    fn report(&self, meanwhile: impl FnOnce() + Send + 'static) -> String {
        let (context, sync) = (self.context, self.sync);
        let prepare = move || (context.shared().current(), meanwhile());
        report_on(Sleeper::start_after(prepare, move |_| Self::wait(sync)).id)
    }
}

fn stalling<'a>() -> Test<'a> {
    Test::new().env("BATON_STALL", "50ms")
}

#[test]
fn a_grab_is_not_taken_for_a_missing_flush() {
    for (server, cause) in [
        (&[][..], "likely cause: the X server is grabbed, so only the grabbing client can trigger"),
        (&["-extension", "XTEST"], "likely cause: the X server is grabbed or stopped"),
    ] {
        stalling().run(|| {
            let xvfb = Xvfb::start_with(server);
            let (fence, other) = (Fence::new(&xvfb), xvfb.xcb());
            let report =
                fence.report(move || other.connection.grab_server().unwrap().check().unwrap());
            assert_has(&report, cause);
            assert!(!report.contains("flush"), "{report}");
        });
    }
}

#[test]
fn a_server_that_answers_leaves_the_trigger_to_blame() {
    stalling().run(|| {
        let xvfb = Xvfb::start();
        let fence = Fence::new(&xvfb);
        let cause =
            format!("no client has triggered X fence {:#x}, or its request is not", fence.id);
        assert_has(&fence.report(|| ()), &cause);
    });
}

#[test]
fn a_fence_that_is_triggered_on_every_frame_was_last_seen_signaled_in_the_last() {
    stalling().run(|| {
        let xvfb = Xvfb::start();
        let fence = Fence::new(&xvfb);
        let frame = || {
            fence.xcb.connection.sync_trigger_fence(fence.id).unwrap().check().unwrap();
            Fence::wait(fence.sync);
            fence.xcb.connection.sync_reset_fence(fence.id).unwrap().check().unwrap();
        };
        frame();
        thread::sleep(Duration::from_millis(300));
        let last_frame = std::time::Instant::now();
        frame();
        let report = fence.report(|| ());
        let age = report.split_once("\nlast seen signaled ").expect(&report).1;
        assert!(millis(age) < last_frame.elapsed().as_secs_f64() * 1e3 + 10.0, "{report}");
        assert_has(&report, "while nobody waited is not seen");
    });
}
