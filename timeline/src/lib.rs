//! Timelines, waiting, and the Vulkan and host cores. This crate knows no EGL or GL.
//!
//! A [`Timeline`] is a counter that only rises: even is unsignaled, odd is signaled. A waiter that
//! finds 2n waits for 2n + 1, so a signal that is taken back at once still releases it.
//!
//! * [`fast`] answers the common calls from a handle, with no lock and no reference count.
//! * A [`Source`] is anything outside that drives a timeline: a driver fence, an X fence, an OpenCL
//!   event, a frame. It reports through a [`Feed`]; if it can only block, [`helpers`] lend a thread.
//! * A [`Watcher`] is anything that a timeline drives: a sleeping thread, a descriptor, a semaphore.
//! * [`cores`] decides what a sleeping thread sleeps in.
//! * [`diagnostics`] reports long waits and writes traces.

mod attachments;
mod cancellation;
pub mod cores;
mod deadline;
mod descriptor;
pub mod diagnostics;
pub mod fast;
pub mod helpers;
mod inherited;
mod owner;
mod primitives;
mod process;
pub mod semaphores;
mod settings;
pub mod shared;
mod source;
mod spin;
mod table;
mod timeline;
mod wait;
mod watch;
mod word;

pub use cancellation::without_cancellation;
pub use deadline::Deadline;
pub use inherited::Inherited;
pub use owner::Owner;
pub use primitives::lock;
pub use process::PerProcess;
pub use settings::setting;
pub use source::{Feed, Source};
pub use spin::spin_until;
pub use table::{MAX_TIMELINES, is_handle};
pub use timeline::{Refused, Timeline};
pub use wait::{Until, Waited, wait_many};
pub use watch::Watcher;
