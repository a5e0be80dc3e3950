//! The fences of a dma-buf (`linux/dma-buf.h`).

use std::os::fd::{BorrowedFd, FromRawFd, OwnedFd};

use baton_events::Readiness;
use rustix::ioctl::{Opcode, Updater, ioctl, opcode};

use super::descriptor;
use super::sync_file::SyncFile;

/// `struct dma_buf_export_sync_file`.
#[repr(C)]
struct Export {
    access: u32,
    file: i32,
}

const EXPORT_SYNC_FILE: Opcode = opcode::read_write::<Export>(b'b', 2);
const READ: u32 = 1;
const WRITE: u32 = 2;

/// The fences that a reader or a writer of the buffer would have to wait for now. `None` if this is
/// no dma-buf, or the kernel is older than 6.0.
pub fn fences(buffer: BorrowedFd, readiness: Readiness) -> Option<SyncFile> {
    if !descriptor::may_be_probed(buffer) {
        return None;
    }
    let access = match readiness {
        Readiness::Readable => READ,
        Readiness::Writable => WRITE,
    };
    let mut export = Export { access, file: -1 };
    // SAFETY: this is the request's structure.
    unsafe { ioctl(buffer, Updater::<EXPORT_SYNC_FILE, _>::new(&mut export)) }.ok()?;
    // SAFETY: the kernel has just made the descriptor.
    (export.file >= 0).then(|| SyncFile::exported(unsafe { OwnedFd::from_raw_fd(export.file) }))
}
