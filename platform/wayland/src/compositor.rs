//! The compositor behind one display.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::sync::{Arc, Mutex};

use baton_platform::Server;
use baton_timeline::{Source, lock};

use crate::queue::{Queue, Reader};
use crate::surface;

pub(crate) struct Compositor {
    /// The application's `wl_display`.
    display: usize,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    /// From the first request on.
    queue: Option<Arc<Queue>>,
    reader: Option<Reader>,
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
        if state.queue.is_none() {
            // SAFETY: the display of a live window is open.
            state.queue = Some(Arc::new(unsafe { Queue::new(self.display) }.ok()?));
        }
        let queue = state.queue.as_ref()?;
        if state.reader.is_none() {
            state.reader = Some(Reader::start(queue).ok()?);
        }
        // SAFETY: the surface of a live window is alive.
        unsafe { queue.request(window, surface) }
    }

    fn forget_window(&self, window: usize) {
        let state = &mut *lock(&self.state);
        let (Some(_), Some(queue)) = (state.surfaces.remove(&window), &state.queue) else {
            return;
        };
        // Callbacks cannot be destroyed while another thread dispatches them. Besides, the
        // application's next step may be to disconnect.
        state.reader = None;
        queue.abandon(|asked| asked == window);
        if !state.surfaces.is_empty() {
            state.reader = Reader::start(queue).inspect_err(|_| queue.abandon(|_| true)).ok();
        }
    }

    fn close(&self) {
        let state = std::mem::take(&mut *lock(&self.state));
        drop(state.reader);
        if let Some(queue) = state.queue {
            queue.abandon(|_| true);
        }
    }
}
