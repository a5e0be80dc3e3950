//! Baton's `libEGL.so.1`: the EGL entry points, display and thread state, and the syncs.
//!
//! Every function in `entry` and `extensions` has one shape: `call::entry` catches panics, sets the
//! error and calls the debug callback, around safe code that returns a `Result`. Displays, contexts,
//! surfaces and images keep the driver's handles. Syncs get Baton's.

// Entry points and their parameters have the names that the specifications give them.
#![allow(non_snake_case)]

#[macro_use]
mod call;

mod attribs;
mod context;
mod current;
mod debug;
mod devices;
mod display;
mod drivers;
mod entry;
mod error;
mod extensions;
mod gl;
mod logging;
mod native;
mod report;
mod session;
mod sync;
mod thread;
mod window;
