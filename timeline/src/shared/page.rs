//! The sealed memory file, and its mapping.

use std::ffi::CStr;
use std::io;
use std::mem::offset_of;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::ptr::NonNull;
use std::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};

use rustix::fs::{self, MemfdFlags, SealFlags};
use rustix::io::Errno;
use rustix::mm::{self, Advice, MapFlags, ProtFlags};

/// The size of the file, whatever the size of the machine's pages.
const SIZE: usize = 4096;
/// Rises when a release could no longer work with an earlier one.
const VERSION: u32 = 1;

/// The start of the file. This is a format between releases and between pointer widths: it is
/// described in `docs/keyed-mutex.md` and `docs/shared-sync.md`, and tests pin it.
#[repr(C)]
pub(super) struct Fields {
    magic: AtomicU64,
    version: AtomicU32,
    /// The last ticket that was drawn.
    pub tickets: AtomicU32,
    /// The futex. Each kind of page gives it a meaning.
    pub state: AtomicU32,
    _reserved: AtomicU32,
    /// The key that a keyed mutex was last released with.
    pub key: AtomicU64,
}

const _: () = assert!(offset_of!(Fields, state) == 16 && offset_of!(Fields, key) == 24);

/// What a page holds.
pub(super) struct Kind {
    /// The name that `/proc` shows.
    pub name: &'static CStr,
    pub magic: [u8; 8],
}

/// Why a descriptor could not be opened.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OpenError {
    /// It is not a sealed, writable page of the expected kind and version.
    WrongKind,
    /// The process is out of memory or descriptors.
    NoRoom,
}

impl From<Errno> for OpenError {
    fn from(error: Errno) -> Self {
        match error {
            Errno::NOMEM | Errno::MFILE | Errno::NFILE | Errno::AGAIN => Self::NoRoom,
            _ => Self::WrongKind,
        }
    }
}

/// Makes the file for a new page, whose state and key are zero.
pub(super) fn create(kind: &Kind) -> io::Result<OwnedFd> {
    let flags = MemfdFlags::CLOEXEC | MemfdFlags::ALLOW_SEALING;
    // Hardened kernels insist on `NOEXEC_SEAL`, and those before 6.3 do not know it.
    let file = fs::memfd_create(kind.name, flags | MemfdFlags::NOEXEC_SEAL)
        .or_else(|_| fs::memfd_create(kind.name, flags))?;
    fs::ftruncate(&file, SIZE as u64)?;
    rustix::io::pwrite(&file, &[&kind.magic[..], &VERSION.to_ne_bytes()].concat(), 0)?;
    fs::fcntl_add_seals(&file, SealFlags::SHRINK | SealFlags::GROW | SealFlags::SEAL)?;
    Ok(file)
}

/// A page that is mapped into this process.
pub(super) struct Page {
    pub file: OwnedFd,
    mapping: Mapping,
}

impl Page {
    /// Maps the page behind `descriptor`, if no access to it can ever fault.
    pub fn open(descriptor: BorrowedFd, kind: &Kind) -> Result<Self, OpenError> {
        // Seals come first: only memory files have them, so nothing else is ever touched, and once
        // the file cannot shrink its size can be trusted. A hole in a file of huge pages can fault.
        if !fs::fcntl_get_seals(descriptor)?.contains(SealFlags::SHRINK)
            || fs::fstatfs(descriptor)?.f_type != libc::TMPFS_MAGIC as fs::FsWord
            || fs::fstat(descriptor)?.st_size != SIZE as _
        {
            return Err(OpenError::WrongKind);
        }
        let file = rustix::io::fcntl_dupfd_cloexec(descriptor, 0)?;
        let page = Self { mapping: Mapping::new(file.as_fd())?, file };
        let Fields { magic, version, .. } = page.fields();
        let matches =
            magic.load(Relaxed).to_ne_bytes() == kind.magic && version.load(Relaxed) == VERSION;
        matches.then_some(page).ok_or(OpenError::WrongKind)
    }

    pub fn fields(&self) -> &Fields {
        // SAFETY: the mapping is aligned and lives as long as `self`, and the file cannot shrink.
        // Every field is an atomic for which any bits are valid.
        unsafe { self.mapping.0.cast().as_ref() }
    }
}

/// A shared mapping of a page's file.
pub(super) struct Mapping(NonNull<libc::c_void>);

// SAFETY: a mapping belongs to no thread.
unsafe impl Send for Mapping {}
// SAFETY: its memory is only reached through atomics.
unsafe impl Sync for Mapping {}

impl Mapping {
    pub fn new(file: BorrowedFd) -> Result<Self, Errno> {
        let access = ProtFlags::READ | ProtFlags::WRITE;
        // SAFETY: the kernel chooses the address, so no memory in use is replaced.
        let address =
            unsafe { mm::mmap(std::ptr::null_mut(), SIZE, access, MapFlags::SHARED, file, 0) }?;
        NonNull::new(address).map(Self).ok_or(Errno::NOMEM)
    }

    /// Leaves the mapping out of forked children.
    ///
    /// # Safety
    /// A child must neither use nor drop `self`.
    pub unsafe fn keep_from_children(&self) -> Result<(), Errno> {
        // SAFETY: the range is this mapping, and nothing changes for this process.
        unsafe { mm::madvise(self.0.as_ptr(), SIZE, Advice::LinuxDontFork) }
    }
}

impl Drop for Mapping {
    fn drop(&mut self) {
        // SAFETY: the range is this mapping, and every reference into it borrows `self`.
        let _ = unsafe { mm::munmap(self.0.as_ptr(), SIZE) };
    }
}
