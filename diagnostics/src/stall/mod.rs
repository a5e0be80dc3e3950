//! Reports of waits that last too long.

mod cause;
pub mod polls;
mod repeats;
mod report;
pub mod reporter;
