//! The trace: what its tracks show, how events are written, and the file that they go to.

mod event;
pub mod file;
mod run;
pub mod surfaces;
pub mod syncs;
pub mod threads;
