//! Running the program as a child that stands in for this command: it gets the command's signals, and
//! the command ends as it did.

use std::io;
use std::mem::MaybeUninit;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Command, ExitCode, ExitStatus};

use rustix::process::{
    Pid, Resource, Rlimit, Signal, WaitOptions, getpid, kill_process,
    set_parent_process_death_signal, setrlimit, waitpid,
};

/// All signals, or only one.
fn set_of(only: Option<libc::c_int>) -> libc::sigset_t {
    let mut set = MaybeUninit::uninit();
    // SAFETY: either branch fills the set.
    unsafe {
        if let Some(signal) = only {
            libc::sigemptyset(set.as_mut_ptr());
            libc::sigaddset(set.as_mut_ptr(), signal);
        } else {
            libc::sigfillset(set.as_mut_ptr());
        }
        set.assume_init()
    }
}

/// Runs the program to its end.
pub fn run(command: &mut Command) -> io::Result<ExitStatus> {
    let (awaited, mut mask) = (set_of(None), set_of(None));
    // SAFETY: this process has one thread, and the closure only makes system calls.
    unsafe {
        libc::sigprocmask(libc::SIG_BLOCK, &awaited, &mut mask);
        // If it were ignored, the child would leave no status.
        let on_child = libc::signal(libc::SIGCHLD, libc::SIG_DFL);
        command.pre_exec(move || {
            libc::signal(libc::SIGCHLD, on_child);
            libc::sigprocmask(libc::SIG_SETMASK, &mask, std::ptr::null_mut());
            Ok(set_parent_process_death_signal(Some(Signal::KILL))?)
        });
    }
    let child = Pid::from_child(&command.spawn()?);
    let changes = WaitOptions::NOHANG | WaitOptions::UNTRACED | WaitOptions::CONTINUED;
    let (mut is_stopped, mut is_suspending) = (false, false);
    loop {
        let signal = match waitpid(Some(child), changes)? {
            None => pass_on_signal(&awaited, child),
            Some((_, status)) if status.exited() || status.signaled() => {
                return Ok(ExitStatus::from_raw(status.as_raw()));
            }
            Some((_, status)) => {
                is_stopped = status.stopped();
                status.stopping_signal().unwrap_or(0)
            }
        };
        // A shell only sees this process stop. But whoever has stopped the child with no job control
        // will let only that go on.
        is_suspending |= matches!(signal, libc::SIGTSTP | libc::SIGTTIN | libc::SIGTTOU);
        if is_stopped && is_suspending {
            (is_stopped, is_suspending) = (false, false);
            kill_process(getpid(), Signal::STOP)?;
        }
    }
}

/// Waits for a signal, and gives it to `child`, which has not been reaped, if it is meant for that.
fn pass_on_signal(awaited: &libc::sigset_t, child: Pid) -> libc::c_int {
    let child = child.as_raw_nonzero().get();
    // SAFETY: zeros are a valid `siginfo_t`, which has a sender if a process has sent the signal.
    unsafe {
        let mut info: libc::siginfo_t = std::mem::zeroed();
        let signal = libc::sigwaitinfo(awaited, &mut info);
        // A terminal has sent its signal to the child too, unless it has hung up.
        let is_sent = info.si_code <= libc::SI_USER && info.si_pid() != child;
        if signal > 0 && (is_sent || signal == libc::SIGHUP) {
            libc::kill(child, signal);
        }
        signal
    }
}

/// Dies of the program's signal, or returns its status.
pub fn end_as(status: ExitStatus) -> ExitCode {
    let Some(signal) = status.signal() else {
        return (status.code().unwrap_or(1) as u8).into();
    };
    // The core file is to be the program's.
    let _ = setrlimit(Resource::Core, Rlimit { current: Some(0), maximum: Some(0) });
    // SAFETY: nothing here depends on a signal's disposition any more.
    unsafe {
        libc::signal(signal, libc::SIG_DFL);
        libc::sigprocmask(libc::SIG_UNBLOCK, &set_of(Some(signal)), std::ptr::null_mut());
        libc::raise(signal);
    }
    // The first process of a container cannot kill itself.
    (128 + signal as u8).into()
}
