//! What `baton info` asks the library. This is private to one build, and not part of Baton's API.

use std::ffi::c_char;

use baton_khronos::egl::types::EGLDisplay;

/// Found under [`baton_driver::BATON_PRIVATE_FUNCTION`].
pub extern "C" fn describe(_dpy: EGLDisplay) -> *const c_char {
    c"{}".as_ptr()
}
