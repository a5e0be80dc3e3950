//! The kernel's objects joined to timelines.

mod bell;
mod signal_point;
pub mod source;
mod target;
