//! Baton's event queue on the application's connection, and the thread that reads it.
//!
//! An application may disconnect without `eglTerminate`, which frees the display. So the thread is
//! inside libwayland only while a sync is armed, has left before it signals one, and checks after
//! every sleep that the connection's descriptor is still open.

use std::io;
use std::mem::{ManuallyDrop, MaybeUninit};
use std::os::fd::{AsFd, AsRawFd, OwnedFd, RawFd};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;

use baton_platform::{FrameRequests, Wakeup};
use baton_timeline::{Source, helpers, lock};
use rustix::event::epoll::{self, CreateFlags, EventData, EventFlags};
use wayland_backend::client::{Backend, ObjectData, ObjectId, WaylandError};
use wayland_backend::protocol::Message;
use wayland_client::protocol::wl_callback::WlCallback;
use wayland_client::protocol::wl_surface::{self, WlSurface};
use wayland_client::{Connection, Proxy};

pub(crate) struct Queue {
    /// Dropping it calls into the display.
    connection: ManuallyDrop<Connection>,
    socket: RawFd,
    identity: Option<Identity>,
    /// Sleeps on the socket and `wakeup`. Unlike `poll`, it does not keep a closed socket open.
    epoll: OwnedFd,
    wakeup: Wakeup,
    stopping: AtomicBool,
    requests: FrameRequests<ObjectId>,
    done: Arc<Done>,
}

/// The thread. Dropping this waits until it has left the display.
pub(crate) struct Reader(Arc<Queue>, Option<JoinHandle<()>>);

/// The callbacks that have been dispatched, and whose syncs are yet to be signaled.
#[derive(Default)]
struct Done(Mutex<Vec<ObjectId>>);

/// The connection has failed, or the application has closed it.
struct Lost;

type Identity = (libc::dev_t, libc::ino_t);

/// What the descriptor is open on, if anything.
fn identity(descriptor: RawFd) -> Option<Identity> {
    let mut status = MaybeUninit::<libc::stat>::uninit();
    // SAFETY: `fstat` takes any number, and fills `status` when it succeeds.
    unsafe {
        let found = libc::fstat(descriptor, status.as_mut_ptr()) == 0;
        found.then(|| status.assume_init()).map(|status| (status.st_dev, status.st_ino))
    }
}

impl Queue {
    /// # Safety
    /// `display` must be an open `wl_display`.
    pub unsafe fn new(display: usize) -> io::Result<Self> {
        let (epoll, wakeup) = (epoll::create(CreateFlags::CLOEXEC)?, Wakeup::new()?);
        epoll::add(&epoll, &wakeup, EventData::new_u64(0), EventFlags::IN)?;
        // SAFETY: the caller's promise. Later calls check `is_connected`, or have a live surface.
        let backend = unsafe { Backend::from_foreign_display(display as _) };
        Ok(Self {
            socket: backend.poll_fd().as_raw_fd(),
            identity: identity(backend.poll_fd().as_raw_fd()),
            connection: ManuallyDrop::new(Connection::from_backend(backend)),
            epoll,
            wakeup,
            stopping: AtomicBool::new(false),
            requests: FrameRequests::default(),
            done: Arc::default(),
        })
    }

    fn is_connected(&self) -> bool {
        identity(self.socket) == self.identity
    }

    /// Asks for a frame callback, which the driver's next commit takes along.
    ///
    /// # Safety
    /// `surface` must be a live `wl_surface` of this connection.
    pub unsafe fn request(&self, window: usize, surface: usize) -> Option<Arc<dyn Source>> {
        if !self.is_connected() {
            self.requests.fail();
        }
        let source = self.requests.listen(window, || {
            // SAFETY: the caller's promise.
            let id = unsafe { ObjectId::from_ptr(WlSurface::interface(), surface as _) }.ok()?;
            let surface = WlSurface::from_id(&self.connection, id).ok()?;
            let frame = wl_surface::Request::Frame {};
            Some(surface.send_constructor::<WlCallback>(frame, self.done.clone()).ok()?.id())
        });
        self.wakeup.ring();
        source
    }

    /// Signals the syncs of some windows, and destroys their callbacks. No reader may be running.
    pub fn abandon(&self, is_picked: impl Fn(usize) -> bool) {
        for callback in self.requests.answer(|window, _| is_picked(window)) {
            if self.is_connected() {
                let _ = self.connection.backend().destroy_object(&callback);
            }
        }
    }

    fn run(&self) {
        while !self.stopping.load(Ordering::Acquire) {
            if !self.requests.is_heard() {
                self.sleep();
                continue;
            }
            let read = self.read();
            let done = std::mem::take(&mut *lock(&self.done.0));
            self.requests.answer(|_, callback| done.contains(callback));
            if read.is_err() {
                return self.requests.fail();
            }
        }
    }

    /// Takes part in one read of the connection, by libwayland's rules for several threads.
    fn read(&self) -> Result<(), Lost> {
        if !self.is_connected() {
            return Err(Lost);
        }
        let backend = self.connection.backend();
        let Some(turn) = backend.prepare_read() else {
            return backend.dispatch_inner_queue().map(drop).map_err(|_| Lost);
        };
        let wanted = EventFlags::IN | EventFlags::RDHUP;
        epoll::add(&self.epoll, turn.connection_fd(), EventData::new_u64(1), wanted)
            .map_err(|_| Lost)?;
        let socket = self.sleep();
        if !self.is_connected() {
            // Even giving up the turn would write to the freed display.
            std::mem::forget(turn);
            return Err(Lost);
        }
        epoll::delete(&self.epoll, turn.connection_fd()).map_err(|_| Lost)?;
        if socket.is_empty() {
            return Ok(());
        }
        // The compositor's last words are left for the application to read.
        if socket != EventFlags::IN {
            return Err(Lost);
        }
        match turn.read() {
            Err(WaylandError::Io(error)) if error.kind() == io::ErrorKind::WouldBlock => Ok(()),
            read => read.map(drop).map_err(|_| Lost),
        }
    }

    /// Returns what the socket is ready for.
    fn sleep(&self) -> EventFlags {
        let mut room = [MaybeUninit::uninit(); 2];
        let mut socket = EventFlags::empty();
        if let Ok((events, _)) = epoll::wait(self.epoll.as_fd(), &mut room, None) {
            for event in events {
                match { event.data }.u64() {
                    0 => self.wakeup.clear(),
                    _ => socket = event.flags,
                }
            }
        }
        socket
    }
}

impl Drop for Queue {
    fn drop(&mut self) {
        if self.is_connected() {
            // SAFETY: the field is not used again.
            unsafe { ManuallyDrop::drop(&mut self.connection) };
        }
    }
}

impl ObjectData for Done {
    fn event(
        self: Arc<Self>,
        _: &Backend,
        done: Message<ObjectId, OwnedFd>,
    ) -> Option<Arc<dyn ObjectData>> {
        lock(&self.0).push(done.sender_id);
        None
    }

    fn destroyed(&self, _: ObjectId) {}
}

impl Reader {
    pub fn start(queue: &Arc<Queue>) -> io::Result<Self> {
        queue.stopping.store(false, Ordering::Release);
        let shared = queue.clone();
        Ok(Self(queue.clone(), Some(helpers::spawn("baton-frames", move || shared.run())?)))
    }
}

impl Drop for Reader {
    fn drop(&mut self) {
        self.0.stopping.store(true, Ordering::Release);
        self.0.wakeup.ring();
        if let Some(thread) = self.1.take() {
            let _ = thread.join();
        }
    }
}
