//! How a process shows its peers that it is alive.
//!
//! It draws a ticket, and locks the byte of the page's file at that offset. The lock belongs to an
//! open file description that only a mapping refers to, and that mapping is left out of forked
//! children. So the kernel drops the lock exactly when the process's memory goes, at exit or
//! `exec`. No process ID is involved, nor any one thread, nor a descriptor that could be inherited.

use std::ffi::CString;
use std::mem::ManuallyDrop;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd};
use std::sync::atomic::Ordering::Relaxed;

use rustix::fs::{self, Mode, OFlags};
use rustix::io::Errno;

use super::no_forks::NoForks;
use super::page::{Mapping, OpenError, Page};
use crate::process::PerProcess;

/// Tickets have this many bits, to leave room for flags in a futex.
pub(super) const TICKET_BITS: u32 = 29;
/// A ticket is taken already only after the counter has wrapped, or if a peer is faulty.
const MOST_DRAWS: usize = 16;

/// Its address tells a process from its parent.
static PROCESS: PerProcess<u8> = PerProcess::new();

/// One opening of a page, which peers can see until it is dropped or the process is gone.
pub(super) struct Presence {
    pub ticket: u32,
    lock: ManuallyDrop<Option<Mapping>>,
    process: &'static u8,
}

impl Presence {
    pub fn announce(page: &Page) -> Result<Self, OpenError> {
        let (ticket, lock) = match lock_a_ticket(page) {
            Ok((ticket, mapping)) => (ticket, Some(mapping)),
            Err(error) if OpenError::from(error) == OpenError::NoRoom => return Err(error.into()),
            Err(error) => {
                log::warn!("peers will not notice if this process dies; is /proc there? ({error})");
                (draw_ticket(page), None)
            }
        };
        Ok(Self { ticket, lock: ManuallyDrop::new(lock), process: PROCESS.get() })
    }

    /// Whether peers can tell that this is alive.
    pub fn is_visible(&self) -> bool {
        self.lock.is_some()
    }

    /// Whether this is a forked child's copy of its parent's presence.
    pub fn is_inherited(&self) -> bool {
        !std::ptr::eq(self.process, PROCESS.get())
    }
}

impl Drop for Presence {
    fn drop(&mut self) {
        if !self.is_inherited() {
            drop(self.lock.take());
        }
    }
}

/// A number that nobody else has been given lately.
pub(super) fn draw_ticket(page: &Page) -> u32 {
    page.fields().tickets.fetch_add(1, Relaxed).wrapping_add(1) % (1 << TICKET_BITS)
}

/// Whether the visible presence that drew `ticket` is known to be gone.
pub(super) fn has_left(page: &Page, ticket: u32) -> bool {
    lock_byte(page.file.as_fd(), libc::F_OFD_GETLK, ticket) == Ok(libc::F_UNLCK)
}

fn lock_a_ticket(page: &Page) -> Result<(u32, Mapping), Errno> {
    // Only opening anew gives a description that no peer shares. `thread-self` is still there after
    // the main thread has exited, and `NONBLOCK` keeps a peer's lease from stalling the call.
    let path = format!("/proc/thread-self/fd/{}", page.file.as_raw_fd());
    let path = CString::new(path).map_err(|_| Errno::INVAL)?;
    // Dropped after `own`, which a child must not inherit.
    let _no_forks = NoForks::begin();
    let own = fs::open(
        path.as_c_str(),
        OFlags::RDWR | OFlags::CLOEXEC | OFlags::NONBLOCK,
        Mode::empty(),
    )?;
    let mapping = Mapping::new(own.as_fd())?;
    // SAFETY: nothing reads this mapping, and an inherited `Presence` does not drop it.
    unsafe { mapping.keep_from_children() }?;
    let mut tickets = (0..MOST_DRAWS).map(|_| draw_ticket(page));
    let ticket = tickets.find(|&ticket| lock_byte(own.as_fd(), libc::F_OFD_SETLK, ticket).is_ok());
    Ok((ticket.ok_or(Errno::NOLCK)?, mapping))
}

/// Takes or tests a write lock on one byte. Returns the type of lock that the kernel reports.
fn lock_byte(file: BorrowedFd, command: libc::c_int, offset: u32) -> Result<libc::c_int, Errno> {
    // These locks need 64-bit offsets, which the C library's `fcntl` does not always pass on.
    #[cfg(any(target_pointer_width = "64", target_arch = "x86_64"))]
    use libc::SYS_fcntl as FCNTL;
    #[cfg(not(any(target_pointer_width = "64", target_arch = "x86_64")))]
    use libc::SYS_fcntl64 as FCNTL;

    // SAFETY: the structure holds only integers.
    let mut lock: libc::flock64 = unsafe { std::mem::zeroed() };
    (lock.l_type, lock.l_start, lock.l_len) = (libc::F_WRLCK as _, offset.into(), 1);
    // SAFETY: both commands take a pointer to this structure, and neither blocks.
    match unsafe { libc::syscall(FCNTL, file.as_raw_fd(), command, &raw mut lock) } {
        0 => Ok(lock.l_type.into()),
        _ => Err(Errno::from_io_error(&std::io::Error::last_os_error()).unwrap_or(Errno::NOLCK)),
    }
}
