//! Baton's own threads, for sources that do not report by themselves, and the way back to an
//! application's event loop.
//!
//! | what there is to wait for | what to use |
//! | --- | --- |
//! | a descriptor or a time | a [`Task`] on the one event thread |
//! | a call that blocks in a driver | [`workers`] |
//! | a timeline, in the application's `poll` | [`descriptor()`] |

mod descriptor;
mod event_thread;
mod hold;
mod schedule;
mod task;
pub mod workers;

pub use descriptor::{descriptor, hand_over_descriptor};
pub use schedule::{Needs, Readiness};
pub use task::{Task, Waker};
