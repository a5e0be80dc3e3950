//! What Baton remembers of threads, displays and contexts.
//!
//! This floor knows no extension and no type of sync. The floors above keep their share of a
//! display's state in its session, as [`session::SessionData`].

pub mod context;
pub mod current;
pub mod devices;
pub mod display;
pub mod driver_state;
pub mod forward;
pub mod gate;
pub mod session;
pub mod thread;
