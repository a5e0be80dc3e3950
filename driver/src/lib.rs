//! Finds and calls the machine's own EGL driver: glvnd vendor libraries, or one monolithic libEGL.
//!
//! [`drivers`] loads them on first use and never unloads them. [`gl_dispatch`] routes the GL
//! functions of libOpenGL, libGL and libGLESv2 to the driver whose context is current.

mod discovery;
mod driver;
mod functions;
pub mod gl_dispatch;
mod monolithic;
mod rebind;
mod registry;
pub mod vendor;

pub use driver::{Driver, has_extension};
pub use functions::{Functions, Proc};
pub use registry::{Drivers, drivers, loaded};

/// A function that only Baton's own `eglGetProcAddress` knows. It is not part of Baton's API.
pub const BATON_PRIVATE_FUNCTION: &std::ffi::CStr = c"__baton_describe";
