//! Runs the player and reads what it prints.

use std::fs::{self, File};
use std::path::Path;
use std::process::Command;

use baton_tests::{Spawned, checkout, compile_c, dist, eventually, scratch, set_env};

/// The player, running in the scratch folder.
pub struct Player(pub Spawned);

/// What a run printed, and how it ended.
pub struct Outcome {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Player {
    /// Starts the player where it cannot take over this machine's monitor.
    pub fn start(video: &Path, options: &[&str]) -> Self {
        Self::unconfined(video, &[&["--card", "/dev/null"], options].concat())
    }

    pub fn unconfined(video: &Path, options: &[&str]) -> Self {
        let program = checkout().join("target/debug/video-pipeline");
        assert!(program.exists(), "{} is missing: run `make demo-build`", program.display());
        let log = |name| File::create(scratch().join(name)).unwrap();
        let mut command = Command::new(program);
        command.arg(video).args(options).current_dir(scratch());
        Self(Spawned::start(command.stdout(log("player.out")).stderr(log("player.err"))))
    }

    /// Returns once frames are flowing, through Baton.
    pub fn playing(mut self) -> Self {
        eventually("the player plays", || {
            assert_eq!(self.0.try_wait().unwrap(), None, "{}", printed("player.err"));
            printed("player.out").contains("playing  ")
        });
        let maps = fs::read_to_string(format!("/proc/{}/maps", self.0.id())).unwrap();
        let baton = dist().join("lib/libEGL.so.1").canonicalize().unwrap();
        assert!(maps.contains(baton.to_str().unwrap()), "Baton is not loaded");
        self
    }

    pub fn finish(mut self) -> Outcome {
        let code = self.0.wait().unwrap().code();
        let (stdout, stderr) = (printed("player.out"), printed("player.err"));
        print!("{stdout}{stderr}");
        Outcome { code, stdout, stderr }
    }
}

pub fn play(video: &Path, options: &[&str]) -> Outcome {
    Player::start(video, options).finish()
}

/// Puts `spoiler.c` between the player and Baton.
pub fn spoil_the_driver() {
    interpose("spoiler.c", &[]);
}

/// Makes `source`, which is in this folder, the player's libEGL.
pub fn interpose(source: &str, options: &[&str]) {
    let baton = format!("-DBATON_LIBRARY={:?}", dist().join("lib/libEGL.so.1"));
    let flags = [&["-shared", "-fPIC", &baton, "-ldl"], options].concat();
    compile_c(&format!("tests/tests/demo/{source}"), &scratch().join("libEGL.so.1"), &flags);
    set_env("LD_LIBRARY_PATH", scratch());
}

impl Outcome {
    /// The value that the report gives for `label`, from a run that must have succeeded.
    #[track_caller]
    pub fn line(&self, label: &str) -> &str {
        assert_eq!(self.code, Some(0), "{}", self.stderr);
        let value = self.stdout.lines().find_map(|line| line.trim_start().strip_prefix(label));
        value.unwrap_or_else(|| panic!("there is no {label} line")).trim_start()
    }

    /// The number that such a value starts with.
    #[track_caller]
    pub fn count(&self, label: &str) -> u64 {
        self.line(label).split(' ').next().unwrap().parse().unwrap()
    }

    /// Checks that the run failed with one line that has `reason` in it.
    #[track_caller]
    pub fn assert_failed(&self, reason: &str) {
        assert_eq!(self.code, Some(1));
        let message = self.stderr.strip_prefix("error: ").expect("the message comes first");
        assert!(message.contains(reason) && message.lines().count() == 1, "{message}");
    }
}

fn printed(name: &str) -> String {
    String::from_utf8_lossy(&fs::read(scratch().join(name)).unwrap()).into()
}
