//! Children that are forked and do not `exec`.

use std::panic::{AssertUnwindSafe, catch_unwind};

use rustix::process::{Pid, WaitOptions, waitpid};

/// Runs `body` in a forked child. The harness kills what is left at the end of the test.
pub fn fork(body: impl FnOnce()) -> Pid {
    // SAFETY: the child uses only Baton and the allocator, which both survive a fork.
    match unsafe { libc::fork() } {
        0 => {
            let failed = catch_unwind(AssertUnwindSafe(body)).is_err();
            // SAFETY: this only ends the process.
            unsafe { libc::_exit(failed.into()) }
        }
        child => Pid::from_raw(child.max(0)).expect("fork"),
    }
}

#[track_caller]
pub fn join(child: Pid) {
    let (_, status) = waitpid(Some(child), WaitOptions::empty()).unwrap().unwrap();
    assert_eq!(status.exit_status(), Some(0), "the child failed: {status:?}");
}

pub fn sleep_for_ever() {
    loop {
        std::thread::sleep(std::time::Duration::MAX);
    }
}

/// Runs `body` as process 1 of a new PID namespace. Returns the process that waits for it.
pub fn fork_into_namespace(body: impl FnOnce()) -> Pid {
    fork(|| {
        // Only root can do it without a user namespace.
        let choices = [libc::CLONE_NEWPID, libc::CLONE_NEWPID | libc::CLONE_NEWUSER];
        // SAFETY: this affects only the children of this process.
        let entered = choices.into_iter().any(|flags| unsafe { libc::unshare(flags) } == 0);
        assert!(entered, "this test needs root or user namespaces");
        join(fork(|| {
            assert_eq!(std::process::id(), 1);
            body();
        }));
    })
}
