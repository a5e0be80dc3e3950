//! File descriptors that EGL hands out, and running out of them.

use std::iter;
use std::os::fd::{FromRawFd, OwnedFd};

use rustix::event::{EventfdFlags, PollFd, PollFlags, Timespec, eventfd, poll};
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

use crate::{EglResult, checked};

/// Takes over the descriptor that an EGL call has just returned. -1 means failure, and
/// `eglGetError` must agree.
///
/// # Safety
/// `number` is -1, or a descriptor that nothing else owns.
#[track_caller]
pub unsafe fn returned_descriptor(number: i32) -> EglResult<OwnedFd> {
    checked(number != -1)?;
    // SAFETY: the caller's promise.
    Ok(unsafe { OwnedFd::from_raw_fd(number) })
}

/// Whether the descriptor is readable now.
pub fn is_readable(descriptor: &OwnedFd) -> bool {
    is_readable_within(descriptor, 0)
}

/// Whether the descriptor is readable now, or within 20 seconds.
pub fn becomes_readable(descriptor: &OwnedFd) -> bool {
    is_readable_within(descriptor, 20)
}

fn is_readable_within(descriptor: &OwnedFd, seconds: i64) -> bool {
    let timeout = Timespec { tv_sec: seconds, tv_nsec: 0 };
    poll(&mut [PollFd::new(descriptor, PollFlags::IN)], Some(&timeout)).expect("poll") == 1
}

/// Holds every descriptor that the process may still open, but for `spare`.
pub fn hoard_descriptors(spare: usize) -> Vec<OwnedFd> {
    let limit = Rlimit { current: Some(128), ..getrlimit(Resource::Nofile) };
    setrlimit(Resource::Nofile, limit).unwrap();
    let mut hoard = Vec::from_iter(iter::from_fn(|| eventfd(0, EventfdFlags::CLOEXEC).ok()));
    hoard.truncate(hoard.len() - spare);
    hoard
}
