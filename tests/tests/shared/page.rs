//! A shared page as another release, or a faulty peer, would reach it.

use std::os::fd::OwnedFd;
use std::sync::atomic::AtomicU32;

use rustix::fs::{self, MemfdFlags, SealFlags};
use rustix::mm::{MapFlags, ProtFlags, mmap};

pub const SIZE: usize = 4096;
/// The index of the futex among [`words`].
pub const STATE: usize = 4;
/// In the state of a keyed mutex.
pub const FREE: u32 = 1 << 29;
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
