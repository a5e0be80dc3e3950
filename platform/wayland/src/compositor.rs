//! The compositor behind one display.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::sync::{Arc, Mutex};

use baton_platform::Server;
use baton_timeline::{Source, lock};

use crate::frame::Frame;
use crate::queue::Queue;
use crate::reader::{Reader, Running};
use crate::surface;

pub(crate) struct Compositor {
    /// The application's `wl_display`.
    display: usize,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    /// From the first request on.
    reader: Option<Arc<Reader>>,
    thread: Option<Running>,
    /// The `wl_surface` of each window that has had a request.
    surfaces: HashMap<usize, usize>,
}

impl Compositor {
    pub fn new(display: usize) -> Self {
        Self { display, state: Mutex::default() }
    }
}

impl Server for Compositor {
    fn has_frames(&self) -> bool {
        true
    }

    unsafe fn request_frame(&self, window: usize) -> Option<Arc<dyn Source>> {
        let state = &mut *lock(&self.state);
        let surface = match state.surfaces.entry(window) {
            Entry::Occupied(known) => *known.get(),
            Entry::Vacant(new) => *new.insert(surface::of_window(window)?),
        };
        if state.reader.is_none() {
            // SAFETY: the display of a live window is open.
            state.reader = Some(Arc::new(Reader::new(unsafe { Queue::new(self.display) }?).ok()?));
        }
        let reader = state.reader.as_ref()?;
        if state.thread.is_none() {
            state.thread = Some(reader.start().ok()?);
        }
        // SAFETY: the surface of a live window is alive.
        let listener = unsafe { reader.queue.request(window, surface) }?;
        reader.wake();
        Some(Arc::new(Frame { listener, reader: Arc::downgrade(reader) }))
    }

    fn forget_window(&self, window: usize) {
        let state = &mut *lock(&self.state);
        let (Some(_), Some(reader)) = (state.surfaces.remove(&window), &state.reader) else {
            return;
        };
        // The thread must not dispatch a callback that is being destroyed. Besides, the
        // application's next step may be to disconnect.
        state.thread = None;
        reader.queue.abandon(|asked| asked == window);
        if !state.surfaces.is_empty() {
            state.thread = reader.start().inspect_err(|_| reader.queue.abandon(|_| true)).ok();
        }
    }

    fn close(&self) {
        let state = std::mem::take(&mut *lock(&self.state));
        drop(state.thread);
        if let Some(reader) = state.reader {
            reader.queue.close();
        }
    }
}
