//! Builds the small C programs and libraries that some tests need.

use std::path::Path;
use std::process::Command;

use crate::checkout;

/// Compiles `source`, a path from the root of the repository, with all warnings as errors.
pub fn compile_c(source: &str, output: &Path, flags: &[&str]) {
    let mut command = Command::new("cc");
    command.args(["-Wall", "-Wextra", "-Werror", "-o"]).arg(output).arg(checkout().join(source));
    assert!(command.args(flags).status().expect("cc runs").success(), "{command:?}");
}
