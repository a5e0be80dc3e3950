//! wlroots 0.16 to 0.18, which aborts if EGL lists EGL_KHR_display_reference.
//!
//! One of its assertions is off by one, on a path that Mesa never leads it to. Compositors also link
//! it statically, or have copied that code, so it is known by the assertion's text.

use super::object::{self, Object};

const ASSERTION: &[u8] = b"display_attribs_len < sizeof(";

/// Whether code with that assertion is loaded. This makes no system call.
pub fn aborts_on_display_reference() -> bool {
    let has_it = |object: Object| may_be_compositor(object) && object.has_constant(ASSERTION);
    object::search(|object, _| has_it(object).then_some(())).is_some()
}

/// Nothing else is searched: a browser has hundreds of megabytes.
fn may_be_compositor(object: Object) -> bool {
    let needs = |name| object.dependencies().any(|needed| needed == name);
    needs(c"libwayland-server.so.0") && needs(c"libpixman-1.so.0")
}
