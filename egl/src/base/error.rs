//! EGL errors.

use std::panic::{AssertUnwindSafe, catch_unwind};

use baton_driver::Driver;
use baton_khronos::egl::{self, types::EGLenum};

/// An EGL error code, and what the debug callback and the log are told about it.
#[derive(Clone, Copy, Debug)]
pub struct Error {
    pub code: EGLenum,
    /// `None` if the driver has already called the debug callback.
    pub message: Option<&'static str>,
}

pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    pub const BAD_DISPLAY: Self = Self::new(egl::BAD_DISPLAY, "not a display");
    pub const BAD_SYNC: Self = Self::new(egl::BAD_PARAMETER, "not a sync of this display");
    pub const BAD_ATTRIBUTE: Self = Self::new(egl::BAD_ATTRIBUTE, "bad attribute or value");
    pub const NARROW_LIST: Self =
        Self::new(egl::BAD_ATTRIBUTE, "a pointer needs eglCreateSync or eglCreateSync64KHR");
    pub const NULL_POINTER: Self = Self::new(egl::BAD_PARAMETER, "a required pointer is null");
    pub const NO_CONTEXT: Self = Self::new(egl::BAD_MATCH, "no context of this display is current");
    pub const NO_ROOM: Self = Self::new(egl::BAD_ALLOC, "out of memory, descriptors or syncs");
    pub const SYNC_LOST: Self = Self::new(egl::CONTEXT_LOST, "the sync can no longer signal");
    pub const UNSIGNALED: Self = Self::new(egl::BAD_ACCESS, "the sync is unsignaled already");
    /// libglvnd gives this code too when a vendor lacks a function.
    pub const UNSUPPORTED: Self = Self::new(egl::BAD_DISPLAY, "the driver lacks this function");

    pub const fn new(code: EGLenum, message: &'static str) -> Self {
        Self { code, message: Some(message) }
    }

    /// The error of a call that Baton has made of `driver` quietly, and that has failed.
    pub fn of(driver: &Driver) -> Self {
        match driver.take_error() {
            egl::SUCCESS => Self::new(egl::BAD_ALLOC, "the driver failed and gave no error"),
            code => Self::new(code, "the driver refused the call"),
        }
    }

    /// An error that `driver` has reported.
    pub fn from_code(driver: &Driver, code: EGLenum) -> Self {
        let reports = driver.egl.eglDebugMessageControlKHR.is_some();
        Self { code, message: (!reports).then_some("the driver refused the call") }
    }
}

/// Runs code that drivers and the C library call, where there is no EGL error to set.
pub fn guarded<T>(failure: T, body: impl FnOnce() -> T) -> T {
    catch_unwind(AssertUnwindSafe(body)).unwrap_or(failure)
}
