//! Processes that do not outlive their owner.

use std::ops::{Deref, DerefMut};
use std::os::fd::{BorrowedFd, RawFd};
use std::os::unix::process::CommandExt;
use std::process::{Child, Command};

use rustix::io::{FdFlags, fcntl_setfd};
use rustix::process::{
    Pid, Signal, WaitId, WaitIdOptions, kill_process, set_parent_process_death_signal, waitid,
};

/// A child process that is killed when this is dropped, or when the thread that started it ends.
pub struct Spawned(Child);

impl Spawned {
    /// Starts `command`.
    pub fn start(command: &mut Command) -> Self {
        Self::inheriting(command, Vec::new())
    }

    /// Starts `command`, leaving `descriptors` open in it under the same numbers.
    pub fn inheriting(command: &mut Command, descriptors: Vec<RawFd>) -> Self {
        let prepare = move || {
            set_parent_process_death_signal(Some(Signal::KILL))?;
            for &descriptor in &descriptors {
                // SAFETY: the caller keeps these open until the spawn returns.
                fcntl_setfd(unsafe { BorrowedFd::borrow_raw(descriptor) }, FdFlags::empty())?;
            }
            Ok(())
        };
        // SAFETY: `prepare` makes only system calls, which are safe between fork and exec.
        let child = unsafe { command.pre_exec(prepare) }.spawn();
        let program = command.get_program();
        Self(child.unwrap_or_else(|error| panic!("{program:?}: {error}; ci/setup installs it")))
    }

    /// Sends a signal, such as `STOP` to freeze a server.
    pub fn signal(&self, signal: Signal) {
        kill_process(Pid::from_child(&self.0), signal).expect("the process exists");
    }

    /// Freezes the process with `SIGSTOP`, and returns once it stands still.
    pub fn stop(&self) {
        self.signal(Signal::STOP);
        waitid(WaitId::Pid(Pid::from_child(&self.0)), WaitIdOptions::STOPPED).expect("it stops");
    }

    /// Kills the process with `SIGKILL`, and returns once it is gone.
    pub fn kill(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

impl Deref for Spawned {
    type Target = Child;

    fn deref(&self) -> &Child {
        &self.0
    }
}

impl DerefMut for Spawned {
    fn deref_mut(&mut self) -> &mut Child {
        &mut self.0
    }
}

impl Drop for Spawned {
    fn drop(&mut self) {
        self.kill();
    }
}
