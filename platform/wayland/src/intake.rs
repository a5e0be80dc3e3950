//! The calls that notice a failed connection. wayland-backend would report that on stderr, so they
//! go straight to libwayland, with a queue that stays empty.

use wayland_sys::client::{wayland_client_handle as libwayland, wl_display, wl_event_queue};

pub(crate) struct Intake {
    display: *mut wl_display,
    queue: *mut wl_event_queue,
}

// SAFETY: libwayland locks the display in each of these calls.
unsafe impl Send for Intake {}
// SAFETY: as for `Send`.
unsafe impl Sync for Intake {}

impl Intake {
    /// # Safety
    /// `display` must be an open `wl_display`.
    pub unsafe fn new(display: usize) -> Option<Self> {
        let display = display as *mut wl_display;
        // SAFETY: the caller's promise.
        let queue = unsafe { (libwayland().wl_display_create_queue)(display) };
        (!queue.is_null()).then_some(Self { display, queue })
    }

    /// Whether the connection has had no error, counting one that has only been read so far.
    ///
    /// # Safety
    /// The display must be open, and `destroy` not have been called.
    pub unsafe fn is_sound(&self) -> bool {
        // SAFETY: the caller's promise.
        unsafe { (libwayland().wl_display_dispatch_queue_pending)(self.display, self.queue) >= 0 }
    }

    /// # Safety
    /// The display must be open.
    pub unsafe fn flush(&self) {
        // SAFETY: the caller's promise.
        unsafe { (libwayland().wl_display_flush)(self.display) };
    }

    /// Takes a turn at reading. An empty queue is never refused one.
    ///
    /// # Safety
    /// As for [`is_sound`](Self::is_sound).
    pub unsafe fn begin_turn(&self) {
        // SAFETY: the caller's promise.
        unsafe { (libwayland().wl_display_prepare_read_queue)(self.display, self.queue) };
    }

    /// Ends the turn, with a read or without. Returns `false` if the read fails.
    ///
    /// # Safety
    /// The display must be open, and `begin_turn` have been called.
    pub unsafe fn end_turn(&self, read: bool) -> bool {
        // SAFETY: the caller's promise.
        unsafe {
            if read {
                return (libwayland().wl_display_read_events)(self.display) == 0;
            }
            (libwayland().wl_display_cancel_read)(self.display);
        }
        true
    }

    /// # Safety
    /// The display must be open, and no call may follow.
    pub unsafe fn destroy(&self) {
        // SAFETY: the caller's promise.
        unsafe { (libwayland().wl_event_queue_destroy)(self.queue) };
    }
}
