//! The GL sync extensions, on any driver.
//!
//! The layer stands in for the few GL functions that [`intercepted!`] lists; every other call goes
//! straight to the driver. It knows no EGL: its [`Host`] supplies fences and finds syncs, makes a
//! [`Context`] for each of the driver's, and says which one is current.
//!
//! Each floor imports only those before it:
//!
//! | floor | what it holds |
//! | --- | --- |
//! | `base` | The driver's functions, the list of those that are intercepted, the host, errors. |
//! | `state` | Contexts, share groups and their objects. |
//! | `errors` | How the layer's errors join the driver's, in `glGetError` and in debug output. |
//! | [`opencl`] | OpenCL events as sources. |
//! | `calls` | What each intercepted function does. |
//! | `entry` | The entry points, the shortcuts past them, and the link to the preload library. |

// Entry points have the names that the specifications give them.
#![allow(non_snake_case)]

#[macro_use]
mod base;
mod calls;
mod entry;
mod errors;
pub mod opencl;
mod state;

pub use base::driver::{Driver, Proc};
pub use base::host::{Failed, Host};
pub use base::intercepted::WaitStatus;
pub use entry::look_up::stand_in;
pub use entry::{preload, set_current};
pub use state::context::Context;
pub use state::group::Groups;
