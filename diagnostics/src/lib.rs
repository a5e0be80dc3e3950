//! Finding hangs: `BATON_STALL` reports long waits, and `BATON_TRACE` writes a file for Perfetto.
//!
//! [`start()`] registers with the timeline crate, which then keeps a history for each timeline and
//! tells of each wait. Code that blocks in something else holds a [`Blocked`] meanwhile.
//!
//! The floors, from the bottom: `base`, `trace`, `record`, `stall`, then `blocked` and `start`.

mod base;
mod blocked;
mod record;
mod stall;
mod start;
mod trace;

pub use base::call::Call;
pub use base::settings::{Describer, is_on};
pub use base::text::printable;
pub use blocked::Blocked;
pub use record::held::hold;
pub use record::history::label;
pub use record::wait::External;
pub use start::start;
