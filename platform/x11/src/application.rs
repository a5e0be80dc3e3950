//! The application's own connection, borrowed for a question now and then. It is the one that the
//! server goes on serving while the application has grabbed it.

use std::cell::Cell;
use std::ffi::{c_int, c_void};
use std::mem::{self, MaybeUninit};
use std::os::fd::{AsFd, BorrowedFd};
use std::ptr::null_mut;
use std::sync::{Mutex, MutexGuard, OnceLock, TryLockError};
use std::thread;
use std::time::Duration;

use baton_process::{Gate, lock};
use baton_timeline::Deadline;
use libloading::Library;
use rustix::event::{PollFd, PollFlags};
use x11rb::connection::{Connection as _, SequenceNumber};
use x11rb::protocol::xproto::ConnectionExt as _;
use x11rb::xcb_ffi::{XCBConnection, load_libxcb};

use crate::connection::{self, Fault};
use crate::recognise::{is_xcb_connection, is_xlib_display};
use crate::xlib_lock::XlibLock;

/// libxcb has no timed wait for a reply that another thread reads, and Xlib none for its lock.
const LOOK_AGAIN: Duration = Duration::from_millis(1);

type PollForReply =
    unsafe extern "C" fn(*mut c_void, u64, *mut *mut c_void, *mut *mut c_void) -> c_int;

pub(crate) struct Application {
    connection: XCBConnection,
    poll_for_reply: PollForReply,
    /// A request makes Xlib flush its buffer, which it locks only after `XInitThreads`.
    pub is_thread_safe: bool,
    xlib_lock: Option<XlibLock>,
    /// Held while requests are made. `XLockDisplay` may come just after the look at `xlib_lock`, and
    /// catch one. No other thread must then queue up behind it in libxcb.
    sending: Mutex<()>,
    /// The round trips that were given up. Nothing is sent until they end, since the application's
    /// socket would fill up.
    overdue: Mutex<Vec<SequenceNumber>>,
    /// The application may close its connection as soon as `eglTerminate` returns.
    gate: Gate,
}

impl Application {
    /// # Safety
    /// `display` must be an Xlib `Display` that is open whenever the result is used.
    pub unsafe fn of_xlib(display: usize) -> Option<Self> {
        type GetConnection = unsafe extern "C" fn(*mut c_void) -> *mut c_void;
        static LIBRARY: OnceLock<Option<Library>> = OnceLock::new();
        // A program may list extensions after `XCloseDisplay`, which drivers survive.
        if !is_xlib_display(display) {
            return None;
        }
        // SAFETY: the library has no initialisers, `Xlib-xcb.h` gives the function this type, and
        // the connection lives as long as its display.
        unsafe {
            let library = LIBRARY.get_or_init(|| {
                Library::new("libX11-xcb.so.1").inspect_err(|error| log::warn!("{error}")).ok()
            });
            let get = library.as_ref()?.get::<GetConnection>(b"XGetXCBConnection\0").ok()?;
            let xlib_lock = XlibLock::of(display);
            Some(Self {
                is_thread_safe: xlib_lock.is_some(),
                xlib_lock,
                ..Self::of_xcb(get(display as _) as usize)?
            })
        }
    }

    /// # Safety
    /// `connection` must be an `xcb_connection_t` that is open whenever the result is used.
    pub unsafe fn of_xcb(connection: usize) -> Option<Self> {
        load_libxcb().inspect_err(|error| log::warn!("{error}")).ok()?;
        // A connection that has failed has no setup to read.
        if !is_xcb_connection(connection) {
            return None;
        }
        // SAFETY: `xcbext.h` gives the function this type. The connection is the caller's promise,
        // and dropping the result does not touch it.
        unsafe {
            Some(Self {
                poll_for_reply: *libxcb()?.get(b"xcb_poll_for_reply64\0").ok()?,
                connection: XCBConnection::from_raw_xcb_connection(connection as _, false).ok()?,
                is_thread_safe: true,
                xlib_lock: None,
                sending: Mutex::default(),
                overdue: Mutex::default(),
                gate: Gate::default(),
            })
        }
    }

    pub fn socket(&self) -> BorrowedFd<'_> {
        self.connection.as_fd()
    }

    /// Runs `question`, whose requests follow all that the application has made. Their errors come
    /// back as replies, so Xlib's handlers never see them, and events stay in the queue.
    ///
    /// It must call its second argument before it takes a reply. That returns once the server has
    /// answered all requests so far and more can be made. Each wait for either fails after
    /// `patience`.
    pub fn ask<T>(
        &self,
        patience: Duration,
        question: impl FnOnce(&XCBConnection, &dyn Fn() -> Result<(), Fault>) -> Result<T, Fault>,
    ) -> Result<T, Fault> {
        let ask = |_: &XCBConnection| {
            if self.is_behind() {
                return Err(Fault::Silent);
            }
            without_sigpipe(|| {
                let sending = Cell::new(Some(self.wait_to_send(patience)?));
                question(&self.connection, &|| {
                    let request = self.end_requests()?;
                    sending.set(None);
                    self.wait_for_reply(request, patience)?;
                    sending.set(Some(self.wait_to_send(patience)?));
                    Ok(())
                })
            })
        };
        self.look(ask)?
    }

    /// Runs `look` if the connection is still open. Requests need [`ask`](Self::ask).
    pub fn look<T>(&self, look: impl FnOnce(&XCBConnection) -> T) -> Result<T, Fault> {
        let look = || {
            let is_open = is_xcb_connection(self.connection.get_raw_xcb_connection() as usize)
                && !connection::is_ready(self.socket(), PollFlags::RDHUP);
            is_open.then(|| look(&self.connection))
        };
        self.gate.pass(look).flatten().ok_or(Fault::Lost)
    }

    /// Returns once no question is under way, and refuses later ones.
    pub fn give_back(&self) {
        self.gate.close();
    }

    fn is_behind(&self) -> bool {
        let mut overdue = lock(&self.overdue);
        overdue.retain(|&request| !self.take_reply(request));
        !overdue.is_empty()
    }

    /// Returns once a request would not block, since libxcb's waits have no timeout.
    fn wait_to_send(&self, patience: Duration) -> Result<MutexGuard<'_, ()>, Fault> {
        let deadline = Deadline::after(patience);
        // SAFETY: the display is open inside the gate.
        let is_locked = || self.xlib_lock.as_ref().is_some_and(|it| unsafe { it.is_in_the_way() });
        loop {
            let sending = match self.sending.try_lock() {
                Ok(sending) => Some(sending),
                Err(TryLockError::Poisoned(sending)) => Some(sending.into_inner()),
                Err(TryLockError::WouldBlock) => None,
            };
            // The lock is looked at last, to leave it the least time to change.
            if let Some(sending) = sending
                && connection::is_ready(self.socket(), PollFlags::OUT)
                && !is_locked()
            {
                return Ok(sending);
            }
            if deadline.has_passed() {
                return Err(Fault::Silent);
            }
            thread::sleep(LOOK_AGAIN);
        }
    }

    /// Flushes the requests so far, and one more whose reply follows all of theirs.
    fn end_requests(&self) -> Result<SequenceNumber, Fault> {
        let cookie = self.connection.get_input_focus()?;
        let request = cookie.sequence_number();
        mem::forget(cookie);
        self.connection.flush()?;
        Ok(request)
    }

    fn wait_for_reply(&self, request: SequenceNumber, patience: Duration) -> Result<(), Fault> {
        let deadline = Deadline::after(patience);
        while !self.take_reply(request) {
            if deadline.has_passed() {
                lock(&self.overdue).push(request);
                return Err(Fault::Silent);
            }
            let socket = PollFd::new(&self.connection, PollFlags::IN);
            connection::sleep(&mut [socket], Deadline::after(LOOK_AGAIN));
        }
        Ok(())
    }

    /// Whether the reply has come, or never will.
    fn take_reply(&self, request: SequenceNumber) -> bool {
        let connection = self.connection.get_raw_xcb_connection();
        let (mut reply, mut error) = (null_mut(), null_mut());
        // SAFETY: the connection is open inside the gate, and both results are null or ours to free.
        unsafe {
            let is_over = (self.poll_for_reply)(connection, request, &mut reply, &mut error) != 0;
            libc::free(reply);
            libc::free(error);
            is_over
        }
    }
}

/// For the functions that x11rb lacks.
pub(crate) fn libxcb() -> Option<&'static Library> {
    static LIBRARY: OnceLock<Option<Library>> = OnceLock::new();
    // SAFETY: the library has no initialisers.
    LIBRARY.get_or_init(|| unsafe { Library::new("libxcb.so.1") }.ok()).as_ref()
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
            libc::sigtimedwait(pipe.as_ptr(), null_mut(), &mem::zeroed());
            libc::pthread_sigmask(libc::SIG_UNBLOCK, pipe.as_ptr(), null_mut());
        }
    }
    result
}
