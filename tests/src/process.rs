//! What `/proc` says about this process and its threads.

use std::collections::BTreeSet;
use std::sync::mpsc;
use std::time::{Duration, Instant};
use std::{fs, panic, thread};

use crate::board::patience;

/// Polls until `condition` holds, and panics with `what` after 20 seconds, or longer on the
/// virtual board.
#[track_caller]
pub fn eventually(what: &str, mut condition: impl FnMut() -> bool) {
    let (start, limit) = (Instant::now(), patience(Duration::from_secs(20)));
    while !condition() {
        assert!(start.elapsed() < limit, "gave up waiting until {what}");
        thread::sleep(Duration::from_millis(1));
    }
}

/// How many threads the process has.
pub fn thread_count() -> usize {
    fs::read_dir("/proc/self/task").unwrap().count()
}

/// The kernel's number for each thread whose name begins with `prefix`.
pub fn threads_named(prefix: &str) -> Vec<i32> {
    let mut found = Vec::new();
    for task in fs::read_dir("/proc/self/task").unwrap().flatten() {
        // A thread that has just ended has no name.
        if fs::read_to_string(task.path().join("comm")).is_ok_and(|name| name.starts_with(prefix)) {
            found.push(task.file_name().to_string_lossy().parse().unwrap());
        }
    }
    found
}

/// How many descriptors the process has open.
pub fn descriptor_count() -> usize {
    fs::read_dir("/proc/self/fd").unwrap().count() - 1
}

/// The path of each file that the process has mapped.
pub fn mapped_files() -> BTreeSet<String> {
    let maps = fs::read_to_string("/proc/self/maps").unwrap();
    maps.lines().filter_map(|line| Some(line[line.find('/')?..].to_owned())).collect()
}

/// Whether a mapped file has `part` in its name, as in `is_mapped("libvulkan.so")`.
pub fn is_mapped(part: &str) -> bool {
    mapped_files().iter().any(|path| path.rsplit('/').next().unwrap().contains(part))
}

/// The kernel's number for this thread.
pub fn thread_id() -> i32 {
    rustix::thread::gettid().as_raw_nonzero().get()
}

/// How often a thread has left the CPU. This stays the same while it sleeps.
pub fn context_switches(thread: i32) -> u64 {
    let status = fs::read_to_string(format!("/proc/self/task/{thread}/status")).unwrap();
    let counts = status.lines().filter_map(|line| line.split_once("ctxt_switches:"));
    counts.map(|(_, count)| count.trim().parse::<u64>().unwrap()).sum()
}

/// Returns once a thread, of any process, has slept for 10 ms without waking.
/// Panics if it ends first.
#[track_caller]
pub fn wait_until_asleep(thread: i32) {
    let look = || {
        let status = fs::read_to_string(format!("/proc/{thread}/task/{thread}/status"));
        let status = status.expect("the thread was to block, but it ended");
        let switches = status.lines().filter(|line| line.contains("ctxt_switches"));
        status.contains("State:\tS").then(|| switches.collect::<String>())
    };
    eventually("the thread sleeps", || {
        look().is_some_and(|before| {
            thread::sleep(Duration::from_millis(10));
            look() == Some(before)
        })
    });
}

/// A thread that is expected to block.
pub struct Sleeper<T> {
    /// The kernel's number for the thread.
    pub id: i32,
    /// The thread.
    pub thread: thread::JoinHandle<T>,
}

impl<T: Send + 'static> Sleeper<T> {
    /// Runs `body` in a new thread, and returns once that thread is asleep.
    #[track_caller]
    pub fn start(body: impl FnOnce() -> T + Send + 'static) -> Self {
        Self::start_after(|| (), |()| body())
    }

    /// The same, but `prepare` runs first in the thread, and its sleeps do not count.
    #[track_caller]
    pub fn start_after<P>(
        prepare: impl FnOnce() -> P + Send + 'static,
        body: impl FnOnce(P) -> T + Send + 'static,
    ) -> Self {
        let (sender, receiver) = mpsc::channel();
        let thread = thread::spawn(move || {
            let prepared = prepare();
            sender.send(thread_id()).unwrap();
            body(prepared)
        });
        let id = receiver.recv().expect("the thread got ready");
        wait_until_asleep(id);
        Self { id, thread }
    }

    /// Panics unless the thread is asleep, or goes back to sleep.
    #[track_caller]
    pub fn assert_blocked(&self) {
        wait_until_asleep(self.id);
    }

    /// What the body returned. Panics if the thread is not released.
    #[track_caller]
    pub fn join(self) -> T {
        eventually("the thread is released", || self.thread.is_finished());
        self.thread.join().unwrap_or_else(|failure| panic::resume_unwind(failure))
    }
}
