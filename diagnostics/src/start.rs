//! Turning diagnostics on.

use std::ffi::OsString;

use baton_process::{duration_setting, setting};

use crate::base::call;
use crate::base::settings::{Describer, SETTINGS, Settings};
use crate::blocked::Blocked;
use crate::record::history::History;
use crate::trace;

/// Reads the settings. Call it once, before the first timeline is made.
pub fn start(describer: Describer) {
    let stall_limit = duration_setting("BATON_STALL", "stalls are not reported");
    if stall_limit.is_some() {
        call::prepare_unwinder();
    }
    let is_tracing = given("BATON_TRACE").is_some_and(|path| trace::file::start(path.as_ref()));
    if stall_limit.is_some() || is_tracing {
        let _ = SETTINGS.set(Settings { stall_limit, is_tracing, describer });
        baton_timeline::keep_histories(History::start);
        baton_timeline::record_waits(Blocked::on_timelines);
    }
}

fn given(name: &str) -> Option<OsString> {
    setting(name).filter(|value| !value.is_empty())
}
