//! Finds and calls the machine's own EGL driver: glvnd vendor libraries, or one monolithic libEGL.
//!
//! [`drivers`] loads them on first use and never unloads them. [`gl_dispatch`] routes the GL
//! functions of libOpenGL, libGL and libGLESv2 to the driver whose context is current.
//!
//! The floors, from the bottom: `library`, then `backend`, `gl_dispatch` and `trampolines`, then
//! `driver`, `registry` and `stubs`.

mod backend;
mod driver;
pub mod gl_dispatch;
mod library;
mod registry;
mod stubs;
pub mod trampolines;

pub use backend::functions::{Functions, Table};
pub use backend::monolithic::BATON_PRIVATE_FUNCTION;
pub use backend::vendor::{Exports, Token, Vendor};
pub use driver::{Driver, has_extension};
pub use library::bypass::has_own_gl_library;
pub use library::code::{code_at, own_code};
pub use library::loading::Proc;
pub use library::variables::{report_clash, separate_variables};
pub use library::wlroots::aborts_on_display_reference;
pub use registry::{Drivers, drivers, loaded, monolithic, supply_board_functions};
pub use stubs::{dispatch_name, dispatch_stub, fetch_dispatch_entry};
