//! Helper threads for sources that can only block. They start on first use and sleep when idle.
//!
//! Jobs that finish in a known order, such as the fences of one context, share a lane, and one
//! thread blocks on the first of them. Lanes beyond [`MOST_THREADS`] take turns on one more thread.

use std::collections::{BTreeMap, VecDeque};
use std::io;
use std::mem::MaybeUninit;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Condvar, Mutex, PoisonError};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use crate::deadline::Deadline;
use crate::primitives::lock;
use crate::process::PerProcess;
use crate::source::Feed;

/// How many lanes get a thread to themselves.
pub const MOST_THREADS: usize = 32;
/// The shortest and the longest pause between two looks at the remaining lanes.
const TURN: Duration = Duration::from_millis(1);
const LONGEST_TURN: Duration = Duration::from_millis(50);
/// How long `exit` waits for helpers to come out of the driver.
const EXIT_PATIENCE: Duration = Duration::from_millis(100);

/// Starts a named thread that takes none of the application's POSIX signals.
pub fn spawn(name: &str, body: impl FnOnce() + Send + 'static) -> io::Result<JoinHandle<()>> {
    without_signals(|| std::thread::Builder::new().name(name.into()).spawn(body))
}

/// Runs `start` with POSIX signals blocked, which the threads that it starts inherit.
pub(crate) fn without_signals<T>(start: impl FnOnce() -> T) -> T {
    let (mut blocked, mut before) = (MaybeUninit::uninit(), MaybeUninit::uninit());
    // SAFETY: `sigfillset` initialises `blocked`, and `pthread_sigmask` initialises `before`.
    unsafe {
        libc::sigfillset(blocked.as_mut_ptr());
        // A fault belongs to the thread that causes it, and must reach the application's handler.
        for fault in [libc::SIGSEGV, libc::SIGBUS, libc::SIGFPE, libc::SIGILL, libc::SIGSYS] {
            libc::sigdelset(blocked.as_mut_ptr(), fault);
        }
        libc::pthread_sigmask(libc::SIG_BLOCK, blocked.as_ptr(), before.as_mut_ptr());
    }
    let started = start();
    // SAFETY: `before` was initialised above.
    unsafe { libc::pthread_sigmask(libc::SIG_SETMASK, before.as_ptr(), std::ptr::null_mut()) };
    started
}

/// Where a job stands among those that finish in order.
#[derive(Clone, Copy)]
pub struct Place {
    /// Names the sequence: the address of something that outlives its jobs.
    pub sequence: usize,
    /// A job finishes no later than those of its sequence with a higher position.
    pub position: u64,
}

struct Job {
    feed: Feed,
    block: Box<dyn Fn(Deadline) + Send + Sync>,
}

struct Lane {
    sequence: usize,
    /// By position, then by the feed's era to keep equal positions apart.
    waiting: BTreeMap<(u64, u64), Job>,
    /// The position that a thread is blocked on. Earlier jobs cannot join behind it.
    running: Option<u64>,
}

#[derive(Default)]
struct State {
    lanes: BTreeMap<u64, Lane>,
    lanes_made: u64,
    /// Lanes that wait for a thread of their own, which is idle or starting.
    assigned: VecDeque<u64>,
    /// Lanes that take turns.
    crowded: VecDeque<u64>,
    threads: usize,
    idle: usize,
    has_turn_taker: bool,
    /// Threads that are in a job, and so perhaps in a driver.
    busy: usize,
    is_exiting: bool,
}

#[derive(Default)]
struct Pool {
    state: Mutex<State>,
    assigned: Condvar,
    crowded: Condvar,
    all_out: Condvar,
}

static POOL: PerProcess<Pool> = PerProcess::new();

/// Implements [`Source::follow`](crate::Source::follow) by calling `block` on a helper thread for
/// as long as anyone cares. `block` reports through the feed, and returns by its deadline and soon
/// after the source is detached. If no thread can be had, the timeline fails.
pub fn follow(feed: Feed, place: Place, block: impl Fn(Deadline) + Send + Sync + 'static) {
    let pool = POOL.get();
    let mut state = lock(&pool.state);
    let job = ((place.position, feed.era), Job { feed, block: Box::new(block) });
    let fits = |lane: &&mut Lane| {
        lane.sequence == place.sequence && lane.running.is_none_or(|at| at <= place.position)
    };
    if let Some(lane) = state.lanes.values_mut().find(fits) {
        let replaced = lane.waiting.insert(job.0, job.1);
        drop(state);
        return drop(replaced);
    }

    let id = state.lanes_made;
    state.lanes_made += 1;
    if state.idle == 0
        && state.threads < MOST_THREADS
        && spawn("baton-wait", || pool.serve()).is_ok()
    {
        state.threads += 1;
        state.idle += 1;
    }
    if state.idle > 0 {
        state.idle -= 1;
        state.assigned.push_back(id);
        pool.assigned.notify_one();
    } else if state.has_turn_taker || spawn("baton-wait", || pool.take_turns()).is_ok() {
        state.has_turn_taker = true;
        state.crowded.push_back(id);
        pool.crowded.notify_one();
    } else {
        drop(state);
        log::error!("cannot start a helper thread; the wait fails");
        return feed.fail();
    }
    let lane = Lane { sequence: place.sequence, waiting: BTreeMap::from([job]), running: None };
    state.lanes.insert(id, lane);
}

/// Keeps helpers out of a driver that `exit` is tearing down. Call it once the driver has registered
/// its own exit handlers, so that this one runs before them.
pub fn stop_at_exit() {
    extern "C" fn stop() {
        let pool = POOL.get();
        let mut state = lock(&pool.state);
        state.is_exiting = true;
        drop(pool.all_out.wait_timeout_while(state, EXIT_PATIENCE, |state| state.busy > 0));
    }
    static REGISTERED: AtomicBool = AtomicBool::new(false);
    if !REGISTERED.swap(true, Relaxed) {
        // SAFETY: the handler is a function of a library that is never unloaded.
        unsafe { libc::atexit(stop) };
    }
}

impl Pool {
    fn next(&self, wake: &Condvar, queue: fn(&mut State) -> &mut VecDeque<u64>) -> u64 {
        let mut state = lock(&self.state);
        loop {
            match queue(&mut state).pop_front() {
                Some(id) => return id,
                None => state = wake.wait(state).unwrap_or_else(PoisonError::into_inner),
            }
        }
    }

    fn serve(&self) {
        loop {
            let id = self.next(&self.assigned, |state| &mut state.assigned);
            while self.step(id, Deadline::NEVER) {}
            lock(&self.state).idle += 1;
        }
    }

    fn take_turns(&self) {
        loop {
            let first = self.next(&self.crowded, |state| &mut state.crowded);
            let (start, mut round) =
                (Instant::now(), std::mem::take(&mut lock(&self.state).crowded));
            round.push_front(first);
            round.retain(|&id| self.step(id, Deadline::after(Duration::ZERO)));
            lock(&self.state).crowded.extend(round);
            // A pause in proportion keeps this near a tenth of a CPU, however many lanes there are.
            std::thread::sleep((start.elapsed() * 9).clamp(TURN, LONGEST_TURN));
        }
    }

    /// Blocks once on the lane's first job. Returns `false` when the lane is finished.
    fn step(&self, id: u64, deadline: Deadline) -> bool {
        let mut state = lock(&self.state);
        let is_exiting = state.is_exiting;
        let Some(lane) = state.lanes.get_mut(&id).filter(|_| !is_exiting) else {
            return false;
        };
        let Some((key, job)) = lane.waiting.pop_first() else {
            state.lanes.remove(&id);
            return false;
        };
        lane.running = Some(key.0);
        state.busy += 1;
        drop(state);

        let block = || catch_unwind(AssertUnwindSafe(|| (job.block)(deadline)));
        let goes_on = job.feed.keep_following() && block().map_err(|_| job.feed.fail()).is_ok();
        // Dropping a job may destroy an object in the driver, so it is part of being busy.
        let job = goes_on.then_some(job);
        let mut state = lock(&self.state);
        if let (Some(job), Some(lane)) = (job, state.lanes.get_mut(&id)) {
            lane.waiting.insert(key, job);
        }
        state.busy -= 1;
        if state.is_exiting {
            self.all_out.notify_all();
        }
        true
    }
}
