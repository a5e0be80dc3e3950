//! A window's frame clock, from Present.
//!
//! A `NotifyMSC` for no particular refresh is answered at once. With a monitor, that *answer* has the
//! time of the last refresh. But a server that counts by a timer gives the present time, and Xwayland
//! counts only while somebody waits. So the next few refreshes are asked for too, as *ticks*.

use std::sync::Mutex;
use std::thread;
use std::time::Duration;

use baton_platform::{Clock, Fate, Rate, Reading, Refresh, Swaps, Tell, time_on};
use baton_process::lock;
use baton_timeline::Deadline;
use x11rb::connection::Connection as _;
use x11rb::protocol::present::{CompleteKind, CompleteMode, ConnectionExt as _};
use x11rb::protocol::xproto::Window;

use crate::connection::Fault;
use crate::line::{Completion, Line};
use crate::monitors;

/// Enough that a program which asks for each frame of a film always finds a tick.
const TICKS_AHEAD: u64 = 6;
/// How long a tick is waited for when none had been asked for. An older answer is stale.
const FIRST_TICK: Duration = Duration::from_millis(50);
/// No refresh is further from now, even a hidden window's. Such a time is stale or another clock's.
const FURTHEST: Duration = Duration::from_secs(2);
/// Marks a tick's serial. An answer's is the selection's ID, which never has this bit.
const TICK: u32 = 1 << 31;

pub(crate) struct PresentClock<L: Line> {
    line: L,
    window: Window,
    swaps: Swaps,
    /// Held from taking events until they are handled.
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    answer: Refresh,
    tick: Refresh,
    /// The count of the last tick that has been asked for.
    last_tick: u64,
    /// The driver swaps with `PresentPixmap`, and its last request was matched with a swap.
    driver_presents: bool,
    /// How many swaps came before the request that the driver numbered 1.
    earlier_swaps: u64,
    /// These stand while the server is silent.
    reading: Option<Reading>,
    rate: Option<Rate>,
}

impl<L: Line> PresentClock<L> {
    pub fn new(line: L, window: Window) -> Self {
        Self { line, window, swaps: Swaps::default(), state: Mutex::default() }
    }

    /// Handles the events that have arrived.
    fn catch_up(&self) -> Result<(), Fault> {
        let id = self.line.selected().ok_or(Fault::Silent)?;
        let mut state = lock(&self.state);
        for Completion { kind, mode, serial, refresh } in self.line.take()? {
            if kind == CompleteKind::PIXMAP {
                let fate = match mode {
                    CompleteMode::SKIP => Fate::Discarded,
                    _ => Fate::Shown(refresh.time),
                };
                // A driver on Vulkan counts anew with each swapchain, as after a resize.
                if serial == 1 && state.driver_presents {
                    state.earlier_swaps = self.swaps.oldest().map_or(0, |oldest| oldest - 1);
                }
                state.driver_presents =
                    self.swaps.end(state.earlier_swaps + u64::from(serial), fate);
            } else if serial == id {
                state.answer = refresh;
            } else if serial == id | TICK {
                state.tick = refresh;
            }
        }
        drop(state);
        self.swaps.tell();
        Ok(())
    }

    /// The server's answer now.
    fn ask(&self) -> Result<Refresh, Fault> {
        let serial = self.line.select()?;
        self.line.ask(|x, round_trip| {
            let request = x.present_notify_msc(self.window, serial, 0, 0, 0)?;
            round_trip()?;
            Ok(request.check()?)
        })?;
        self.catch_up()?;
        Ok(lock(&self.state).answer)
    }

    /// Asks for the ticks after `count`, and returns whether some were under way already.
    fn ask_for_ticks(&self, count: u64) -> Result<bool, Fault> {
        let (serial, last) = (self.line.select()? | TICK, count.saturating_add(TICKS_AHEAD));
        let asked = std::mem::replace(&mut lock(&self.state).last_tick, last);
        self.line.ask(|x, _| {
            for before in asked.max(count)..last {
                x.present_notify_msc(self.window, serial, before + 1, 0, 0)?.ignore_error();
            }
            Ok(x.flush()?)
        })?;
        Ok(asked > count)
    }

    fn last_refresh(&self) -> Result<Refresh, Fault> {
        let asked_at = now();
        let answer = self.ask()?;
        let was_ticking = self.ask_for_ticks(answer.count)?;
        if answer.time < asked_at && asked_at - answer.time < FIRST_TICK {
            return Ok(answer);
        }
        let deadline = Deadline::after(FIRST_TICK);
        while !was_ticking && lock(&self.state).tick.count <= answer.count && !deadline.has_passed()
        {
            // libxcb has no timed wait.
            thread::sleep(Duration::from_millis(1));
            self.catch_up()?;
        }
        // A timer's count is rounded, so it rises half a refresh before the tick.
        let tick = lock(&self.state).tick;
        Ok(if tick.count > answer.count.saturating_sub(2) { tick } else { answer })
    }

    /// A second swap waits for the first one's refresh, and programs count on that. A software driver
    /// ignores its swap interval, so that wait happens here.
    fn refresh_after(&self, swaps: u64) -> Result<Refresh, Fault> {
        let State { reading, driver_presents, .. } = *lock(&self.state);
        let outrun = reading.filter(|last| !driver_presents && swaps > last.swaps + 1);
        let deadline = Deadline::after(FIRST_TICK);
        loop {
            let is_last_try = deadline.has_passed();
            let refresh = self.last_refresh()?;
            if is_last_try || outrun.is_none_or(|last| refresh.count > last.refresh.count) {
                return Ok(refresh);
            }
            thread::sleep(Duration::from_millis(1));
        }
    }

    fn ask_for_rate(&self) -> Result<Option<Rate>, Fault> {
        let of_monitor =
            self.line.ask(|x, round_trip| monitors::rate(x, round_trip, self.window))?;
        if of_monitor.is_some() {
            return Ok(of_monitor);
        }
        // Without a monitor, X.Org's count is its time divided by the period of its timer.
        let Refresh { time, count } = self.ask()?;
        let period = (time.as_micros() as u64).saturating_add(count / 2).checked_div(count);
        Ok(period.and_then(|period| Rate::of_period(period, 1_000_000)))
    }
}

impl<L: Line> Clock for PresentClock<L> {
    fn before_swap(&self, number: u64, tell: Option<Tell>) {
        // A trace starts the clock unasked, and must open no socket.
        if !L::IS_OWN {
            let _ = self.line.select();
        }
        if self.catch_up().is_ok() {
            self.swaps.begin(number, tell);
            self.swaps.tell();
        }
    }

    fn after_swap(&self) {
        self.swaps.note_sent();
    }

    fn read(&self, swaps: u64) -> Option<Reading> {
        let refresh = match self.refresh_after(swaps) {
            Ok(refresh) if refresh.time.abs_diff(now()) < FURTHEST => refresh,
            Ok(_) | Err(Fault::Silent) => return lock(&self.state).reading,
            Err(Fault::Lost) => return None,
        };
        let mut state = lock(&self.state);
        let swaps = if state.driver_presents {
            self.swaps.complete(swaps)
        } else if L::IS_OWN {
            // The answer may have overtaken the driver's requests, so they get until a refresh.
            self.swaps.sent_before(refresh.time, swaps)
        } else {
            // The server has carried out the driver's requests before it answered.
            swaps
        };
        let reading = state.reading.get_or_insert(Reading { refresh, swaps });
        if refresh.count > reading.refresh.count && refresh.time > reading.refresh.time {
            reading.refresh = refresh;
        }
        reading.swaps = reading.swaps.max(swaps);
        Some(*reading)
    }

    fn rate(&self) -> Option<Rate> {
        let rate = self.ask_for_rate();
        let mut state = lock(&self.state);
        match rate {
            Ok(rate) => state.rate = rate,
            Err(Fault::Silent) => {}
            Err(Fault::Lost) => state.rate = None,
        }
        state.rate
    }
}

impl<L: Line> Drop for PresentClock<L> {
    fn drop(&mut self) {
        let _ = self.catch_up();
    }
}

fn now() -> Duration {
    time_on(libc::CLOCK_MONOTONIC).unwrap_or_default()
}
