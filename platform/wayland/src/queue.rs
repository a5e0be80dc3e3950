//! An event queue of Baton's on the application's connection.
//!
//! An application may disconnect without `eglTerminate`, which frees the display. So every use of
//! the display comes after a check that the connection's descriptor is still open.

use std::os::fd::{AsRawFd, BorrowedFd, OwnedFd};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use baton_process::{Socket, lock};
use baton_timeline::Deadline;
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use wayland_backend::client::{Backend, ObjectData, ObjectId};
use wayland_backend::protocol::Message;
use wayland_client::protocol::wl_display::WlDisplay;
use wayland_client::protocol::wl_surface::WlSurface;
use wayland_client::{Connection, Proxy};
use wayland_sys::client::wayland_client_option;

use crate::intake::Intake;
use crate::surface;

pub(crate) type Event = Message<ObjectId, OwnedFd>;

pub(crate) struct Queue {
    /// `None` once closed. Locked for dispatching, since an object cannot be destroyed meanwhile.
    connection: Mutex<Option<Connection>>,
    /// Destroyed when `connection` is taken.
    intake: Intake,
    socket: Option<Socket>,
    inbox: Arc<Inbox>,
}

/// The events that have been dispatched. They are handled later, outside libwayland.
#[derive(Default)]
struct Inbox(Mutex<Vec<Event>>);

/// The connection has failed, or the application has closed it.
pub(crate) struct Lost;

impl Queue {
    /// # Safety
    /// `display` must be an open `wl_display`.
    pub unsafe fn new(display: usize) -> Option<Self> {
        wayland_client_option()?;
        // SAFETY: the caller's promise. Later calls check `socket` first.
        let (intake, backend) =
            unsafe { (Intake::new(display)?, Backend::from_foreign_display(display as _)) };
        let socket = Socket::at(backend.poll_fd().as_raw_fd());
        Some(Self {
            intake,
            connection: Mutex::new(Some(Connection::from_backend(backend))),
            socket,
            inbox: Arc::default(),
        })
    }

    /// The connection's socket, unless the application has disconnected.
    pub fn socket(&self) -> Result<BorrowedFd<'_>, Lost> {
        let socket = self.socket.filter(|socket| socket.is_open()).ok_or(Lost)?;
        // SAFETY: the descriptor has just been found open.
        Ok(unsafe { BorrowedFd::borrow_raw(socket.descriptor) })
    }

    /// Whether there is something to read. A compositor that has hung up counts as lost, and its
    /// last words are left for the application.
    pub fn is_readable(&self) -> Result<bool, Lost> {
        let wanted = PollFlags::IN | PollFlags::RDHUP;
        let mut socket = [PollFd::from_borrowed_fd(self.socket()?, wanted)];
        let _ = poll(&mut socket, Some(&Timespec::default()));
        let ready = socket[0].revents();
        if PollFlags::IN.contains(ready) { Ok(!ready.is_empty()) } else { Err(Lost) }
    }

    /// Sends a request that makes an object, whose events then come from [`events`](Self::events).
    pub fn make<Made: Proxy, Maker: Proxy>(
        &self,
        maker: &Maker,
        request: Maker::Request<'_>,
    ) -> Option<Made> {
        let connection = lock(&self.connection);
        let connection = connection.as_ref().filter(|_| self.socket().is_ok())?;
        let made = connection.send_request(maker, request, Some(self.inbox.clone())).ok()?;
        Made::from_id(connection, made).ok()
    }

    pub fn display(&self) -> Option<WlDisplay> {
        lock(&self.connection).as_ref().map(Connection::display)
    }

    /// The application's surface at `address`, unless it is seen to have been destroyed. Drivers
    /// survive a swap after that.
    ///
    /// # Safety
    /// `address` must have been a `wl_surface` of this connection.
    pub unsafe fn surface(&self, address: usize) -> Option<WlSurface> {
        if !surface::is_surface(address) {
            return None;
        }
        // SAFETY: the caller's promise, and it still looks like one.
        let id = unsafe { ObjectId::from_ptr(WlSurface::interface(), address as _) }.ok()?;
        WlSurface::from_id(lock(&self.connection).as_ref()?, id).ok()
    }

    /// Forgets objects that have no request for that. No turn may be held.
    pub fn destroy(&self, objects: &[ObjectId]) {
        let connection = lock(&self.connection);
        if let (Some(connection), Ok(_)) = (&*connection, self.socket()) {
            objects.iter().for_each(|object| _ = connection.backend().destroy_object(object));
        }
    }

    /// Sends what has been requested, as far as there is room.
    pub fn flush(&self) {
        let connection = lock(&self.connection);
        if connection.is_some() && self.socket().is_ok() {
            // SAFETY: the display has just been found open, and `connection` is still there.
            unsafe { self.intake.flush() };
        }
    }

    /// Leaves the display for good. No turn may be held.
    pub fn close(&self) {
        // Dropping it destroys the objects and the queue.
        let connection = lock(&self.connection).take();
        if self.socket().is_err() {
            std::mem::forget(connection);
        } else if connection.is_some() {
            // SAFETY: the display is open, and other calls find `connection` gone.
            unsafe { self.intake.destroy() };
        }
    }

    /// Takes the events that any thread has read. Reads nothing, so it never blocks.
    pub fn events(&self) -> Result<Vec<Event>, Lost> {
        let connection = lock(&self.connection);
        let backend = connection.as_ref().ok_or(Lost)?.backend();
        self.is_readable()?;
        // SAFETY: the display has just been found open, and `connection` is still there.
        let dispatched = unsafe { self.intake.is_sound() }
            // A turn is granted if the queue is empty, and then there is nothing to dispatch.
            && (backend.prepare_read().is_some() || backend.dispatch_inner_queue().is_ok());
        if dispatched { Ok(std::mem::take(&mut *lock(&self.inbox.0))) } else { Err(Lost) }
    }

    /// Reads on this thread, as a driver does, until `is_done` or the deadline. `is_done` must take
    /// the [`events`](Self::events). The queue must not be closed meanwhile.
    pub fn read_until(
        &self,
        deadline: Deadline,
        mut is_done: impl FnMut() -> Result<bool, Lost>,
    ) -> Result<(), Lost> {
        let mut is_late = false;
        while !is_done()? && !is_late {
            self.flush();
            if !self.begin_turn()? {
                continue;
            }
            // Until the turn began, another thread could read and take the awaited event.
            if let (Ok(false), Ok(socket)) = (is_done(), self.socket()) {
                let left = Timespec::try_from(deadline.remaining_up_to(Duration::from_secs(3600)));
                let _ = poll(&mut [PollFd::new(&socket, PollFlags::IN)], left.ok().as_ref());
            }
            // SAFETY: the turn has just been granted.
            unsafe { self.end_turn() }?;
            is_late = deadline.has_passed();
        }
        Ok(())
    }

    /// Takes a turn at reading, by libwayland's rules for several threads: no other thread can read
    /// until [`end_turn`](Self::end_turn). Returns `false` if there are events to take first.
    pub fn begin_turn(&self) -> Result<bool, Lost> {
        self.socket()?;
        let Some(empty) = lock(&self.connection).as_ref().ok_or(Lost)?.backend().prepare_read()
        else {
            return Ok(false);
        };
        // The two turns overlap, so no event can be read between them.
        // SAFETY: the display has just been found open, and `close` does not run during a turn.
        unsafe { self.intake.begin_turn() };
        drop(empty);
        Ok(true)
    }

    /// Ends the turn, and returns whether it has read something. A read waits for the turns of
    /// other threads.
    ///
    /// # Safety
    /// [`begin_turn`](Self::begin_turn) must have granted a turn that has not ended yet.
    pub unsafe fn end_turn(&self) -> Result<bool, Lost> {
        // Even giving up the turn would write to a freed display.
        self.socket()?;
        let readable = self.is_readable();
        // SAFETY: the display has just been found open, and the caller's promise.
        let sound = unsafe { self.intake.end_turn(matches!(readable, Ok(true))) };
        if sound { readable } else { Err(Lost) }
    }
}

impl Drop for Queue {
    fn drop(&mut self) {
        self.close();
    }
}

impl ObjectData for Inbox {
    fn event(self: Arc<Self>, _: &Backend, event: Event) -> Option<Arc<dyn ObjectData>> {
        lock(&self.0).push(event);
        None
    }

    fn destroyed(&self, _: ObjectId) {}
}
