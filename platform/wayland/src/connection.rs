//! Baton's use of one `wl_display`, from the first window that asks for a frame to the last.
//!
//! EGL displays that are made from the same `wl_display` share this. A read waits for every other
//! turn at reading, so two readers would need a second thread for each event, and hang without one.

use std::sync::{Arc, Mutex, Weak};

use baton_events::Task;
use baton_process::{PerProcess, lock};

use crate::callbacks::Callbacks;
use crate::reader::Reader;

pub(crate) struct Connection {
    display: usize,
    reader: Arc<Reader>,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    windows: usize,
    task: Option<Task>,
    is_closed: bool,
}

static OPEN: PerProcess<Mutex<Vec<Weak<Connection>>>> = PerProcess::new();

impl Connection {
    /// The connection of `display`, which stays until [`remove_window`](Self::remove_window).
    ///
    /// # Safety
    /// `display` must be an open `wl_display`.
    pub unsafe fn add_window(display: usize) -> Option<Arc<Self>> {
        loop {
            // SAFETY: the caller's promise.
            let connection = unsafe { Self::of(display) }?;
            let mut state = lock(&connection.state);
            // Another thread may have just removed the last window.
            if !state.is_closed {
                state.windows += 1;
                drop(state);
                return Some(connection);
            }
        }
    }

    /// # Safety
    /// As for [`add_window`](Self::add_window).
    unsafe fn of(display: usize) -> Option<Arc<Self>> {
        let mut open = lock(OPEN.get());
        // A display that was disconnected with its windows in place may share its address.
        let is_it =
            |it: &Arc<Self>| it.display == display && it.reader.callbacks.queue.socket().is_ok();
        if let Some(known) = open.iter().filter_map(Weak::upgrade).find(is_it) {
            return Some(known);
        }
        // SAFETY: the caller's promise.
        let reader = Arc::new(Reader::new(unsafe { Callbacks::new(display) }?));
        let new = Arc::new(Self { display, reader, state: Mutex::default() });
        open.push(Arc::downgrade(&new));
        Some(new)
    }

    /// `None` if the event thread cannot be had.
    pub fn started_reader(&self) -> Option<&Arc<Reader>> {
        let mut state = lock(&self.state);
        if state.task.is_none() {
            state.task = Some(self.reader.start().ok()?);
        }
        Some(&self.reader)
    }

    /// Signals the window's syncs. After the last window, Baton no longer touches the display.
    pub fn remove_window(&self, window: usize) {
        let (mut state, callbacks) = (lock(&self.state), &self.reader.callbacks);
        // The task must not dispatch a callback that is being destroyed. Besides, the application's
        // next step may be to disconnect.
        if let Some(task) = state.task.take() {
            self.reader.stop(task);
        }
        callbacks.abandon(|asked| asked == window);
        state.windows -= 1;
        if state.windows == 0 {
            callbacks.close();
            state.is_closed = true;
            lock(OPEN.get()).retain(|other| !std::ptr::eq(other.as_ptr(), self));
            return;
        }
        match self.reader.start() {
            Ok(task) => state.task = Some(task),
            Err(_) => callbacks.abandon(|_| true),
        }
    }
}
