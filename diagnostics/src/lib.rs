//! Finding hangs, late frames and leaks: `BATON_STALL` reports them, `BATON_TRACE` writes a file for
//! Perfetto, and `baton run --stats` gets counts.
//!
//! [`start()`] registers with the timeline crate, which then keeps a history for each timeline and
//! tells of each wait. Code that blocks in something else holds a [`Blocked`] meanwhile.
//!
//! The floors, from the bottom: `base`, then `stats` and `trace`, `record`, `stall`, `frames`,
//! `spent`, then `blocked` and `syncs`, and `start`.

mod base;
mod blocked;
mod frames;
mod record;
mod spent;
mod stall;
mod start;
mod stats;
mod syncs;
mod trace;

pub use base::call::Call;
pub use base::settings::{Caller, Describer, is_on};
pub use base::text::printable;
pub use blocked::Blocked;
pub use frames::Frames;
pub use record::inside::{hold, inside};
pub use record::wait::External;
pub use spent::if_slow;
pub use start::start;
pub use syncs::{ExternalSync, Look, destroyed, label, looked_at};
