//! The thread that reads the connection while a sync is armed.
//!
//! libwayland wakes nobody when another thread reads a callback into Baton's queue. So for a sync
//! that someone sleeps on, the thread is *attentive*: it sleeps holding a turn at reading, as an
//! event thread does. Otherwise it sleeps outside libwayland, where it cannot hold up the
//! application's reads, and status queries catch up by themselves.

use std::io;
use std::mem::MaybeUninit;
use std::os::fd::OwnedFd;
use std::sync::{Arc, Condvar, Mutex};
use std::thread::JoinHandle;
use std::time::Duration;

use baton_platform::Wakeup;
use baton_timeline::{Feed, helpers, lock};
use rustix::event::epoll::{self, CreateFlags, EventData, EventFlags};

use crate::queue::{Lost, Queue};

/// How long the last sleeper waits for the thread to give up its turn. It takes longer only if the
/// application holds a turn of its own and does not use it.
const HANDOVER: Duration = Duration::from_millis(10);
const WAKEUP: u64 = 0;
const SOCKET: u64 = 1;

pub(crate) struct Reader {
    pub queue: Queue,
    /// Unlike `poll`, this does not keep open a socket that the application has closed.
    epoll: OwnedFd,
    wakeup: Wakeup,
    state: Mutex<State>,
    turn_over: Condvar,
}

#[derive(Default)]
struct State {
    sleepers: usize,
    followers: Vec<Feed>,
    /// While the thread is attentive, the number of its turn.
    turn: Option<u64>,
    stopping: bool,
}

/// The running thread. Dropping this waits until it has left the display.
pub(crate) struct Running(Arc<Reader>, Option<JoinHandle<()>>);

impl Reader {
    pub fn new(queue: Queue) -> io::Result<Self> {
        let (epoll, wakeup) = (epoll::create(CreateFlags::CLOEXEC)?, Wakeup::new()?);
        epoll::add(&epoll, &wakeup, EventData::new_u64(WAKEUP), EventFlags::IN)?;
        Ok(Self { queue, epoll, wakeup, state: Mutex::default(), turn_over: Condvar::new() })
    }

    pub fn start(self: &Arc<Self>) -> io::Result<Running> {
        lock(&self.state).stopping = false;
        let reader = self.clone();
        Ok(Running(self.clone(), Some(helpers::spawn("baton-frames", move || reader.run())?)))
    }

    /// Makes the thread look at the requests again.
    pub fn wake(&self) {
        self.wakeup.ring();
    }

    /// Keeps the thread attentive until `feed` has no more watchers.
    pub fn attend_to(&self, feed: Feed) {
        lock(&self.state).followers.push(feed);
        self.wake();
    }

    /// Keeps the thread attentive while `sleep` runs.
    pub fn attend_during<T>(&self, sleep: impl FnOnce() -> T) -> T {
        lock(&self.state).sleepers += 1;
        self.wake();
        let result = sleep();
        let mut state = lock(&self.state);
        state.sleepers -= 1;
        if let (0, turn @ Some(_)) = (state.sleepers, state.turn) {
            // The application's next step may be to read, or to disconnect.
            self.wake();
            drop(self.turn_over.wait_timeout_while(state, HANDOVER, |state| state.turn == turn));
        }
        result
    }

    fn run(&self) {
        for round in 0.. {
            let mut followers = std::mem::take(&mut lock(&self.state).followers);
            followers.retain(Feed::keep_following);
            let is_armed = self.queue.requests.is_heard();
            let mut state = lock(&self.state);
            state.followers.append(&mut followers);
            if state.stopping {
                return;
            }
            let attentive = is_armed && (state.sleepers > 0 || !state.followers.is_empty());
            state.turn = attentive.then_some(round);
            drop(state);
            if !is_armed {
                self.sleep();
                continue;
            }
            let news = self.watch_socket(attentive);
            lock(&self.state).turn = None;
            self.turn_over.notify_all();
            match news {
                Ok(true) => self.queue.catch_up(),
                Ok(false) => {}
                Err(Lost) => self.queue.requests.fail(),
            }
        }
    }

    /// Sleeps until woken or until the socket is readable, and then reads it.
    fn watch_socket(&self, attentive: bool) -> Result<bool, Lost> {
        epoll::add(&self.epoll, self.queue.socket()?, EventData::new_u64(SOCKET), EventFlags::IN)
            .map_err(|_| Lost)?;
        let news = match attentive {
            true => self.queue.read(|| _ = self.sleep()),
            false if self.sleep() => self.queue.read(|| {}),
            false => Ok(false),
        };
        epoll::delete(&self.epoll, self.queue.socket()?).map_err(|_| Lost)?;
        news
    }

    /// Returns whether the socket is among what ended the sleep.
    fn sleep(&self) -> bool {
        let mut room = [MaybeUninit::uninit(); 2];
        let Ok((events, _)) = epoll::wait(&self.epoll, &mut room, None) else {
            return false;
        };
        let came = |which| events.iter().any(|event| { event.data }.u64() == which);
        if came(WAKEUP) {
            self.wakeup.clear();
        }
        came(SOCKET)
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        lock(&self.0.state).stopping = true;
        self.0.wake();
        if let Some(thread) = self.1.take() {
            let _ = thread.join();
        }
    }
}
