//! The kernel's objects joined to timelines.

mod bell;
pub mod several;
mod signal_point;
pub mod source;
mod target;
