//! A context's gate: the server waits that the driver cannot make, which hold its next command.
//!
//! While the gate is closed, the thread that has the context uses a second dispatch table, whose
//! functions [`pass`](Gate::pass) first. So GL calls pay nothing while it is open.

use std::sync::OnceLock;

use baton_diagnostics::Call;
use baton_driver::Driver;
use baton_driver::gl_dispatch::{self, Table};
use baton_process::without_cancellation;
use baton_timeline::{Barrier, Timeline};

use super::thread;

/// A driver's two dispatch tables.
#[derive(Clone, Copy)]
pub struct Tables {
    pub open: Table,
    pub closed: Table,
}

/// Except for [`lift`](Self::lift), only the thread on which the context is current may use it.
pub struct Gate {
    tables: Option<Tables>,
    is_usable: OnceLock<bool>,
    /// With diagnostics on, each wait has the call that began it.
    waits: Barrier<Option<Call>>,
}

/// Why the contexts of `driver` can have no gate now, if that is so.
pub fn obstacle(driver: &Driver) -> Option<&'static str> {
    if driver.vendor().is_none() {
        Some("programs can call the driver's own GL library")
    } else if gl_dispatch::library().is_none() {
        Some("there is no libGLdispatch")
    } else if !baton_driver::trampolines::EXIST {
        Some("Baton has no gate for this processor")
    } else if baton_driver::has_own_gl_library() {
        Some("a GL library is loaded that does not use libGLdispatch")
    } else {
        None
    }
}

impl Gate {
    pub fn new(tables: Option<Tables>) -> Self {
        Self { tables, is_usable: OnceLock::new(), waits: Barrier::default() }
    }

    /// Whether no command can get round it. That is found out once, since it takes a lock of the dynamic
    /// linker's, which a forked child could inherit.
    pub fn is_usable(&self, driver: &Driver) -> bool {
        *self.is_usable.get_or_init(|| obstacle(driver).is_none())
    }

    pub fn awaits(&self, timeline: &Timeline) -> bool {
        self.waits.awaits(timeline)
    }

    #[inline]
    pub fn is_closed(&self) -> bool {
        self.waits.has_waits()
    }

    /// Closes the gate until the timeline has signaled since it had the value `seen`. The caller sees to
    /// the table.
    pub fn add(&self, timeline: &Timeline, seen: u64) {
        self.waits.add(timeline, seen, baton_diagnostics::is_on().then(Call::here));
    }

    /// Waits until `command` may run, and opens the gate. It runs `flush` if it has to block: a real
    /// server would go on with the earlier commands, and the signal may depend on them.
    pub fn pass(&self, command: &str, flush: fn()) {
        without_cancellation(|| {
            // First, so that a callback which the flush makes finds the gate open.
            self.install(false);
            self.waits.pass(|server_wait| {
                flush();
                server_wait.as_ref().map(|call| baton_diagnostics::hold(command, call))
            });
        });
    }

    /// Ends the present waits, as the context is destroyed.
    pub fn lift(&self) {
        self.waits.lift();
    }

    /// Gives the calling thread the table for a closed or an open gate. Returns whether that worked.
    pub fn install(&self, closed: bool) -> bool {
        let (Some(library), Some(tables)) = (gl_dispatch::loaded(), self.tables) else {
            return false;
        };
        // The library asks the driver for any names that the table lacks.
        thread::quietly(|| library.install(Some(if closed { tables.closed } else { tables.open })))
    }
}
