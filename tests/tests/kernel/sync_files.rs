//! Kernel syncs from sync_files, and from a V4L2 queue. The demo's tests wait for decoded frames.

use std::fs::File;
use std::os::fd::OwnedFd;

use baton_tests::kernel::{SwTimeline, readable, writable};
use baton_tests::*;

use crate::rules::{self, from_a_bad_fence, from_a_fence, on_the_host_core, with_a_context};
use crate::{EXPIRED, LOST, SATISFIED};

fn import(display: Display) -> impl Fn(OwnedFd) -> EglSync + Copy {
    move |file| display.kernel_sync(readable(&file))
}

#[test]
#[ignore = "needs a board: vkms old"]
fn a_fence_signals_or_fails_each_kind_of_waiter() {
    on_the_host_core(|display| {
        rules::signals_each_kind_of_waiter(|| from_a_fence(import(display)));
        rules::fails_each_kind_of_waiter(|| from_a_bad_fence(import(display)));
        rules::many_cost_one_thread_and_no_wake_up(|| from_a_fence(import(display)));
    });
}

#[test]
#[ignore = "needs a board: vkms"]
fn it_is_exported_rearmed_after_an_error_and_never_writable() {
    on_the_host_core(|display| {
        let (sync, fail) = from_a_bad_fence(import(display));
        fail();
        assert_eq!(sync.wait(0), LOST);
        assert_eq!(import(display)(sync.sync_file().unwrap()).wait(0), LOST);

        let timeline = SwTimeline::open();
        let file = timeline.fence(1);
        assert_eq!(sync.reuse_with(&[writable(&file)]), Err(egl::BAD_ATTRIBUTE));
        sync.reuse_with(&[readable(&file)]).unwrap();
        let exported = sync.sync_file().unwrap();
        assert_eq!((sync.wait(0), is_readable(&exported)), (EXPIRED, false));
        timeline.advance();
        assert_eq!((sync.wait(0), is_readable(&exported)), (SATISFIED, true));
        sync.destroy().unwrap();
        assert!(is_readable(&file), "the caller's descriptor is still open");
    });
}

#[test]
#[ignore = "needs a board: virgl"]
fn a_driver_with_native_fences_waits_for_it_in_the_command_stream() {
    with_a_context(|display| {
        for wait in [rules::wait_in_egl, rules::wait_in_gl] {
            assert!(rules::holds_a_context(from_a_fence(import(display)), wait), "it has blocked");
        }
        let (failed, fail) = from_a_bad_fence(import(display));
        fail();
        assert_eq!(failed.server_wait(0), Err(egl::CONTEXT_LOST));
    });
}

#[test]
#[ignore = "needs a board: vkms"]
fn a_context_of_llvmpipe_waits_at_its_gate_for_either_type() {
    with_a_context(|display| {
        assert!(!rules::holds_a_context(from_a_fence(import(display)), rules::wait_in_egl));
        let native = from_a_fence(|fence| display.import_native_fence(fence));
        assert!(!rules::holds_a_context(native, rules::wait_in_gl));
    });
}

#[test]
#[ignore = "needs a board: vkms"]
fn a_stall_report_names_the_driver_and_timeline_of_either_type() {
    rules::watched().run(|| {
        let display = Display::headless();
        display.context(Api::Gles).current();
        let kinds: [(_, &dyn Fn(OwnedFd) -> EglSync); 2] =
            [(c"decoder", &import(display)), (c"camera", &|it| display.import_native_fence(it))];
        for (name, make) in kinds {
            rustix::thread::set_name(name).unwrap();
            let (sync, _pending) = from_a_fence(make);
            let cause = format!("a kernel fence is pending: driver \"sw_sync\", timeline {name:?}");
            rules::is_reported_with(sync, &cause);
        }
    });
}

#[test]
#[ignore = "needs a board: vkms"]
fn a_v4l2_queue_that_is_not_streaming_fails_at_once() {
    on_the_host_core(|display| {
        let decoder = File::options().read(true).write(true).open("/dev/video1").unwrap();
        for attribute in [readable(&decoder), writable(&decoder)] {
            assert_eq!(display.kernel_sync(attribute).wait(egl::FOREVER), LOST);
        }
    });
}
