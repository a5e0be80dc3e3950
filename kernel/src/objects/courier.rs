//! Has the kernel carry a fence's signal to an eventfd, with an asynchronous poll (`linux/aio_abi.h`).
//!
//! Nothing tells a process that the last other copy of an eventfd is closed. So while Baton is to write
//! to one, it must keep it and the fence open, even if nobody listens any more. A request needs neither.

use std::ffi::{c_long, c_ulong};
use std::io;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd};
use std::ptr;

use super::sync_file::SyncFile;

/// The kernel has room for at least this many pending requests.
const ROOM: c_long = 256;
const COMMAND_POLL: u16 = 5;
const SIGNALS_EVENTFD: u32 = 1;

/// Dropping it adds 1 to each eventfd that is still waiting.
pub struct Courier(c_ulong);

fn checked(result: c_long) -> io::Result<()> {
    if result < 0 { Err(io::Error::last_os_error()) } else { Ok(()) }
}

impl Courier {
    /// Fails on a kernel without asynchronous I/O.
    pub fn new() -> io::Result<Self> {
        let mut context: c_ulong = 0;
        // SAFETY: the kernel writes the one word.
        checked(unsafe { libc::syscall(libc::SYS_io_setup, ROOM, &raw mut context) })?;
        Ok(Self(context))
    }

    /// Adds 1 to `eventfd` when `fence` signals. Fails before Linux 4.18, or if too many are pending.
    pub fn carry(&self, fence: &SyncFile, eventfd: BorrowedFd) -> io::Result<()> {
        self.forget_finished();
        // SAFETY: the structure is all integers.
        let mut request: libc::iocb = unsafe { std::mem::zeroed() };
        request.aio_lio_opcode = COMMAND_POLL;
        request.aio_fildes = fence.as_fd().as_raw_fd() as u32;
        request.aio_buf = libc::POLLIN as u64;
        request.aio_flags = SIGNALS_EVENTFD;
        request.aio_resfd = eventfd.as_raw_fd() as u32;
        let (count, requests): (c_long, _) = (1, [&raw mut request]);
        // SAFETY: the kernel copies the request, and a poll has no buffer.
        checked(unsafe { libc::syscall(libc::SYS_io_submit, self.0, count, &requests) })
    }

    /// A finished request takes up room until its result is read.
    fn forget_finished(&self) {
        let mut results = [[0_u64; 4]; 16];
        let (least, most, no_timeout) = (0 as c_long, results.len() as c_long, ptr::null::<u8>());
        // SAFETY: each `struct io_event` is four such words. With no least number, this does not block.
        unsafe {
            libc::syscall(libc::SYS_io_getevents, self.0, least, most, &mut results, no_timeout)
        };
    }
}

impl Drop for Courier {
    fn drop(&mut self) {
        // SAFETY: the context is this object's.
        unsafe { libc::syscall(libc::SYS_io_destroy, self.0) };
    }
}
