//! Other people's programs, run on the libEGL of the test.

use std::env;
use std::fs;
use std::path::PathBuf;
use std::process::{Command, Stdio};

use crate::library::SYSTEM_EGL;
use crate::{Spawned, dist, eventually, scratch};

/// A program whose output is kept, with the dynamic linker's record of the libraries that it loads.
pub struct Program {
    /// The process. Its standard input is a pipe.
    pub process: Spawned,
    output: PathBuf,
}

impl Program {
    /// Starts a command line in the scratch folder. Spaces separate its words.
    pub fn start(line: &str) -> Self {
        let mut words = line.split_whitespace();
        let (file, output) = tempfile::NamedTempFile::new_in(scratch()).unwrap().keep().unwrap();
        let process = Spawned::start(
            Command::new(words.next().unwrap())
                .args(words)
                .current_dir(scratch())
                .env("HOME", scratch())
                .env("LD_DEBUG", "libs")
                .env("LD_DEBUG_OUTPUT", scratch().join("linker"))
                .stdin(Stdio::piped())
                .stderr(file.try_clone().unwrap())
                .stdout(file),
        );
        Self { process, output }
    }

    /// What it has written so far, to stdout and stderr.
    pub fn output(&self) -> String {
        String::from_utf8_lossy(&fs::read(&self.output).unwrap()).into_owned()
    }

    /// Like [`eventually`], but panics as soon as the program ends.
    #[track_caller]
    pub fn runs_until(&mut self, what: &str, mut condition: impl FnMut(&Self) -> bool) {
        eventually(what, || {
            assert_eq!(self.process.try_wait().unwrap(), None, "it ended before {what}");
            condition(self)
        });
    }

    /// Waits for the end, checks the library, and returns the exit code and the output.
    pub fn finish(mut self) -> (Option<i32>, String) {
        // `wait` would close the pipe, which some programs take for a key.
        let _input = self.process.stdin.take();
        let status = self.process.wait().unwrap();
        self.assert_ran_on_the_tests_library();
        (status.code(), self.output())
    }

    /// Checks that the program's only libEGL was Baton, or the system's under
    /// [`crate::Test::system_egl`], and that this loaded the driver.
    pub fn assert_ran_on_the_tests_library(&self) {
        let record = scratch().join(format!("linker.{}", self.process.id()));
        let record = fs::read_to_string(record).unwrap();
        let loaded: Vec<_> =
            record.lines().filter_map(|line| Some(line.split_once("calling init: ")?.1)).collect();
        let of_egl: Vec<_> = loaded.iter().filter(|path| path.contains("/libEGL.so")).collect();
        assert!(!of_egl.is_empty(), "{loaded:#?}");
        let wants_baton = env::var_os(SYSTEM_EGL).is_none();
        for path in of_egl {
            assert_eq!(path.starts_with(dist().to_str().unwrap()), wants_baton, "{path}");
        }
        assert!(loaded.iter().any(|path| path.contains("libEGL_mesa")), "{loaded:#?}");
        assert!(!self.output().contains("baton:"));
    }
}

impl Drop for Program {
    /// The test runner shows this if the test fails.
    fn drop(&mut self) {
        println!("{}", self.output());
    }
}
