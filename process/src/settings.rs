//! Settings, which decide which code a process loads or what it writes.

use std::ffi::OsString;
use std::time::Duration;

use rustix::process::{getegid, geteuid, getgid, getuid};

use crate::duration;
use crate::settings_file::SettingsFile;
use crate::stderr::say;

/// Whether the process has gained privileges, so that whoever started it must not steer it.
pub fn is_privileged() -> bool {
    // SAFETY: `getauxval` has no preconditions.
    let secure = unsafe { libc::getauxval(libc::AT_SECURE) } != 0;
    secure || getuid() != geteuid() || getgid() != getegid()
}

/// The environment variable `name`, or `None` in a privileged process.
pub fn variable(name: &str) -> Option<OsString> {
    std::env::var_os(name).filter(|_| !is_privileged())
}

/// The setting `name`, from the environment or else from the machine's file.
pub fn setting(name: &str) -> Option<OsString> {
    // The first call reads the file in any case: by a later one, the process may have confined itself.
    let file = SettingsFile::get();
    variable(name).or_else(|| file.value(name).map(OsString::from))
}

/// The setting `name` as a duration. A bad value gets a line on stderr, which ends with `otherwise`.
pub fn duration_setting(name: &str, otherwise: &str) -> Option<Duration> {
    let value = setting(name).filter(|value| !value.is_empty())?;
    let duration = value.to_str().and_then(duration::parse);
    if duration.is_none() {
        say(format_args!("{name}={value:?} is not a duration such as 2s or 500ms; {otherwise}"));
    }
    duration
}

/// Whether the setting `name` is 1. A bad value gets a line on stderr, which ends with `otherwise`.
pub fn switch_setting(name: &str, otherwise: &str) -> bool {
    let value = setting(name).unwrap_or_default();
    if !matches!(value.to_str(), Some("" | "0" | "1")) {
        say(format_args!("{name}={value:?} is neither 0 nor 1; {otherwise}"));
    }
    value == "1"
}
