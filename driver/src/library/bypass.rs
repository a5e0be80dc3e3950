//! Libraries through which GL calls reach a driver without passing libGLdispatch.

use super::object;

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
    let is_gl = |name: &[u8]| GL_LIBRARIES.iter().any(|start| name.starts_with(start.as_bytes()));
    let mut found = false;
    object::each(|object| found |= object.names().any(is_gl) && !object.is_of_glvnd());
    found
}
