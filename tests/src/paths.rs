//! Where things are.

use std::env;
use std::path::{Path, PathBuf};

pub(crate) const SCRATCH: &str = "HARNESS_SCRATCH";

/// The root of the repository.
pub fn checkout() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("tests/ has a parent")
}

/// The tree that `make` leaves: `lib/libEGL.so.1`, `bin/baton`, `include/`.
pub fn dist() -> PathBuf {
    checkout().join("target/dist")
}

/// A folder for this run of a test body, removed afterwards. It is also `XDG_RUNTIME_DIR`.
pub fn scratch() -> PathBuf {
    env::var_os(SCRATCH).expect("only a test body has a scratch folder").into()
}
