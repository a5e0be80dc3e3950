//! Any descriptor that `poll` can wait for.

use std::io;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, FromRawFd, OwnedFd, RawFd};

use baton_events::Readiness;
use rustix::event::{PollFd, PollFlags, Timespec, epoll, poll};
use rustix::fs::{FileType, OFlags, fcntl_getfl, fstat};

use super::refusal::Refusal;

/// How far one of the kernel's syncs has come.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Status {
    Pending,
    Ready,
    Failed,
}

/// Baton's own copy of one of the application's descriptors. Any number may be passed.
pub fn duplicate(number: RawFd) -> Result<OwnedFd, Refusal> {
    /// A program that has closed its standard streams may still write to their numbers.
    const LOWEST: RawFd = 3;
    // SAFETY: the kernel checks the number, and a copy that it returns is nobody else's.
    unsafe {
        match libc::fcntl(number, libc::F_DUPFD_CLOEXEC, LOWEST) {
            -1 => Err(Refusal::Wrong("not an open descriptor")
                .unless_exhausted(io::Error::last_os_error())),
            copy => Ok(OwnedFd::from_raw_fd(copy)),
        }
    }
}

fn file_type(descriptor: BorrowedFd) -> Option<FileType> {
    Some(FileType::from_raw_mode(fstat(descriptor).ok()?.st_mode))
}

/// Whether it is safe to find out what this is by an `ioctl`. A device might take the request for
/// one of its own.
pub fn may_be_probed(descriptor: BorrowedFd) -> bool {
    matches!(file_type(descriptor), Some(FileType::Unknown | FileType::RegularFile))
}

/// Refuses a descriptor that `poll` would always or never find ready.
pub fn check(descriptor: BorrowedFd, readiness: Readiness) -> Result<(), Refusal> {
    let other_end = match readiness {
        Readiness::Readable => OFlags::WRONLY,
        Readiness::Writable => OFlags::RDONLY,
    };
    if file_type(descriptor) == Some(FileType::Fifo)
        && fcntl_getfl(descriptor).is_ok_and(|flags| flags & OFlags::ACCMODE == other_end)
    {
        return Err(Refusal::Wrong("this is the wrong end of the pipe"));
    }
    // Only epoll tells whether the file has a way to wait.
    let trial = epoll::create(epoll::CreateFlags::CLOEXEC).map_err(|_| Refusal::NoRoom)?;
    let (data, flags) = (epoll::EventData::new_u64(0), epoll::EventFlags::empty());
    epoll::add(&trial, descriptor, data, flags).map_err(|error| {
        Refusal::Wrong("this kind of descriptor cannot be waited for").unless_exhausted(error)
    })
}

/// An entry for `poll`.
pub fn entry(descriptor: BorrowedFd, readiness: Readiness) -> PollFd {
    let flags = match readiness {
        Readiness::Readable => PollFlags::IN | PollFlags::PRI,
        Readiness::Writable => PollFlags::OUT,
    };
    PollFd::from_borrowed_fd(descriptor, flags)
}

/// What `poll` says now. A hang-up is the end of the input to a reader, and an error to a writer.
pub fn status(descriptor: impl AsFd, readiness: Readiness) -> Status {
    let mut entries = [entry(descriptor.as_fd(), readiness)];
    // A call that fails has found nothing.
    let _ = poll(&mut entries, Some(&Timespec::default()));
    let errors = match readiness {
        Readiness::Readable => PollFlags::ERR | PollFlags::NVAL,
        Readiness::Writable => PollFlags::ERR | PollFlags::NVAL | PollFlags::HUP,
    };
    match entries[0].revents() {
        found if found.is_empty() => Status::Pending,
        found if found.intersects(errors) => Status::Failed,
        _ => Status::Ready,
    }
}

/// What a stall report says of a descriptor that is not ready.
pub fn obstacle(descriptor: BorrowedFd, readiness: Readiness) -> String {
    let name = std::fs::read_link(format!("/proc/self/fd/{}", descriptor.as_raw_fd()));
    let name = name.map_or("its descriptor".into(), |name| name.display().to_string());
    match readiness {
        Readiness::Readable => format!("{name} is not readable"),
        Readiness::Writable => format!("{name} is not writable"),
    }
}
