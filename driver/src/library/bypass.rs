//! Libraries through which GL calls reach a driver without passing libGLdispatch.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::object::{self, Object};

/// How the names of the libraries begin that programs take GL functions from.
const GL_LIBRARIES: [&str; 6] = [
    "libGL.so",
    "libOpenGL.so",
    "libGLESv1_CM.so",
    "libGLESv2.so",
    "libGLESv3.so",
    "libbaton-gl-preload.so",
];

/// Whether such a library is loaded. This makes no system call.
pub fn has_own_gl_library() -> bool {
    /// The number of loads when there was last none.
    static CLEAR_AT: AtomicUsize = AtomicUsize::new(0);
    let mut loads = 0;
    let found = object::search(|object, count| {
        loads = count;
        match count == CLEAR_AT.load(Relaxed) {
            true => Some(false),
            false => bypasses(object).then_some(true),
        }
    });
    if found.is_none() {
        CLEAR_AT.store(loads, Relaxed);
    }
    found == Some(true)
}

fn bypasses(object: Object) -> bool {
    let is_gl = |name: &[u8]| GL_LIBRARIES.iter().any(|start| name.starts_with(start.as_bytes()));
    object.names().any(is_gl) && !object.is_of_glvnd()
}
