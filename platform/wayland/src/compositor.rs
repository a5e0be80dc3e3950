//! The compositor behind one display.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::sync::{Arc, Mutex, OnceLock};

use baton_platform::{Clock, Server, Throttle};
use baton_process::lock;
use baton_timeline::Source;

use crate::connection::Connection;
use crate::frame::Frame;
use crate::globals::{self, Registry};
use crate::presentation::Presentation;
use crate::surface;
use crate::throttle::SurfaceThrottle;

pub(crate) struct Compositor {
    /// The application's `wl_display`.
    display: usize,
    /// The windows that have had a request.
    windows: Mutex<HashMap<usize, Window>>,
    /// The name of the global `wp_presentation`, once it has been looked for.
    presentation: OnceLock<Option<u32>>,
    /// From the first clock on.
    registry: OnceLock<Option<Registry>>,
}

struct Window {
    /// Its `wl_surface`.
    surface: usize,
    connection: Arc<Connection>,
}

impl Compositor {
    pub fn new(display: usize) -> Self {
        let (windows, presentation, registry) = Default::default();
        Self { display, windows, presentation, registry }
    }

    fn presentation(&self) -> Option<u32> {
        // SAFETY: the display is open whenever its server is asked about features.
        *self.presentation.get_or_init(|| unsafe { globals::presentation(self.display) })
    }
}

impl Server for Compositor {
    fn has_frames(&self) -> bool {
        true
    }

    unsafe fn request_frame(&self, window: usize) -> Option<Arc<dyn Source>> {
        let mut windows = lock(&self.windows);
        let Window { surface, connection } = match windows.entry(window) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => new.insert(Window {
                surface: surface::of_window(window)?,
                // SAFETY: the display of a live window is open.
                connection: unsafe { Connection::add_window(self.display) }?,
            }),
        };
        let reader = connection.started_reader()?;
        // SAFETY: the surface of a live window is alive.
        let listener = unsafe { reader.callbacks.request(window, *surface) }?;
        reader.wake();
        Some(Arc::new(Frame { listener, reader: Arc::downgrade(reader) }))
    }

    fn forget_window(&self, window: usize) {
        let known = lock(&self.windows).remove(&window);
        if let Some(known) = known {
            known.connection.remove_window(window);
        }
    }

    fn has_clock(&self, may_read: bool) -> bool {
        // A read waits for any turn that the application holds.
        !may_read || self.presentation().is_some()
    }

    unsafe fn clock(&self, window: usize) -> Option<Arc<dyn Clock>> {
        let (global, surface) = (self.presentation()?, surface::of_window(window)?);
        // SAFETY: the display of a live window is open.
        let registry =
            self.registry.get_or_init(|| unsafe { Registry::new(self.display) }).as_ref()?;
        // SAFETY: the display of a live window is open, and these are its global and its surface.
        Some(Arc::new(unsafe { Presentation::new(self.display, registry, global, surface) }?))
    }

    unsafe fn throttle(&self, window: usize) -> Option<Box<dyn Throttle>> {
        let surface = surface::of_window(window)?;
        // SAFETY: the display of a live window is open, and this is its surface.
        Some(Box::new(unsafe { SurfaceThrottle::new(self.display, surface) }?))
    }

    fn close(&self) {
        let windows = std::mem::take(&mut *lock(&self.windows));
        for (window, known) in windows {
            known.connection.remove_window(window);
        }
    }
}
