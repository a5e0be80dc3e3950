//! Why a fence has not been triggered, for a stall report.

use std::sync::Arc;
use std::time::Duration;

use baton_timeline::Deadline;

use super::asker::Asker;
use super::watch::Import;
use crate::address::Address;
use crate::connection::Fault;
use crate::opening::Opening;

/// How long a server that answers one client may take to greet another.
const GREETING_TIME: Duration = Duration::from_millis(50);

/// Baton's own connections are served during a grab, if the server has XTEST. A new one is not.
pub(super) fn of(address: &Address, asker: &Asker, fence: &Arc<Import>) -> Option<String> {
    let mut newcomer = Opening::default();
    let mut is_ignored =
        || matches!(newcomer.resume(address, Deadline::after(GREETING_TIME)), Err(Fault::Silent));
    let name = format!("X fence {:#x}", fence.id);
    if is_ignored() {
        if !asker.is_served(fence)? {
            return Some(
                "likely cause: the X server is grabbed or stopped, and does not answer".into(),
            );
        }
        if is_ignored() {
            return Some(format!(
                "likely cause: the X server is grabbed, so only the grabbing client can trigger {name}"
            ));
        }
    }
    Some(format!("possible cause: no client has triggered {name}, or its request is not flushed"))
}
