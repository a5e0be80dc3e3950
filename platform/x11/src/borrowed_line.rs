//! A frame clock on the application's connection, which works in a sandbox and during the
//! application's own grab. libxcb keeps the events in a queue of their own, so the application never
//! sees them.

use std::cell::UnsafeCell;
use std::ffi::{c_char, c_int, c_void};
use std::ptr::null_mut;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use baton_platform::Refresh;
use x11rb::connection::{Connection as _, RequestConnection as _};
use x11rb::protocol::present::{self, ConnectionExt as _, EventMask};
use x11rb::protocol::xproto::Window;
use x11rb::xcb_ffi::XCBConnection;

use crate::application::{Application, libxcb};
use crate::connection::{ANSWER_TIME, Fault};
use crate::line::{Completion, Line};

type Raw = *mut c_void;

/// An `xcb_extension_t`.
#[repr(C)]
struct Extension {
    name: *const c_char,
    number: UnsafeCell<c_int>,
}

// SAFETY: the name is constant, and only libxcb touches the number, under its lock.
unsafe impl Sync for Extension {}

static PRESENT: Extension = Extension { name: c"Present".as_ptr(), number: UnsafeCell::new(0) };

struct Functions {
    prefetch: unsafe extern "C" fn(Raw, &Extension),
    register: unsafe extern "C" fn(Raw, &Extension, u32, *mut u32) -> Raw,
    poll: unsafe extern "C" fn(Raw, Raw) -> *mut CompleteNotify,
    unregister: unsafe extern "C" fn(Raw, Raw),
}

/// The event as libxcb stores it.
#[repr(C, packed)]
#[derive(Clone, Copy)]
struct CompleteNotify {
    header: [u8; 10],
    kind: u8,
    mode: u8,
    selection_and_window: [u32; 2],
    serial: u32,
    microseconds: u64,
    full_sequence: u32,
    count: u64,
}

pub(crate) struct BorrowedLine {
    application: Arc<Application>,
    window: Window,
    /// Missing for as long as the server has been silent from the start.
    selection: OnceLock<Selection>,
}

struct Selection {
    application: Arc<Application>,
    functions: Functions,
    window: Window,
    id: present::Event,
    /// The `xcb_special_event_t`.
    queue: usize,
}

impl Functions {
    fn load() -> Option<Self> {
        let library = libxcb()?;
        // SAFETY: `xcb.h` gives the functions these types.
        unsafe {
            Some(Self {
                prefetch: *library.get(b"xcb_prefetch_extension_data\0").ok()?,
                register: *library.get(b"xcb_register_for_special_xge\0").ok()?,
                poll: *library.get(b"xcb_poll_for_special_event\0").ok()?,
                unregister: *library.get(b"xcb_unregister_for_special_event\0").ok()?,
            })
        }
    }
}

impl BorrowedLine {
    pub fn new(application: Arc<Application>, window: Window) -> Self {
        Self { application, window, selection: OnceLock::new() }
    }
}

impl Line for BorrowedLine {
    type Connection = XCBConnection;

    const IS_OWN: bool = false;

    fn select(&self) -> Result<present::Event, Fault> {
        if self.selection.get().is_none() {
            // If another thread was first, this one's is dropped.
            let _ = self.selection.set(Selection::new(&self.application, self.window)?);
        }
        self.selected().ok_or(Fault::Lost)
    }

    fn selected(&self) -> Option<present::Event> {
        Some(self.selection.get()?.id)
    }

    fn ask<T>(
        &self,
        question: impl FnOnce(&XCBConnection, &dyn Fn() -> Result<(), Fault>) -> Result<T, Fault>,
    ) -> Result<T, Fault> {
        self.application.ask(ANSWER_TIME, question)
    }

    fn take(&self) -> Result<Vec<Completion>, Fault> {
        let selection = self.selection.get().ok_or(Fault::Silent)?;
        self.application.look(|x| std::iter::from_fn(|| selection.next(x)).collect())
    }
}

impl Selection {
    fn new(application: &Arc<Application>, window: Window) -> Result<Self, Fault> {
        let functions = Functions::load().ok_or(Fault::Lost)?;
        let (id, queue) = application.ask(ANSWER_TIME, |x, round_trip| {
            let raw = x.get_raw_xcb_connection();
            // Both libraries would otherwise look the extension up with no timeout.
            x.prefetch_extension_information(present::X11_EXTENSION_NAME)?;
            // SAFETY: the connection is open, and the extension lives for ever.
            unsafe { (functions.prefetch)(raw, &PRESENT) };
            round_trip()?;
            let id = x.generate_id()?;
            // SAFETY: as above. The stamp is optional.
            let queue = unsafe { (functions.register)(raw, &PRESENT, id, null_mut()) };
            if queue.is_null() {
                return Err(Fault::Lost);
            }
            x.present_select_input(id, window, EventMask::COMPLETE_NOTIFY)?.ignore_error();
            Ok((id, queue as usize))
        })?;
        Ok(Self { application: application.clone(), functions, window, id, queue })
    }

    fn next(&self, x: &XCBConnection) -> Option<Completion> {
        // SAFETY: the queue is registered with this open connection. An event in it is of the one
        // type that was selected, and ours to free.
        let event = unsafe {
            let stored = (self.functions.poll)(x.get_raw_xcb_connection(), self.queue as Raw);
            let event = stored.as_ref().copied();
            libc::free(stored.cast());
            event?
        };
        let refresh =
            Refresh { time: Duration::from_micros(event.microseconds), count: event.count };
        let (kind, mode) = (event.kind.into(), event.mode.into());
        Some(Completion { kind, mode, serial: event.serial, refresh })
    }
}

impl Drop for Selection {
    fn drop(&mut self) {
        // If the server is silent the queue stays, or later events would go to the application.
        let _ = self.application.ask(ANSWER_TIME, |x, round_trip| {
            x.present_select_input(self.id, self.window, EventMask::NO_EVENT)?.ignore_error();
            round_trip()?;
            // SAFETY: the queue is registered with this open connection, and is not used again.
            unsafe { (self.functions.unregister)(x.get_raw_xcb_connection(), self.queue as Raw) };
            Ok(())
        });
    }
}
