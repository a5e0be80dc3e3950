//! The GL sync extensions, on any driver.
//!
//! The layer stands in for the few GL functions that [`intercepted!`] lists; every other call goes
//! straight to the driver. It knows no EGL: its [`Host`] supplies fences and finds syncs, makes a
//! [`Context`] for each of the driver's, and says which one is current.

// Entry points have the names that the specifications give them.
#![allow(non_snake_case)]

#[macro_use]
mod intercepted;

mod context;
mod debug;
mod driver;
mod entry;
mod errors;
mod group;
mod host;
mod keyed_mutex;
mod labels;
pub mod opencl;
pub mod preload;
mod profile;
mod queries;
mod syncs;

pub use context::{Context, set_current};
pub use driver::{Driver, Proc};
pub use entry::stand_in;
pub use group::Groups;
pub use host::{Failed, Host};
pub use intercepted::WaitStatus;
