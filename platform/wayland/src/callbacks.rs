//! The frame callbacks that frame syncs wait for.

use std::sync::Arc;

use baton_platform::FrameRequests;
use baton_timeline::Source;
use wayland_backend::client::ObjectId;
use wayland_client::Proxy;
use wayland_client::protocol::wl_callback::WlCallback;
use wayland_client::protocol::wl_surface;

use crate::queue::{Lost, Queue};

pub(crate) struct Callbacks {
    pub queue: Queue,
    pub requests: FrameRequests<ObjectId>,
}

impl Callbacks {
    /// # Safety
    /// `display` must be an open `wl_display`.
    pub unsafe fn new(display: usize) -> Option<Self> {
        // SAFETY: the caller's promise.
        Some(Self { queue: unsafe { Queue::new(display) }?, requests: FrameRequests::default() })
    }

    /// Asks for a frame callback, which the driver's next commit takes along.
    ///
    /// # Safety
    /// `surface` must be a live `wl_surface` of this connection.
    pub unsafe fn request(&self, window: usize, surface: usize) -> Option<Arc<dyn Source>> {
        // A callback that has come must not be shared, and a lost connection must not be asked.
        self.catch_up();
        self.requests.listen(window, || {
            // SAFETY: the caller's promise.
            let surface = unsafe { self.queue.surface(surface) }?;
            let callback: WlCallback = self.queue.make(&surface, wl_surface::Request::Frame {})?;
            Some(callback.id())
        })
    }

    /// Signals the syncs of some windows, and destroys their callbacks. No turn may be held.
    pub fn abandon(&self, is_picked: impl Fn(usize) -> bool) {
        self.queue.destroy(&self.requests.answer(|window, _| is_picked(window)));
    }

    /// Signals all syncs, and leaves the display for good. No turn may be held.
    pub fn close(&self) {
        self.requests.answer(|_, _| true);
        self.queue.close();
    }

    /// Signals the syncs whose callbacks any thread has read. Reads nothing, so it never blocks.
    pub fn catch_up(&self) {
        match self.queue.events() {
            Ok(done) => {
                self.requests.answer(|_, callback| done.iter().any(|it| it.sender_id == *callback));
            }
            Err(Lost) => self.requests.fail(),
        }
    }
}
