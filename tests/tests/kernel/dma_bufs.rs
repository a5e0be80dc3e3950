//! Kernel syncs from the fences of dma-bufs.

use baton_tests::kernel::{Access, DmaBuf, SwTimeline, readable, writable};
use baton_tests::*;

use crate::rules::{self, from_a_bad_fence, from_a_fence, on_the_host_core};
use crate::{EXPIRED, SATISFIED};

#[test]
#[ignore = "needs a board: vkms"]
fn a_devices_write_signals_or_fails_each_kind_of_waiter() {
    on_the_host_core(|display| {
        let written = |file| {
            let buffer = DmaBuf::allocate();
            buffer.add_fence(Access::Write, file);
            display.kernel_sync(readable(&buffer))
        };
        rules::signals_each_kind_of_waiter(|| from_a_fence(written));
        rules::fails_each_kind_of_waiter(|| from_a_bad_fence(written));
    });
}

#[test]
#[ignore = "needs a board: vkms"]
fn a_reader_waits_for_earlier_writes_and_a_writer_for_reads_too() {
    on_the_host_core(|display| {
        let buffer = DmaBuf::allocate();
        let syncs = [readable(&buffer), writable(&buffer)].map(|it| display.kernel_sync(it));
        let (waits, rearm) = (|| syncs.map(|sync| sync.wait(0)), || syncs.map(EglSync::reuse));
        assert_eq!(waits(), [SATISFIED; 2], "an idle buffer is ready");

        let [write, read, later] = [(); 3].map(|()| SwTimeline::open());
        buffer.add_fence(Access::Write, write.fence(1));
        buffer.add_fence(Access::Read, read.fence(1));
        assert_eq!(rearm(), [Ok(()); 2]);
        buffer.add_fence(Access::Write, later.fence(1));
        let exported = syncs[1].sync_file().unwrap();
        assert_eq!(waits(), [EXPIRED; 2]);
        write.advance();
        assert_eq!((waits(), is_readable(&exported)), ([SATISFIED, EXPIRED], false));
        read.advance();
        assert_eq!((waits(), is_readable(&exported)), ([SATISFIED; 2], true));

        assert_eq!((rearm(), waits()), ([Ok(()); 2], [EXPIRED; 2]));
        later.advance();
        assert_eq!(waits(), [SATISFIED; 2]);
    });
}

#[test]
#[ignore = "needs a board: vkms"]
fn a_kernel_that_cannot_export_the_fences_has_the_buffer_polled() {
    const EXPORT_SYNC_FILE: u32 = 0xC008_6202;
    on_the_host_core(|display| {
        sandbox::remove_ioctl(EXPORT_SYNC_FILE);
        rules::signals_each_kind_of_waiter(|| {
            from_a_fence(|file| {
                let buffer = DmaBuf::allocate();
                buffer.add_fence(Access::Write, file);
                let sync = display.kernel_sync(readable(&buffer));
                assert_eq!(sync.sync_file().err(), Some(egl::BAD_PARAMETER));
                sync
            })
        });
    });
}
