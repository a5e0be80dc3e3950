//! The application's own connection, borrowed for a question now and then.

use std::ffi::c_void;
use std::mem::MaybeUninit;
use std::os::fd::{AsFd, BorrowedFd};
use std::sync::OnceLock;

use libloading::Library;
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use x11rb::xcb_ffi::{XCBConnection, load_libxcb};

pub(crate) struct Application(XCBConnection);

impl Application {
    /// # Safety
    /// `display` must be an Xlib `Display` that is open whenever the result is used.
    pub unsafe fn of_xlib(display: usize) -> Option<Self> {
        type GetConnection = unsafe extern "C" fn(*mut c_void) -> *mut c_void;
        static LIBRARY: OnceLock<Option<Library>> = OnceLock::new();
        // A program may list extensions after `XCloseDisplay`, which drivers survive.
        if !crate::recognise::is_xlib_display(display) {
            return None;
        }
        // SAFETY: the library has no initialisers, `Xlib-xcb.h` gives the function this type, and
        // the connection lives as long as its display.
        unsafe {
            let library = LIBRARY.get_or_init(|| {
                Library::new("libX11-xcb.so.1").inspect_err(|error| log::warn!("{error}")).ok()
            });
            let get = library.as_ref()?.get::<GetConnection>(b"XGetXCBConnection\0").ok()?;
            Self::of_xcb(get(display as _) as usize)
        }
    }

    /// # Safety
    /// `connection` must be an `xcb_connection_t` that is open whenever the result is used.
    pub unsafe fn of_xcb(connection: usize) -> Option<Self> {
        load_libxcb().inspect_err(|error| log::warn!("{error}")).ok()?;
        // A connection that has failed has no setup to read.
        if !crate::recognise::is_xcb_connection(connection) {
            return None;
        }
        // SAFETY: the caller's promise. Dropping the result does not touch the connection.
        unsafe { XCBConnection::from_raw_xcb_connection(connection as _, false) }.ok().map(Self)
    }

    pub fn socket(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }

    /// Runs `question` unless the server is gone. Its requests follow all that the application has
    /// made, and their errors come back as replies: Xlib's handlers never see them.
    pub fn ask<T>(&self, question: impl FnOnce(&XCBConnection) -> T) -> Option<T> {
        let mut socket = [PollFd::new(&self.0, PollFlags::RDHUP)];
        let hung_up = poll(&mut socket, Some(&Timespec::default())) == Ok(1);
        (!hung_up).then(|| without_sigpipe(|| question(&self.0)))
    }
}

/// libxcb writes without `MSG_NOSIGNAL`, and the server may die at any moment.
fn without_sigpipe<T>(write: impl FnOnce() -> T) -> T {
    let (mut pipe, mut before) = (MaybeUninit::uninit(), MaybeUninit::uninit());
    // SAFETY: `sigemptyset` initialises `pipe`, and `pthread_sigmask` initialises `before`.
    let was_blocked = unsafe {
        libc::sigemptyset(pipe.as_mut_ptr());
        libc::sigaddset(pipe.as_mut_ptr(), libc::SIGPIPE);
        libc::pthread_sigmask(libc::SIG_BLOCK, pipe.as_ptr(), before.as_mut_ptr());
        libc::sigismember(before.as_ptr(), libc::SIGPIPE) == 1
    };
    let result = write();
    if !was_blocked {
        // SAFETY: `pipe` was initialised above, and a zeroed `timespec` is no time at all.
        unsafe {
            libc::sigtimedwait(pipe.as_ptr(), std::ptr::null_mut(), &std::mem::zeroed());
            libc::pthread_sigmask(libc::SIG_UNBLOCK, pipe.as_ptr(), std::ptr::null_mut());
        }
    }
    result
}
