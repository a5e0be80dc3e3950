//! A driver's strings.

use std::ffi::{CStr, c_char};

/// # Safety
/// `string` must be null or terminated.
pub unsafe fn text(string: *const c_char) -> Option<String> {
    // SAFETY: the caller's promise.
    (!string.is_null()).then(|| unsafe { CStr::from_ptr(string) }.to_string_lossy().into_owned())
}
