//! A window's frame clock, from `wp_presentation`.
//!
//! The compositor only tells of frames, so each swap asks for feedback. `wl_output` would tell the
//! rate sooner, but binding one sends the application `enter` events with an object that it does not
//! know.

use std::sync::Mutex;
use std::time::Duration;

use baton_platform::{Clock, Fate, Rate, Reading, Swaps, Tell};
use baton_process::lock;
use baton_timeline::Deadline;
use wayland_backend::client::ObjectId;
use wayland_backend::protocol::Argument::Uint;
use wayland_client::Proxy;
use wayland_protocols::wp::presentation_time::client::wp_presentation::{self, WpPresentation};
use wayland_protocols::wp::presentation_time::client::wp_presentation_feedback::{
    EVT_SYNC_OUTPUT_OPCODE, WpPresentationFeedback,
};

use crate::globals::Registry;
use crate::queue::{Event, Lost, Queue};
use crate::refreshes::{self, Presented, Refreshes};

/// How long after its swap the first frame is waited for, to learn the rate.
const FIRST_FRAME: Duration = Duration::from_millis(100);

pub(crate) struct Presentation {
    queue: Queue,
    global: WpPresentation,
    /// The `wl_surface`.
    surface: usize,
    swaps: Swaps,
    /// Held from taking events until they are handled.
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    clock: Option<libc::clockid_t>,
    /// The feedback that has yet to come, with its swap's number.
    awaited: Vec<(ObjectId, u64)>,
    first_frame: Option<Deadline>,
    refreshes: Refreshes,
}

impl Presentation {
    /// # Safety
    /// `display` must be an open `wl_display`, and `surface` a `wl_surface` of it.
    pub unsafe fn new(
        display: usize,
        registry: &Registry,
        global: u32,
        surface: usize,
    ) -> Option<Self> {
        // SAFETY: the caller's promise.
        let queue = unsafe { Queue::new(display) }?;
        let global = registry.bind(global, &queue)?;
        Some(Self { queue, global, surface, swaps: Swaps::default(), state: Mutex::default() })
    }

    /// Handles what any thread has read.
    fn catch_up(&self) -> Result<(), Lost> {
        let mut state = lock(&self.state);
        for event in self.queue.events()? {
            if event.sender_id == self.global.id() {
                if let [Uint(clock)] = event.args[..] {
                    state.clock = Some(clock as libc::clockid_t);
                }
            } else if event.opcode != EVT_SYNC_OUTPUT_OPCODE
                && let Some(place) = state.awaited.iter().position(|it| it.0 == event.sender_id)
            {
                let (_, number) = state.awaited.remove(place);
                self.swaps.end(number, state.fate(&event));
            }
        }
        Ok(())
    }

    /// Reads until the deadline, or until no feedback is missing.
    fn read_until(&self, deadline: Deadline) -> Option<()> {
        let read = self.queue.read_until(deadline, || {
            self.catch_up()?;
            Ok(lock(&self.state).awaited.is_empty())
        });
        self.swaps.tell();
        read.ok()
    }

    /// Asks about the driver's next commit.
    fn request_feedback(&self) -> Option<ObjectId> {
        // SAFETY: as promised to `new`.
        let surface = unsafe { self.queue.surface(self.surface) }?;
        let request = wp_presentation::Request::Feedback { surface };
        Some(self.queue.make::<WpPresentationFeedback, _>(&self.global, request)?.id())
    }
}

impl State {
    /// `event` is `presented` or `discarded`.
    fn fate(&mut self, event: &Event) -> Fate {
        let [Uint(high), Uint(low), Uint(nanos), Uint(period), Uint(seq_hi), Uint(seq_lo), _] =
            event.args[..]
        else {
            return Fate::Discarded;
        };
        let join = |high: u32, low: u32| u64::from(high) << 32 | u64::from(low);
        let time = Duration::new(join(high, low), nanos.min(999_999_999));
        let Some(shown) = self.clock.and_then(|clock| refreshes::monotonic(clock, time)) else {
            return Fate::Unknown;
        };
        self.refreshes.note(Presented { time, period, sequence: join(seq_hi, seq_lo) }, shown);
        Fate::Shown(shown)
    }
}

impl Clock for Presentation {
    fn before_swap(&self, number: u64, tell: Option<Tell>) {
        if self.catch_up().is_err() {
            return;
        }
        self.swaps.begin(number, tell);
        let mut state = lock(&self.state);
        // No request takes feedback back, so a silent compositor is not asked for more.
        if state.awaited.len() < Swaps::MOST
            && let Some(feedback) = self.request_feedback()
        {
            state.awaited.push((feedback, number));
            state.first_frame.get_or_insert_with(|| Deadline::after(FIRST_FRAME));
        } else {
            self.swaps.end(number, Fate::Unknown);
        }
        drop(state);
        self.swaps.tell();
    }

    fn read(&self, swaps: u64) -> Option<Reading> {
        self.read_until(Deadline::after(Duration::ZERO))?;
        let state = lock(&self.state);
        Some(Reading { refresh: state.refreshes.newest, swaps: self.swaps.complete(swaps) })
    }

    fn rate(&self) -> Option<Rate> {
        let state = lock(&self.state);
        let first_frame = state.first_frame.filter(|_| state.refreshes.newest.count == 0);
        drop(state);
        self.read_until(first_frame.unwrap_or(Deadline::after(Duration::ZERO)))?;
        lock(&self.state).refreshes.rate()
    }
}

impl Drop for Presentation {
    fn drop(&mut self) {
        if self.catch_up().is_ok() {
            self.global.destroy();
        }
        self.swaps.tell();
    }
}
