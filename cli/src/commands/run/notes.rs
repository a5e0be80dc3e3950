//! The files that the program's processes write to.

use std::env;
use std::fs::OpenOptions;
use std::os::fd::IntoRawFd;
use std::path::Path;

use anyhow::{Context, Result};
use rustix::fs::{FlockOperation, Mode, OFlags, flock};
use rustix::io::Errno;
use tempfile::NamedTempFile;

/// A file that only this user can open. A board's root may be read-only.
pub fn temporary() -> Result<NamedTempFile> {
    let create = |folder: &Path| {
        tempfile::Builder::new().prefix("baton-run-").tempfile_in(std::path::absolute(folder)?)
    };
    create(&env::temp_dir())
        .or_else(|error| create("/dev/shm".as_ref()).or(Err(error)))
        .context("cannot make a temporary file")
}

/// Empties the trace unless another run has it, and leaves it in use for as long as the program or a
/// descendant has the descriptor. Each process then adds to it, also if no other uses EGL meanwhile.
pub fn begin_trace(path: &Path) -> Result<()> {
    let begin = || {
        let file = OpenOptions::new().write(true).create(true).truncate(false).open(path)?;
        let claim = rustix::fs::open(path, OFlags::RDONLY, Mode::empty())?;
        if flock(&claim, FlockOperation::NonBlockingLockExclusive) != Err(Errno::AGAIN) {
            file.set_len(0)?;
        }
        // A file system without locks leaves the library its other way to tell runs apart.
        let _ = flock(&claim, FlockOperation::NonBlockingLockShared);
        let _ = claim.into_raw_fd();
        std::io::Result::Ok(())
    };
    begin().with_context(|| format!("cannot write {}", path.display()))
}
