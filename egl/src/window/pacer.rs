//! `BATON_SWAP_TIMEOUT`. No wait in a driver can be cut short, so the driver gets swap interval 0, and
//! Baton waits in its place.

use std::cell::Cell;
use std::sync::{Mutex, OnceLock};
use std::thread;
use std::time::{Duration, Instant};

use baton_khronos::egl::{self, types::*};
use baton_platform::{Progress, Throttle};
use baton_process::{duration_setting, lock};
use baton_timeline::Deadline;

use super::server;
use crate::base::error::Result;
use crate::state::current;
use crate::state::session::Session;

thread_local! {
    /// How often this thread has swapped a window that is not hidden.
    static VISIBLE_SWAPS: Cell<u64> = const { Cell::new(0) };
}

/// The setting. The first call reports a bad value.
pub fn swap_timeout() -> Option<Duration> {
    static TIMEOUT: OnceLock<Option<Duration>> = OnceLock::new();
    *TIMEOUT.get_or_init(|| duration_setting("BATON_SWAP_TIMEOUT", "swaps have no timeout"))
}

/// Paces one window surface.
pub struct Pacer {
    throttle: Box<dyn Throttle>,
    timeout: Duration,
    /// The config's limits for the swap interval.
    least: EGLint,
    most: EGLint,
    /// Only the thread on which the surface is current changes it.
    state: Mutex<State>,
}

#[derive(Clone, Copy, Default)]
struct State {
    /// As the application has asked for it.
    interval: EGLint,
    /// While the window is hidden, [`VISIBLE_SWAPS`] as of its last swap.
    hidden: Option<u64>,
    /// When the last swap was due.
    last_turn: Option<Instant>,
    /// If a frame has been dropped, how many have reached the driver since.
    since_drop: Option<EGLint>,
}

impl Pacer {
    /// `None` unless there is a timeout, and the window system needs one. Call this inside the
    /// session's gate.
    pub fn new(session: &Session, config: EGLConfig, window: usize) -> Option<Self> {
        let timeout = swap_timeout()?;
        // SAFETY: the driver has just made a surface for the window.
        let throttle = unsafe { server::open(session)?.throttle(window) }?;
        let limit = |name: EGLenum| {
            let (get, mut value) = (session.driver.egl.eglGetConfigAttrib?, 0);
            // SAFETY: the driver has just accepted the config, and the pointer is to a local.
            let done = unsafe { get(session.handle(), config, name as EGLint, &mut value) };
            (done != egl::FALSE).then_some(value)
        };
        let (least, most) = (limit(egl::MIN_SWAP_INTERVAL)?, limit(egl::MAX_SWAP_INTERVAL)?);
        // EGL 1.5 section 3.10.3 has this default.
        let state = Mutex::new(State { interval: 1, ..State::default() });
        Some(Self { throttle, timeout, least, most, state })
    }

    pub fn set_interval(&self, interval: EGLint) {
        lock(&self.state).interval = interval;
    }

    /// Waits for the next swap's turn. Returns `false` if the driver would block even then, so that the
    /// frame must be dropped. `period` gives the time between two refreshes.
    pub fn wait(&self, period: impl FnOnce() -> Duration) -> bool {
        let (deadline, mut state) = (Deadline::after(self.timeout), *lock(&self.state));
        let interval = state.interval.min(self.most).max(self.least);
        // A hidden window must not slow down a visible one that is drawn in the same loop.
        let is_paced = interval > 0 && state.hidden.is_none_or(|seen| seen == VISIBLE_SWAPS.get());
        let is_enough = |it: Progress| it.has_read && (it.unwanted_for.is_none() || !is_paced);
        let mut progress = self.throttle.wait(Deadline::after(Duration::ZERO), &is_enough);
        if !is_enough(progress) || interval > 1 {
            // The GPU works on the frame meanwhile.
            current::flush();
            progress = self.throttle.wait(deadline, &is_enough);
        }
        if interval > 1 && progress.unwanted_for.is_none() {
            let gap = period().saturating_mul(interval.unsigned_abs());
            state.last_turn = Some(sleep_until(gap, state.last_turn, deadline));
        }

        let is_hidden = progress.unwanted_for.is_some_and(|time| time >= self.timeout);
        VISIBLE_SWAPS.set(VISIBLE_SWAPS.get() + u64::from(!is_hidden));
        state.hidden = is_hidden.then(|| VISIBLE_SWAPS.get());
        // With interval 0, drivers still wait until the last swap has been read.
        let may_swap = progress.has_read && (progress.unwanted_for.is_none() || self.least < 1);
        if !may_swap {
            // EGL 1.5 section 3.10.1: a swap flushes, and the application may wait for a fence next.
            current::flush();
            state.since_drop = Some(0);
        }
        *lock(&self.state) = state;
        may_swap
    }

    /// Runs the swap `in_driver`. That is told whether to damage the whole surface, because the server
    /// has not heard of the last frame's damage.
    pub fn swap(&self, in_driver: impl FnOnce(bool) -> Result<EGLBoolean>) -> Result<EGLBoolean> {
        let since_drop = lock(&self.state).since_drop;
        self.throttle.before_swap();
        let swapped = in_driver(since_drop == Some(0))?;
        if swapped != egl::FALSE {
            self.throttle.after_swap();
            lock(&self.state).since_drop = since_drop.map(|swaps| swaps.saturating_add(1));
        }
        Ok(swapped)
    }

    /// Whether the driver's `age` for a buffer is right, though it has not counted dropped frames.
    pub fn is_true_age(&self, age: EGLint) -> bool {
        lock(&self.state).since_drop.is_none_or(|swaps| age <= swaps)
    }
}

/// Sleeps until `gap` after `last`, or the deadline. Returns when the sleep was due to end, so that late
/// wake-ups do not add up.
fn sleep_until(gap: Duration, last: Option<Instant>, deadline: Deadline) -> Instant {
    let now = Instant::now();
    let left = last.map_or(Duration::ZERO, |last| gap.saturating_sub(now.duration_since(last)));
    let left = deadline.remaining_up_to(left);
    thread::sleep(left);
    now + left
}
