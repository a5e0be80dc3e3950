//! A process that says so if the program ends and has not used EGL. It lets the program have the
//! command's process ID, which service managers and scripts count on.

use std::fs::{self, Permissions};
use std::os::fd::{AsRawFd, OwnedFd};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::process::{Pid, PidfdFlags, WaitOptions, getpid, pidfd_open, waitpid};

use super::{notes, summary};

const PAUSE: Timespec = Timespec { tv_sec: 0, tv_nsec: 100_000_000 };

/// Starts the lookout for this process, and returns the file that a user of EGL signs. The lookout
/// ends in silence once that is signed or removed.
pub fn start() -> Option<PathBuf> {
    let program = getpid();
    // The lookout would become the child of a container's first process, and end with it.
    if program.is_init() {
        return None;
    }
    let (file, path) = notes::temporary().ok()?.keep().ok()?;
    // The program may change its user. Only the file's length is ever looked at.
    let _ = file.set_permissions(Permissions::from_mode(0o622));
    drop(file);
    let ending = pidfd_open(program, PidfdFlags::empty()).ok();
    // SAFETY: this process has one thread. It forks twice, so that the program has no child that it
    // does not know of, and neither fork returns.
    unsafe {
        match libc::fork() {
            0 => {
                if libc::fork() == 0 {
                    detach(ending.as_ref());
                    watch(&path, program, ending);
                }
                libc::_exit(0)
            }
            child => _ = waitpid(Some(Pid::from_raw(child.max(0))?), WaitOptions::empty()),
        }
    }
    Some(path)
}

/// Lets go of all that others may wait for, but stderr. Signals that are meant for the program would
/// leave the file behind.
fn detach(kept: Option<&OwnedFd>) {
    let names = fs::read_dir("/proc/self/fd").into_iter().flatten().flatten();
    let open: Vec<i32> = names.filter_map(|it| it.file_name().to_str()?.parse().ok()).collect();
    let is_needed = |fd| fd == libc::STDERR_FILENO || kept.is_some_and(|it| it.as_raw_fd() == fd);
    // SAFETY: this process uses no other descriptor, and drops no owner of one.
    unsafe {
        open.into_iter().filter(|&fd| !is_needed(fd)).for_each(|fd| _ = libc::close(fd));
        for signal in [libc::SIGHUP, libc::SIGINT, libc::SIGQUIT, libc::SIGTERM, libc::SIGTTOU] {
            libc::signal(signal, libc::SIG_IGN);
        }
    }
}

fn watch(path: &Path, program: Pid, ending: Option<OwnedFd>) {
    let is_unsigned = || path.metadata().is_ok_and(|file| file.len() == 0);
    while is_unsigned() && is_running(program, ending.as_ref()) {}
    if is_unsigned() {
        summary::print_unused();
    }
    let _ = fs::remove_file(path);
}

/// Answers after a pause, or as the program ends. Linux has had descriptors for that since 5.3.
fn is_running(program: Pid, ending: Option<&OwnedFd>) -> bool {
    if let Some(ending) = ending {
        return poll(&mut [PollFd::new(ending, PollFlags::IN)], Some(&PAUSE)) != Ok(1);
    }
    let _ = poll(&mut [], Some(&PAUSE));
    let status = fs::read(format!("/proc/{}/status", program.as_raw_nonzero()));
    status.is_ok_and(|status| !String::from_utf8_lossy(&status).contains("\nState:\tZ"))
}
