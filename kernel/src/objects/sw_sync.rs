//! The kernel's debugging timeline, whose fences a benchmark or a test can signal.

use std::fs::File;
use std::io;
use std::os::fd::{FromRawFd, OwnedFd};

use rustix::ioctl::{Opcode, Setter, Updater, ioctl, opcode};

/// `struct sw_sync_create_fence_data`.
#[repr(C)]
struct NewFence {
    value: u32,
    name: [u8; 32],
    file: i32,
}

const CREATE_FENCE: Opcode = opcode::read_write::<NewFence>(b'W', 0);
const ADVANCE: Opcode = opcode::write::<u32>(b'W', 1);

/// It starts at 0, and is named after the thread that opens it. Dropping it ends its pending fences
/// with an error.
pub struct SwSync(File);

impl SwSync {
    /// Needs root, debugfs and `CONFIG_SW_SYNC`.
    pub fn open() -> io::Result<Self> {
        File::options().read(true).write(true).open("/sys/kernel/debug/sync/sw_sync").map(Self)
    }

    /// A sync_file that signals when the timeline reaches `value`.
    pub fn fence(&self, value: u32) -> io::Result<OwnedFd> {
        let mut fence = NewFence { value, name: [0; 32], file: -1 };
        // SAFETY: this is the request's structure, and the descriptor is new.
        unsafe {
            ioctl(&self.0, Updater::<CREATE_FENCE, _>::new(&mut fence))?;
            Ok(OwnedFd::from_raw_fd(fence.file))
        }
    }

    /// Adds 1 to the timeline's value.
    pub fn advance(&self) -> io::Result<()> {
        // SAFETY: this is the request's argument.
        Ok(unsafe { ioctl(&self.0, Setter::<ADVANCE, u32>::new(1)) }?)
    }
}
