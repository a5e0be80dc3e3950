//! EGL's syncs: each rule and error, on each driver and core, through both families of functions.

mod client;
mod cores;
mod descriptor;
mod drivers_own;
mod fence;
mod handles;
mod interleavings;
mod lifetime;
mod matrix;
mod multiple;
mod pending_fence;
mod races;
mod reusable;
mod reuse;
mod server_wait;
mod sleepers;
mod timeouts;

use baton_tests::egl;
use baton_tests::waited::{EXPIRED, SATISFIED};

const FLUSH: i32 = egl::SYNC_FLUSH_COMMANDS_BIT as i32;
