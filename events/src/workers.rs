//! Worker threads, for sources that can only block in a driver.
//!
//! Jobs that finish in a known order, such as the fences of one context, share a queue, and one
//! thread blocks on the first of them. Queues beyond `MOST_THREADS` take turns on one more thread,
//! until another is idle.

use std::collections::{BTreeMap, VecDeque};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Condvar, Mutex, PoisonError};
use std::time::{Duration, Instant};

use baton_process::{PerProcess, lock, spawn};
use baton_timeline::{Deadline, Feed};

use crate::hold;

/// How many queues get a thread to themselves.
const MOST_THREADS: usize = 32;
/// The shortest and the longest pause between two looks at the remaining queues.
const TURN: Duration = Duration::from_millis(1);
const LONGEST_TURN: Duration = Duration::from_millis(50);
/// How often a worker that `exit` holds looks whether it may go on.
pub const HELD_TURN: Duration = Duration::from_millis(5);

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

struct Queue {
    sequence: usize,
    /// By position, then by the feed's ID to keep equal positions apart.
    waiting: BTreeMap<(u64, u64), Job>,
    /// The position that a thread is blocked on. Earlier jobs cannot join behind it.
    running: Option<u64>,
}

#[derive(Default)]
struct State {
    queues: BTreeMap<u64, Queue>,
    queues_made: u64,
    /// Queues that wait for a thread of their own, which is idle or starting.
    assigned: VecDeque<u64>,
    /// Queues that take turns.
    overflow: VecDeque<u64>,
    threads: usize,
    idle: usize,
    has_overflow_thread: bool,
}

#[derive(Default)]
struct Pool {
    state: Mutex<State>,
    assigned: Condvar,
    overflow: Condvar,
}

static POOL: PerProcess<Pool> = PerProcess::new();

/// Implements [`Source::follow`](baton_timeline::Source::follow) by calling `block` on a worker
/// thread for as long as anyone cares. `block` reports through the feed, and returns by its deadline
/// and soon after the source is detached. If no thread can be had, the timeline fails.
pub fn follow(feed: Feed, place: Place, block: impl Fn(Deadline) + Send + Sync + 'static) {
    hold::prepare();
    let pool = POOL.get();
    let mut state = lock(&pool.state);
    let job = ((place.position, feed.id()), Job { feed, block: Box::new(block) });
    let fits = |queue: &&mut Queue| {
        queue.sequence == place.sequence && queue.running.is_none_or(|at| at <= place.position)
    };
    if let Some(queue) = state.queues.values_mut().find(fits) {
        let replaced = queue.waiting.insert(job.0, job.1);
        drop(state);
        return drop(replaced);
    }

    let id = state.queues_made;
    state.queues_made += 1;
    if state.idle == 0
        && state.threads < MOST_THREADS
        && spawn("baton-wait", || pool.serve()).is_ok()
    {
        state.threads += 1;
        state.idle += 1;
    }
    if state.idle == 0 && !state.has_overflow_thread {
        if spawn("baton-wait", || pool.take_turns()).is_err() {
            drop(state);
            log::error!("cannot start a worker thread; the wait fails");
            return feed.fail();
        }
        state.has_overflow_thread = true;
    }
    pool.hand_out(&mut state, id);
    let queue = Queue { sequence: place.sequence, waiting: BTreeMap::from([job]), running: None };
    state.queues.insert(id, queue);
}

/// Runs `call` as a worker would: not while `exit` may be tearing a driver down, unless a thread is
/// asleep on the feed's timeline.
pub fn unless_held<T>(feed: &Feed, call: impl Fn() -> T) -> Option<T> {
    hold::prepare();
    hold::pass(&call).or_else(|| feed.has_sleeper().then(call))
}

impl Pool {
    /// Gives a queue to an idle thread, or else to the one that takes turns.
    fn hand_out(&self, state: &mut State, id: u64) {
        if state.idle > 0 {
            state.idle -= 1;
            state.assigned.push_back(id);
            self.assigned.notify_one();
        } else {
            state.overflow.push_back(id);
            self.overflow.notify_one();
        }
    }

    fn next(&self, wake: &Condvar, list: fn(&mut State) -> &mut VecDeque<u64>) -> u64 {
        let mut state = lock(&self.state);
        loop {
            match list(&mut state).pop_front() {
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
            let first = self.next(&self.overflow, |state| &mut state.overflow);
            let (start, mut round) =
                (Instant::now(), std::mem::take(&mut lock(&self.state).overflow));
            round.push_front(first);
            round.retain(|&id| self.step(id, Deadline::after(Duration::ZERO)));
            let mut state = lock(&self.state);
            round.into_iter().for_each(|id| self.hand_out(&mut state, id));
            drop(state);
            // A pause in proportion keeps this near a tenth of a CPU, however many queues there are.
            std::thread::sleep((start.elapsed() * 9).clamp(TURN, LONGEST_TURN));
        }
    }

    /// Blocks once on the queue's first job. Returns `false` when the queue is finished.
    fn step(&self, id: u64, deadline: Deadline) -> bool {
        let run = || self.run_first_job(id, deadline);
        match hold::pass(run) {
            Some(has_more) => has_more,
            // Without Baton, that thread would be in the driver itself.
            None if self.has_sleeper(id) => run(),
            None => {
                std::thread::sleep(deadline.remaining_up_to(HELD_TURN));
                true
            }
        }
    }

    fn has_sleeper(&self, id: u64) -> bool {
        let feeds = |queue: &Queue| queue.waiting.values().map(|job| job.feed).collect();
        let feeds: Vec<_> = lock(&self.state).queues.get(&id).map(feeds).unwrap_or_default();
        feeds.iter().any(Feed::has_sleeper)
    }

    fn run_first_job(&self, id: u64, deadline: Deadline) -> bool {
        let mut state = lock(&self.state);
        let Some(queue) = state.queues.get_mut(&id) else {
            return false;
        };
        let Some((key, job)) = queue.waiting.pop_first() else {
            state.queues.remove(&id);
            return false;
        };
        queue.running = Some(key.0);
        drop(state);

        if !job.feed.keep_following() {
            return true;
        }
        if catch_unwind(AssertUnwindSafe(|| (job.block)(deadline))).is_err() {
            job.feed.fail();
        } else if let Some(queue) = lock(&self.state).queues.get_mut(&id) {
            queue.waiting.insert(key, job);
        }
        true
    }
}
