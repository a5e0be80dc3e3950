//! Runs a program with no network and a home of its own.

use std::fs::{self, File};
use std::path::PathBuf;
use std::process::{Command, Stdio};

use baton_tests::{Spawned, dist, scratch};

use crate::{comes_true, test, words};

/// - The user is not root, so the browsers keep their own sandboxes.
/// - Every process ends with the first, as they have a PID namespace.
/// - `/run` is empty, so no service of the machine can be reached. `/dev` has no GPU.
/// - X11's abstract socket belongs to the network outside, and clients fall back on its file.
const NAMESPACES: &str = "--unshare-net --unshare-user --uid 1000 --gid 1000 --unshare-pid \
    --die-with-parent --ro-bind / / --tmpfs /run --dev /dev --proc /proc";

const FOLDERS: &str = "HOME TMPDIR XDG_CACHE_HOME XDG_CONFIG_HOME XDG_DATA_HOME XDG_STATE_HOME";

/// A running program. Dropping this kills all its processes.
pub struct Offline {
    process: Spawned,
    output: PathBuf,
}

/// A new folder in the scratch folder, which is the only place where a program can write.
pub fn new_folder() -> PathBuf {
    tempfile::tempdir_in(scratch()).unwrap().keep()
}

impl Offline {
    /// Starts `program` on the system's libEGL, in the scratch folder.
    pub fn start(program: &[String]) -> Self {
        let home = new_folder();
        let output = home.join("output");
        let file = File::options().create(true).append(true).open(&output).unwrap();
        let mut command = Command::new("bwrap");
        command.args(words(NAMESPACES)).arg("--bind").args([scratch(), scratch()]).args(program);
        command.current_dir(scratch()).envs(FOLDERS.split(' ').map(|name| (name, &home)));
        command.stdin(Stdio::null()).stderr(file.try_clone().unwrap()).stdout(file);
        Self { process: Spawned::start(&mut command), output }
    }

    /// Starts `program` with `baton run` and these flags.
    pub fn on_baton(flags: &str, program: &[String]) -> Self {
        let baton = dist().join("bin/baton").display().to_string();
        Self::start(&[&[baton], &words(&format!("run {flags} --"))[..], program].concat())
    }

    /// What it has written so far, to stdout and stderr.
    pub fn output(&self) -> String {
        String::from_utf8_lossy(&fs::read(&self.output).unwrap()).into_owned()
    }

    /// Waits for `condition`, and panics if the program ends first.
    #[track_caller]
    pub fn runs_until(&mut self, what: &str, mut condition: impl FnMut(&Self) -> bool) {
        let holds = comes_true(|| {
            assert_eq!(self.process.try_wait().unwrap(), None, "it ended before {what}");
            condition(self)
        });
        assert!(holds, "gave up waiting until {what}");
    }

    /// Waits for the program to succeed, and returns its output.
    #[track_caller]
    pub fn finish(mut self) -> String {
        assert!(comes_true(|| self.process.try_wait().unwrap().is_some()), "it did not end");
        let status = self.process.wait().unwrap();
        assert!(status.success(), "{status}");
        self.output()
    }
}

impl Drop for Offline {
    /// The test runner shows this if the test fails.
    fn drop(&mut self) {
        println!("{}", self.output());
    }
}

#[test]
#[ignore = "needs bubblewrap: make programs"]
fn a_program_has_a_network_of_its_own_with_no_routes() {
    test().run(|| {
        let network = Offline::start(&words("readlink /proc/self/ns/net")).finish();
        assert_ne!(PathBuf::from(network.trim()), fs::read_link("/proc/self/ns/net").unwrap());
        assert_eq!(Offline::start(&words("tail -n +2 /proc/net/route")).finish(), "");
    });
}
