//! Why a call failed.

use std::fmt;

use baton_khronos::egl;

/// Why a call failed.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// The timeout of a wait expired.
    TimedOut,
    /// A sync can no longer signal: its device was lost, say, or its fence ended in an error.
    Lost,
    /// Baton's library is missing, is another libEGL, is too old, or has no display to offer. The
    /// text says which, and is meant for people.
    Library(String),
    /// EGL refused the call with this code from `eglGetError`.
    Egl(u32),
}

/// The result of this crate's calls.
pub type Result<T, E = Error> = std::result::Result<T, E>;

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(match *self {
            Self::TimedOut => "the wait timed out",
            Self::Lost => "the sync can no longer signal",
            Self::Library(ref text) => text,
            Self::Egl(egl::BAD_ACCESS) => "EGL_BAD_ACCESS: the sync's state does not allow this",
            Self::Egl(egl::BAD_ALLOC) => "EGL_BAD_ALLOC: out of memory, descriptors or syncs",
            Self::Egl(egl::BAD_ATTRIBUTE) => {
                "EGL_BAD_ATTRIBUTE: the descriptor or point is missing, or of the wrong kind"
            }
            Self::Egl(egl::BAD_DISPLAY) => "EGL_BAD_DISPLAY: not an initialized display of Baton's",
            Self::Egl(egl::BAD_MATCH) => {
                "EGL_BAD_MATCH: wrong type of sync or of device, or no current context"
            }
            Self::Egl(egl::BAD_PARAMETER) => {
                "EGL_BAD_PARAMETER: not a sync of this display, too few or too many syncs, \
                 no kernel fence, or a type of sync that the display lacks"
            }
            Self::Egl(egl::BAD_SURFACE) => "EGL_BAD_SURFACE: not a window surface of this display",
            Self::Egl(code) => return write!(out, "EGL error {code:#x}"),
        })
    }
}

impl std::error::Error for Error {}
