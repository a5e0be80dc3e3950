//! Buffers whose fences the test chooses.

use std::fs::File;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, FromRawFd, OwnedFd};

use rustix::ioctl::{Opcode, Setter, Updater, ioctl, opcode};

#[repr(C)]
#[derive(Default)]
struct Allocation {
    size: u64,
    file: i32,
    file_flags: i32,
    heap_flags: u64,
}

const ALLOCATE: Opcode = opcode::read_write::<Allocation>(b'H', 0);
const IMPORT_SYNC_FILE: Opcode = opcode::write::<[i32; 2]>(b'b', 3);

/// What a device does to a buffer.
#[derive(Clone, Copy)]
pub enum Access {
    /// `DMA_BUF_SYNC_READ`.
    Read = 1,
    /// `DMA_BUF_SYNC_WRITE`.
    Write = 2,
}

/// One page from the system's dma-heap.
pub struct DmaBuf(OwnedFd);

impl DmaBuf {
    /// A buffer with no fences.
    pub fn allocate() -> Self {
        let heap = File::open("/dev/dma_heap/system").expect("a dma-heap is on the board");
        let file_flags = libc::O_RDWR | libc::O_CLOEXEC;
        let mut wanted = Allocation { size: 4096, file_flags, ..Allocation::default() };
        // SAFETY: this is the request's structure, and the descriptor is new.
        unsafe {
            ioctl(&heap, Updater::<ALLOCATE, _>::new(&mut wanted)).expect("a dma-buf");
            Self(OwnedFd::from_raw_fd(wanted.file))
        }
    }

    /// Makes it look as if a device had the buffer until `sync_file` signals.
    pub fn add_fence(&self, access: Access, sync_file: OwnedFd) {
        let import = [access as i32, sync_file.as_raw_fd()];
        // SAFETY: the request's structure is these two words.
        unsafe { ioctl(&self.0, Setter::<IMPORT_SYNC_FILE, _>::new(import)) }.expect("an import");
    }
}

impl AsFd for DmaBuf {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}
