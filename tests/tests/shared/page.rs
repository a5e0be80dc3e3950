//! A shared page as another release, or a faulty peer, would reach it.

use std::os::fd::{AsRawFd, OwnedFd};
use std::sync::atomic::AtomicU32;

use rustix::fs::{self, MemfdFlags, SealFlags};
use rustix::mm::{MapFlags, ProtFlags, mmap};

pub const SIZE: usize = 4096;
/// The index of the futex among [`words`].
pub const STATE: usize = 4;
pub const SEALS: SealFlags = SealFlags::SHRINK.union(SealFlags::GROW).union(SealFlags::SEAL);

/// Maps the page for the rest of the process's life.
pub fn words(descriptor: &OwnedFd) -> &'static [AtomicU32; SIZE / 4] {
    let access = ProtFlags::READ | ProtFlags::WRITE;
    // SAFETY: the mapping is new and never unmapped, and any bits are valid atomics.
    unsafe {
        &*mmap(std::ptr::null_mut(), SIZE, access, MapFlags::SHARED, descriptor, 0).unwrap().cast()
    }
}

pub fn bytes(descriptor: &OwnedFd) -> Vec<u8> {
    let mut bytes = vec![0; 2 * SIZE];
    let length = rustix::io::pread(descriptor, &mut bytes[..], 0).unwrap();
    bytes.truncate(length);
    bytes
}

/// The offset of a byte that is locked in the file, if any is.
pub fn locked_byte(descriptor: &OwnedFd) -> Option<libc::off_t> {
    // SAFETY: the structure holds only integers. Zeros stand for the whole file.
    let mut lock: libc::flock = unsafe { std::mem::zeroed() };
    lock.l_type = libc::F_WRLCK as _;
    // SAFETY: the command takes a pointer to this structure.
    assert_eq!(unsafe { libc::fcntl(descriptor.as_raw_fd(), libc::F_GETLK, &mut lock) }, 0);
    (lock.l_type != libc::F_UNLCK as libc::c_short).then_some(lock.l_start)
}

/// A memory file of the test's own making.
pub fn forge(bytes: &[u8], seals: SealFlags) -> OwnedFd {
    let file = fs::memfd_create("forged", MemfdFlags::CLOEXEC | MemfdFlags::ALLOW_SEALING).unwrap();
    assert_eq!(rustix::io::write(&file, bytes), Ok(bytes.len()));
    fs::fcntl_add_seals(&file, seals).unwrap();
    file
}

/// How many shared pages this process has mapped.
pub fn mappings() -> usize {
    let maps = std::fs::read_to_string("/proc/self/maps").unwrap();
    maps.lines().filter(|line| line.contains("memfd:baton-")).count()
}
