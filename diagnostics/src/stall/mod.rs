//! Reports of waits that last too long.

mod cause;
pub mod polls;
mod report;
pub mod reporter;
