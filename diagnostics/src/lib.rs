//! Finding hangs, late frames and leaks: `BATON_STALL` reports them, `BATON_TRACE` writes a file for
//! Perfetto, and `baton run --stats` gets counts.
//!
//! [`start()`] registers with the timeline crate, which then keeps a history for each timeline and
//! tells of each wait. Code that blocks in something else holds a [`Blocked`] meanwhile.
//!
//! The floors, from the bottom: `base`, then `stats` and `trace`, `record`, then `stall` and `frames`,
//! then `blocked` and `syncs`, and `start`.

mod base;
mod blocked;
mod frames;
mod record;
mod stall;
mod start;
mod stats;
mod syncs;
mod trace;

pub use base::call::Call;
pub use base::settings::{Describer, is_on};
pub use base::text::printable;
pub use blocked::Blocked;
pub use frames::Frames;
pub use record::inside::{hold, inside};
pub use record::pile::Piled;
pub use record::wait::External;
pub use start::start;
pub use syncs::{Look, destroyed, destroyed_external, label, looked_at, looked_at_external};
