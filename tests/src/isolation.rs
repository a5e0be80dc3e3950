//! Runs a test body in a process of its own.

use std::cell::Cell;
use std::ffi::{OsStr, OsString};
use std::fs::{self, File};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{self, Command, Stdio};
use std::time::{Duration, Instant};
use std::{env, thread};

use rustix::process::{Pid, Signal, WaitId, WaitIdOptions, kill_process_group, waitid};

use crate::board::{self, patience};
use crate::core::LAZY_CORE;
use crate::library::SYSTEM_EGL;
use crate::paths::SCRATCH;
use crate::validation::Validation;
use crate::{Driver, Link, Spawned, checkout, dist, peer, scratch};

const TEST_NAME: &str = "HARNESS_TEST";
/// Which of the test function's calls of `Test::run` the child is for.
const RUN_NUMBER: &str = "HARNESS_RUN";
const FINISHED: &str = "finished";

/// Variables that begin like this would let the developer's desktop or settings into a test.
const NOT_INHERITED: &str = "ANGLE_ BATON_ DBUS_ DISPLAY EGL_ GALLIUM_ HARNESS_ LD_LIBRARY_PATH \
    LD_PRELOAD LIBGL_ MESA_ VK_ WAYLAND_ XAUTHORITY XDG_SESSION_ __EGL_ __GL";

type StderrCheck<'a> = Box<dyn Fn(&str) + 'a>;

/// How to run a test body. By default: once, on Mesa and the default core, within 60 seconds.
#[must_use = "nothing happens until `run`"]
pub struct Test<'a> {
    environment: Vec<(OsString, OsString)>,
    deadline: Duration,
    cores: Vec<Option<&'static str>>,
    drivers: Vec<Driver>,
    validated: bool,
    stderr: Option<StderrCheck<'a>>,
    roles: Vec<(&'static str, peer::Role)>,
}

/// Runs `body` in a process of its own.
pub fn isolated(body: impl FnOnce()) {
    Test::new().run(body);
}

/// Runs `body` in a process of its own for each core.
pub fn on_each_core(body: impl FnOnce()) {
    Test::new().each_core().run(body);
}

/// Runs `body` on the system's libEGL and then on Baton: for what must not differ.
pub fn on_each_library(body: impl Fn()) {
    Test::new().system_egl().run(&body);
    Test::new().stderr(|text| assert_eq!(text, "")).run(&body);
}

/// Ends the test body as passed, through `exit`. Any other way out of the process fails it.
pub fn finish() -> ! {
    // A folder can be made even when the body has used up its descriptors.
    let _ = fs::create_dir(scratch().join(FINISHED));
    process::exit(0)
}

/// Sets a variable inside a test body. Call it before starting threads.
pub fn set_env(name: &str, value: impl AsRef<OsStr>) {
    assert!(env::var_os(RUN_NUMBER).is_some(), "outside a test body, use Test::env");
    // SAFETY: the process belongs to one test, which is not reading the environment elsewhere.
    unsafe { env::set_var(name, value) }
}

/// Removes a variable inside a test body. Call it before starting threads.
pub fn remove_env(name: &str) {
    assert!(env::var_os(RUN_NUMBER).is_some(), "only a test body may change the environment");
    // SAFETY: as in `set_env`.
    unsafe { env::remove_var(name) }
}

/// The command that runs the present test function again.
pub(crate) fn rerun() -> Command {
    let name = env::var(TEST_NAME).unwrap_or_else(|_| {
        thread::current().name().expect("run tests from their own thread").to_owned()
    });
    let mut command = Command::new(env::current_exe().unwrap());
    command.args([&name, "--exact", "--nocapture", "--include-ignored", "--quiet"]);
    command.env(TEST_NAME, name).stdin(Stdio::null());
    command
}

impl Default for Test<'_> {
    fn default() -> Self {
        Self::new()
    }
}

/// A test in which nothing may be printed.
pub fn quiet() -> Test<'static> {
    Test::new().stderr(|text| assert_eq!(text, ""))
}

impl<'a> Test<'a> {
    /// The defaults. `TEST_LIBRARY=system` puts every test on the system's libEGL.
    pub fn new() -> Self {
        let test = Self {
            environment: Vec::new(),
            deadline: Duration::from_secs(60),
            cores: vec![None],
            drivers: vec![Driver::Mesa],
            validated: false,
            stderr: None,
            roles: Vec::new(),
        };
        if env::var("TEST_LIBRARY").is_ok_and(|it| it == "system") {
            test.system_egl()
        } else {
            test
        }
    }

    /// Sets a variable for the body and the programs it starts.
    pub fn env(mut self, name: &str, value: impl AsRef<OsStr>) -> Self {
        self.environment.push((name.into(), value.as_ref().into()));
        self
    }

    /// Kills and fails each run after this many seconds, or longer on the virtual board.
    pub fn deadline(mut self, seconds: u64) -> Self {
        self.deadline = Duration::from_secs(seconds);
        self
    }

    /// Runs with `BATON_CORE=vulkan`, then with `BATON_CORE=host`.
    pub fn each_core(mut self) -> Self {
        self.cores = vec![Some("vulkan"), Some("host")];
        self
    }

    /// Leaves the core to open as it does in an application: behind the first sleep. Otherwise the
    /// harness opens it ahead of the first reusable sync.
    pub fn lazy_core(self) -> Self {
        self.env(LAZY_CORE, "1")
    }

    /// Runs on Mesa, SwiftShader and ANGLE. [`Driver::current`] tells the body which.
    pub fn each_driver(self) -> Self {
        self.drivers(&Driver::ALL)
    }

    /// Runs on each of these drivers. A machine that is not x86-64 leaves out all but Mesa, and
    /// fails the test if that leaves its first [`Test::run`] with none.
    pub fn drivers(mut self, drivers: &[Driver]) -> Self {
        self.drivers = drivers.iter().copied().filter(|it| it.suits_the_machine()).collect();
        self
    }

    /// Runs on the system's libEGL in place of Baton, for comparison.
    pub fn system_egl(self) -> Self {
        self.env(SYSTEM_EGL, "1").env("LD_LIBRARY_PATH", "")
    }

    /// Turns on the Vulkan validation layer, also in programs that the body starts. The test
    /// fails if the layer reports anything, or (but for the host core) if it was never loaded.
    /// The default core loads no layer, so `BATON_CORE=vulkan` takes its place.
    pub fn validated(mut self) -> Self {
        self.cores.iter_mut().for_each(|core| *core = core.or(Some("vulkan")));
        self.validated = true;
        self
    }

    /// Calls `check` with all that each run wrote to stderr, once the run has passed.
    pub fn stderr(mut self, check: impl Fn(&str) + 'a) -> Self {
        self.stderr = Some(Box::new(check));
        self
    }

    /// Names a function that the body can run in another process, with [`crate::Peer::start`].
    pub fn role(mut self, name: &'static str, role: fn(Link)) -> Self {
        self.roles.push((name, role));
        self
    }

    /// Runs `body` in a new process for each configuration, and panics if any run fails.
    /// A test function may call this several times.
    pub fn run(self, body: impl FnOnce()) {
        thread_local!(static RUNS: Cell<u32> = const { Cell::new(0) });
        let number = RUNS.replace(RUNS.get() + 1).to_string();
        match env::var(RUN_NUMBER) {
            Ok(wanted) if wanted == number => {
                peer::play_role_if_asked(&self.roles);
                body();
                finish();
            }
            Ok(_) => {}
            Err(_) => {
                // A test that ran nothing would pass.
                assert!(
                    number != "0" || !self.drivers.is_empty(),
                    "no driver suits this machine: run on Mesa first, or ignore the test \
                     under cfg(not(x86_drivers))"
                );
                for &driver in &self.drivers {
                    for &core in &self.cores {
                        self.supervise(&number, driver, core);
                    }
                }
            }
        }
    }

    fn command(&self, folder: &Path, driver: Driver, core: Option<&str>) -> Command {
        let mut command = rerun();
        for (name, _) in env::vars_os() {
            let name = name.to_string_lossy();
            if NOT_INHERITED.split_whitespace().any(|prefix| name.starts_with(prefix)) {
                command.env_remove(&*name);
            }
        }
        command
            .env(SCRATCH, folder)
            .env("XDG_RUNTIME_DIR", folder)
            .env("XDG_CACHE_HOME", checkout().join("target/test-cache"))
            .env("LD_LIBRARY_PATH", dist().join("lib"))
            .envs(board::environment())
            .envs(core.map(|core| ("BATON_CORE", core)))
            .envs(driver.environment())
            .envs(self.environment.iter().cloned())
            .stdout(File::create(folder.join("stdout")).unwrap())
            .stderr(File::create(folder.join("stderr")).unwrap())
            .process_group(0);
        command
    }

    fn supervise(&self, number: &str, driver: Driver, core: Option<&str>) {
        let folder = tempfile::Builder::new().prefix("baton-test-").tempdir().unwrap();
        let folder = folder.path();
        fs::create_dir_all(checkout().join("target/test-cache")).unwrap();
        let mut command = self.command(folder, driver, core);
        let mut validation = self.validated.then(|| Validation::enable(&mut command, folder));
        let mut child = Spawned::start(command.env(RUN_NUMBER, number));
        let pid = Pid::from_child(&child);

        let (start, deadline) = (Instant::now(), patience(self.deadline));
        // `NOWAIT` keeps the number of the process group ours until the group has been killed.
        let peek = WaitIdOptions::EXITED | WaitIdOptions::NOHANG | WaitIdOptions::NOWAIT;
        let mut verdict = Ok(());
        while waitid(WaitId::Pid(pid), peek).unwrap().is_none() {
            if start.elapsed() > deadline {
                verdict = Err(format!("still running after {deadline:?}:\n{}", threads(pid)));
                break;
            }
            validation.iter_mut().for_each(Validation::drain);
            thread::sleep(Duration::from_millis(5));
        }
        let _ = kill_process_group(pid, Signal::KILL);
        let status = child.wait().unwrap();

        if verdict.is_ok() && !(status.success() && folder.join(FINISHED).exists()) {
            verdict = Err(format!("the body did not finish ({status})"));
        }
        if let Some(validation) = validation {
            verdict = verdict.and(validation.verdict(core != Some("host")));
        }
        let read = |name| String::from_utf8_lossy(&fs::read(folder.join(name)).unwrap()).into();
        let (stdout, stderr): (String, String) = (read("stdout"), read("stderr"));
        let run = format!("run {number} on {driver:?}, {} core", core.unwrap_or("default"));
        // The test runner shows this if the test fails, or with `--nocapture`.
        print!("-- {run}\n{}{stderr}", stdout.trim_start().trim_start_matches("running 1 test\n"));
        if let Err(reason) = verdict {
            panic!("{run}: {reason}");
        }
        self.stderr.iter().for_each(|check| check(&stderr));
    }
}

/// Each thread of a hung process, and where the kernel has it.
fn threads(pid: Pid) -> String {
    let tasks = fs::read_dir(format!("/proc/{}/task", pid.as_raw_nonzero())).into_iter().flatten();
    let describe = |task: fs::DirEntry| {
        let read = |name| fs::read_to_string(task.path().join(name)).unwrap_or_default();
        format!("  {}: {}\n", read("comm").trim(), read("wchan"))
    };
    tasks.flatten().map(describe).collect()
}
