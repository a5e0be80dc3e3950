//! What a frame clock needs of a connection.

use baton_platform::Refresh;
use x11rb::connection::Connection;
use x11rb::protocol::present::{self, CompleteKind, CompleteMode};

use crate::connection::Fault;

/// One `CompleteNotify` event.
pub(crate) struct Completion {
    pub kind: CompleteKind,
    pub mode: CompleteMode,
    pub serial: u32,
    pub refresh: Refresh,
}

/// Carries one window's questions and completions. No method waits long for the server.
pub(crate) trait Line: Send + Sync {
    type Connection: Connection;

    /// Whether it has a socket of its own, whose requests are not ordered after the driver's.
    const IS_OWN: bool;

    /// The ID of the window's event selection, which this makes if there is none.
    fn select(&self) -> Result<present::Event, Fault>;

    /// That ID, if there is one already.
    fn selected(&self) -> Option<present::Event>;

    /// As [`Application::ask`](crate::application::Application::ask).
    fn ask<T>(
        &self,
        question: impl FnOnce(&Self::Connection, &dyn Fn() -> Result<(), Fault>) -> Result<T, Fault>,
    ) -> Result<T, Fault>;

    /// The events that have arrived. It never blocks.
    fn take(&self) -> Result<Vec<Completion>, Fault>;
}
