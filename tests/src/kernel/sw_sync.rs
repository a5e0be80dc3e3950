//! Kernel fences that the test signals.

use std::fs::File;
use std::os::fd::{FromRawFd, OwnedFd};

use rustix::ioctl::{Opcode, Setter, Updater, ioctl, opcode};

#[repr(C)]
struct NewFence {
    value: u32,
    name: [u8; 32],
    file: i32,
}

const CREATE_FENCE: Opcode = opcode::read_write::<NewFence>(b'W', 0);
const ADVANCE: Opcode = opcode::write::<u32>(b'W', 1);

/// A sw_sync timeline. It starts at 0, and is named after the thread that opens it.
/// Dropping it ends its pending fences with an error.
pub struct SwTimeline(File);

impl SwTimeline {
    /// A new timeline.
    pub fn open() -> Self {
        let path = "/sys/kernel/debug/sync/sw_sync";
        Self(File::options().read(true).write(true).open(path).expect("sw_sync is on the board"))
    }

    /// A sync_file that signals when the timeline reaches `value`.
    pub fn fence(&self, value: u32) -> OwnedFd {
        let mut fence = NewFence { value, name: [0; 32], file: -1 };
        // SAFETY: this is the request's structure, and the descriptor is new.
        unsafe {
            ioctl(&self.0, Updater::<CREATE_FENCE, _>::new(&mut fence)).expect("a fence");
            OwnedFd::from_raw_fd(fence.file)
        }
    }

    /// Adds 1 to the timeline's value.
    pub fn advance(&self) {
        // SAFETY: this is the request's argument.
        unsafe { ioctl(&self.0, Setter::<ADVANCE, u32>::new(1)) }.expect("sw_sync advances");
    }
}
