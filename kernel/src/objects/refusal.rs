//! Why the application's descriptors cannot be used.

use std::io;

/// Each comes with a sentence for the application.
#[derive(Clone, Copy, Debug)]
pub enum Refusal {
    /// A descriptor is not what it has to be.
    Wrong(&'static str),
    /// The device or the kernel lacks what is needed.
    Unsupported(&'static str),
    /// Descriptors or memory have run out.
    NoRoom,
}

impl Refusal {
    /// What a failed call stands for: `self`, unless something has run out.
    pub(crate) fn unless_exhausted(self, error: impl Into<io::Error>) -> Self {
        match error.into().raw_os_error() {
            Some(libc::EMFILE | libc::ENFILE | libc::ENOMEM | libc::ENOSPC) => Self::NoRoom,
            _ => self,
        }
    }
}
