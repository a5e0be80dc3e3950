//! Starting the command, from the build tree or from a copy, and reading what it says.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use baton_tests::{dist, scratch};
use serde_json::Value;

pub struct Said {
    pub stdout: String,
    pub stderr: String,
}

/// The command at `path`, with no help from `LD_LIBRARY_PATH`.
pub fn command_at(path: &Path, arguments: &[&str]) -> Command {
    let mut command = Command::new(path);
    command.args(arguments).env_remove("LD_LIBRARY_PATH").current_dir(scratch());
    command
}

pub fn baton(arguments: &[&str]) -> Command {
    command_at(&dist().join("bin/baton"), arguments)
}

/// Runs the command, which must end with `status`.
#[track_caller]
pub fn expect(status: i32, command: &mut Command) -> Said {
    let output = command.output().expect("`make` has built the command");
    let [stdout, stderr] = [output.stdout, output.stderr].map(|it| String::from_utf8(it).unwrap());
    assert_eq!(output.status.code(), Some(status), "{command:?}\n{stdout}\n{stderr}");
    Said { stdout, stderr }
}

#[track_caller]
pub fn json(status: i32, command: &mut Command) -> Value {
    serde_json::from_str(&expect(status, command.arg("--json")).stdout).unwrap()
}

/// The member of a JSON array whose `key` is `value`.
#[track_caller]
pub fn member<'a>(array: &'a Value, key: &str, value: &str) -> &'a Value {
    let found = array.as_array().into_iter().flatten().find(|member| member[key] == value);
    found.unwrap_or_else(|| panic!("no {key} {value} in {array:#}"))
}

#[track_caller]
pub fn assert_has(text: &str, part: &str) {
    assert!(text.contains(part), "no {part:?} in:\n{text}");
}

/// Copies the command to `bin` under a new prefix. Returns its path, and the empty `lib/baton`.
pub fn install_command(prefix: &str) -> (PathBuf, PathBuf) {
    let [bin, lib] = ["bin", "lib/baton"].map(|folder| scratch().join(prefix).join(folder));
    [&bin, &lib].iter().for_each(|folder| fs::create_dir_all(folder).unwrap());
    fs::copy(dist().join("bin/baton"), bin.join("baton")).unwrap();
    (bin.join("baton"), lib)
}

pub fn library() -> PathBuf {
    dist().join("lib/libEGL.so.1").canonicalize().unwrap()
}
