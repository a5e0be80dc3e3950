//! A frame callback with a window's swaps, and a round trip after each.

use std::sync::Mutex;
use std::time::Instant;

use baton_platform::{Progress, Throttle};
use baton_process::lock;
use baton_timeline::Deadline;
use wayland_client::Proxy;
use wayland_client::protocol::wl_callback::WlCallback;
use wayland_client::protocol::{wl_display, wl_surface};

use crate::queue::{Lost, Queue};

pub(crate) struct SurfaceThrottle {
    queue: Queue,
    /// The `wl_surface`.
    surface: usize,
    state: Mutex<State>,
}

/// The callbacks that have yet to come.
#[derive(Default)]
struct State {
    /// No request takes one back, so a hidden window keeps this one until it is shown.
    frame: Option<WlCallback>,
    /// When a swap first committed it.
    asked: Option<Instant>,
    /// That swap was the last.
    is_of_last_swap: bool,
    round_trip: Option<WlCallback>,
}

impl SurfaceThrottle {
    /// # Safety
    /// `display` must be an open `wl_display`, and `surface` a `wl_surface` of it.
    pub unsafe fn new(display: usize, surface: usize) -> Option<Self> {
        // SAFETY: the caller's promise.
        Some(Self { queue: unsafe { Queue::new(display) }?, surface, state: Mutex::default() })
    }

    fn catch_up(&self) -> Result<(), Lost> {
        let mut state = lock(&self.state);
        for event in self.queue.events()? {
            let has_come = |callback: &mut WlCallback| callback.id() == event.sender_id;
            state.round_trip.take_if(has_come);
            if state.frame.take_if(has_come).is_some() {
                state.asked = None;
                // The application may swap for a callback of its own, which came with this one.
                if std::mem::take(&mut state.is_of_last_swap) {
                    state.round_trip = None;
                }
            }
        }
        Ok(())
    }

    fn progress(&self) -> Progress {
        let state = lock(&self.state);
        let unwanted_for = state.asked.map(|asked| asked.elapsed());
        Progress { has_read: state.round_trip.is_none(), unwanted_for }
    }
}

impl Throttle for SurfaceThrottle {
    fn before_swap(&self) {
        let mut state = lock(&self.state);
        if state.frame.is_none()
            // SAFETY: as promised to `new`.
            && let Some(surface) = unsafe { self.queue.surface(self.surface) }
        {
            state.frame = self.queue.make(&surface, wl_surface::Request::Frame {});
        }
    }

    fn after_swap(&self) {
        let mut state = lock(&self.state);
        state.is_of_last_swap = state.frame.is_some() && state.asked.is_none();
        if state.is_of_last_swap {
            state.asked = Some(Instant::now());
        }
        let ask = |display| self.queue.make(&display, wl_display::Request::Sync {});
        state.round_trip = self.queue.display().and_then(ask);
        self.queue.flush();
    }

    fn wait(&self, deadline: Deadline, is_enough: &dyn Fn(Progress) -> bool) -> Progress {
        let read = self.queue.read_until(deadline, || {
            self.catch_up()?;
            Ok(is_enough(self.progress()))
        });
        if read.is_err() {
            *lock(&self.state) = State::default();
        }
        self.progress()
    }
}
