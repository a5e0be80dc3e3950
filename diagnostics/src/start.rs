//! Turning diagnostics on.

use baton_process::{duration_setting, setting};

use crate::base::place;
use crate::base::settings::{Describer, SETTINGS, Settings};
use crate::blocked::Blocked;
use crate::record::history::History;
use crate::stats;
use crate::trace::file;

/// Reads the settings. Call it once, before the first timeline is made.
pub fn start(describer: fn() -> Describer) {
    let stall_limit = duration_setting("BATON_STALL", "stalls are not reported");
    let trace = setting(file::SETTING).filter(|path| !path.is_empty());
    let is_tracing = trace.is_some_and(|path| file::start(path.as_ref()));
    let is_counting = stats::start();
    if stall_limit.is_some() || is_tracing || is_counting {
        place::prepare();
        let _ = SETTINGS.set(Settings { stall_limit, is_tracing, describer: describer() });
        baton_timeline::keep_histories(History::start);
        baton_timeline::record_waits(Blocked::on_timelines);
    }
}
