//! X Synchronization fences as sources.
//!
//! X sends no event when a fence is reset, so every status is a question, which the `asker` puts on
//! the `control` connection. `AwaitFence` stalls its whole connection, so waits happen on further
//! ones, in `awaiting`. The first few waiters each sleep on one of their own, from the `pool`. The
//! event thread serves the rest on one more, in `overflow`.

mod asker;
mod awaiting;
mod control;
mod lookouts;
mod notifier;
mod obstacle;
mod overflow;
mod pool;
mod watch;

use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};
use std::{slice, thread};

use baton_process::lock;
use baton_timeline::{Deadline, Feed, Source};

use self::asker::{Asker, PAUSE};
use self::awaiting::{AwaitConnection, Round};
use self::overflow::Overflow;
use self::watch::{Import, Watch};
use crate::address::Address;
use crate::application::Application;
use crate::connection::Fault;

/// What the imported fences of one display share.
pub(crate) struct Fences {
    address: Address,
    asker: Arc<Asker>,
    overflow: Overflow,
}

struct Fence {
    fences: Arc<Fences>,
    import: Arc<Import>,
    /// The connections on which its waiters sleep.
    slept_on: Mutex<Vec<Arc<AwaitConnection>>>,
}

impl Fences {
    pub fn new(
        address: Address,
        application: Option<Arc<Application>>,
        has_present: bool,
    ) -> Arc<Self> {
        let asker = Arc::new(Asker::new(address.clone(), application, has_present));
        Arc::new(Self { address, overflow: Overflow::new(asker.clone()), asker })
    }

    /// `None` if there is no such fence.
    pub fn import(self: &Arc<Self>, id: u32) -> Option<Arc<dyn Source>> {
        let import = Arc::new(Import::new(id));
        if !self.asker.admits(&import) {
            return None;
        }
        Some(Arc::new(Fence { fences: self.clone(), import, slept_on: Mutex::default() }))
    }

    pub fn close(&self) {
        self.asker.close();
        self.overflow.close();
    }
}

/// `deadline`, or the end of a pause if that comes first.
fn pause_before(deadline: Deadline) -> Deadline {
    Deadline::after(deadline.remaining_up_to(PAUSE))
}

impl Fence {
    fn watch(&self, feed: Feed) -> Watch {
        Watch { fence: self.import.clone(), feed }
    }

    /// Sleeps through one round on a connection of its own, if one is ready by the end of `pause`.
    fn sleep(&self, watch: &Watch, seen: u64, pause: Deadline, end: Deadline) -> Result<(), Fault> {
        let asker = &self.fences.asker;
        // A round would take a fence that is still to be created for a destroyed one.
        let control = asker.control.responsive().filter(|_| self.import.was_found.load(Relaxed));
        let control = control.ok_or(Fault::Silent)?;
        let connection = asker.pool.lend(control, pause)?;
        lock(&self.slept_on).push(connection.clone());
        connection.start(control, vec![watch.clone()]);
        while !watch.has_ended() && !watch.feed.has_signaled_since(seen) {
            let until = if connection.has_begun() { end } else { pause_before(end) };
            if connection.socket().wait_readable(until) {
                if connection.collect() != Round::Running {
                    break;
                }
            } else if end.has_passed() {
                break;
            } else {
                asker.look(slice::from_ref(watch));
            }
        }
        lock(&self.slept_on).retain(|other| !Arc::ptr_eq(other, &connection));
        connection.stop(control);
        asker.pool.take_back(connection);
        Ok(())
    }
}

impl Source for Fence {
    fn refresh(&self, feed: &Feed) {
        match self.watch(*feed) {
            watch if watch.has_ended() => watch.end(),
            watch => self.fences.asker.refresh(&watch),
        }
    }

    fn follow(self: Arc<Self>, feed: Feed) {
        self.fences.overflow.add(self.watch(feed));
    }

    fn block(&self, feed: &Feed, seen: u64, deadline: Deadline) -> bool {
        let (watch, pause) = (self.watch(*feed), pause_before(deadline));
        match self.sleep(&watch, seen, pause, deadline) {
            Ok(()) => {}
            Err(Fault::Silent) => thread::sleep(pause.remaining_up_to(PAUSE)),
            Err(Fault::Lost) => return false,
        }
        if watch.has_ended() {
            watch.end();
        } else if !feed.has_signaled_since(seen) {
            // No wait times out without asking, whatever has kept its round from ending.
            self.fences.asker.look(&[watch]);
        }
        true
    }

    fn is_volatile(&self) -> bool {
        true
    }

    fn forgets_signals(&self) -> bool {
        true
    }

    fn wait_until_following(&self) {
        self.fences.overflow.wait_until_served();
    }

    fn obstacle(&self) -> Option<String> {
        obstacle::of(&self.fences.address, &self.fences.asker, &self.import)
    }

    fn detach(&self) {
        self.import.ended.store(true, Relaxed);
        // A waiter keeps its sync alive, so only `eglTerminate` finds any, and closes all anyway.
        lock(&self.slept_on).iter().for_each(|connection| connection.socket().hang_up());
    }
}

impl Drop for Fence {
    fn drop(&mut self) {
        self.fences.asker.forget(&self.import);
    }
}
