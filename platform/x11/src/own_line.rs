//! A frame clock's own connection, for the default display. The first question opens it.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, OnceLock};
use std::time::Duration;

use baton_platform::Refresh;
use baton_process::lock;
use baton_timeline::Deadline;
use x11rb::connection::Connection as _;
use x11rb::protocol::Event;
use x11rb::protocol::present::{self, ConnectionExt as _, EventMask};
use x11rb::protocol::xproto::{ConnectionExt as _, Window};

use crate::address::Address;
use crate::connection::{ANSWER_TIME, Connection, Fault};
use crate::line::{Completion, Line};
use crate::opening::Opening;

pub(crate) struct OwnLine {
    address: Address,
    window: Window,
    opening: Mutex<Opening>,
    open: OnceLock<(Connection, present::Event)>,
    /// No question is sent until the server speaks again, since each would wait.
    is_silent: AtomicBool,
}

impl OwnLine {
    pub fn new(address: Address, window: Window) -> Self {
        let (opening, open, is_silent) = Default::default();
        Self { address, window, opening, open, is_silent }
    }

    fn open(&self) -> Result<&(Connection, present::Event), Fault> {
        if let Some(open) = self.open.get() {
            return Ok(open);
        }
        let mut opening = std::mem::take(&mut *lock(&self.opening));
        let patience = if opening.has_begun() { Duration::ZERO } else { ANSWER_TIME };
        let connection = opening.resume(&self.address, Deadline::after(patience));
        *lock(&self.opening) = opening;
        let connection = connection?;
        let id = connection.generate_id()?;
        connection.present_select_input(id, self.window, EventMask::COMPLETE_NOTIFY)?.check()?;
        // If another thread was first, this one's connection is closed.
        Ok(self.open.get_or_init(|| (connection, id)))
    }
}

impl Line for OwnLine {
    type Connection = Connection;

    const IS_OWN: bool = true;

    fn select(&self) -> Result<present::Event, Fault> {
        Ok(self.open()?.1)
    }

    fn selected(&self) -> Option<present::Event> {
        Some(self.open.get()?.1)
    }

    fn ask<T>(
        &self,
        question: impl FnOnce(&Connection, &dyn Fn() -> Result<(), Fault>) -> Result<T, Fault>,
    ) -> Result<T, Fault> {
        let (connection, _) = self.open()?;
        if self.is_silent.load(Relaxed) && !connection.stream().is_readable() {
            return Err(Fault::Silent);
        }
        // On this connection, each wait for a reply has a timeout of its own.
        let answer = question(connection, &|| Ok(()));
        let is_silent = matches!(answer, Err(Fault::Silent));
        self.is_silent.store(is_silent, Relaxed);
        if is_silent {
            // This request's error ends the silence, even if `take` reads the late answer.
            connection.free_pixmap(x11rb::NONE)?;
            connection.flush()?;
        }
        answer
    }

    fn take(&self) -> Result<Vec<Completion>, Fault> {
        let (connection, _) = self.open.get().ok_or(Fault::Silent)?;
        let mut completions = Vec::new();
        while let Some(event) = connection.poll_for_event()? {
            self.is_silent.store(false, Relaxed);
            if let Event::PresentCompleteNotify(event) = event {
                let (kind, mode, serial) = (event.kind, event.mode, event.serial);
                let refresh = Refresh { time: Duration::from_micros(event.ust), count: event.msc };
                completions.push(Completion { kind, mode, serial, refresh });
            }
        }
        Ok(completions)
    }
}
