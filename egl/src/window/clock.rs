//! The frame clocks of window surfaces.

use baton_khronos::egl::{self, types::EGLSurface};
use baton_platform::{Rate, Reading, Tell};
use baton_process::lock;

use super::surfaces::find_record;
use crate::base::error::{Error, Result};
use crate::state::session::Session;

const NOT_TOLD: Error = Error::new(egl::BAD_ACCESS, "the window system has not told it");

pub fn read_clock(session: &Session, surface: EGLSurface) -> Result<Reading> {
    let record = find_record(session, surface)?;
    let clock = record.started_clock(session).ok_or(NOT_TOLD)?;
    clock.read(record.tally.swaps()).ok_or(NOT_TOLD)
}

pub fn refresh_rate(session: &Session, surface: EGLSurface) -> Result<Rate> {
    let record = find_record(session, surface)?;
    record.started_clock(session).and_then(|clock| clock.rate()).ok_or(NOT_TOLD)
}

/// Has `tell` hear of the frame that the surface's next swap sends. That happens in a later swap of
/// the surface, in a reading of its clock or at its end, with no lock held.
pub fn when_shown(session: &Session, surface: EGLSurface, tell: Tell) {
    if let Ok(record) = find_record(session, surface)
        && record.started_clock(session).is_some()
    {
        let unused = lock(&record.tell).replace(tell);
        drop(unused);
    }
}
