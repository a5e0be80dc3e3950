//! The one thread that sleeps on descriptors. It lives only while something is watched.

use std::collections::HashMap;
use std::os::fd::{AsRawFd, OwnedFd};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::task::Waker;
use std::{io, process, thread};

use polling::{Event, Events, PollMode, Poller};

static RUNNING: Mutex<Weak<Thread>> = Mutex::new(Weak::new());

/// No panic leaves this crate's locked data half changed.
pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Until this is dropped, its waker is woken whenever its descriptor is readable. The waker must
/// read the descriptor, and may be woken for nothing.
pub(super) struct Watch {
    thread: Arc<Thread>,
    descriptor: Arc<OwnedFd>,
}

impl Watch {
    pub fn new(descriptor: Arc<OwnedFd>, waker: Waker) -> io::Result<Self> {
        let watch = Self { thread: Thread::get()?, descriptor };
        let (reactor, event) = (&watch.thread.reactor, Event::readable(watch.key()));
        lock(&reactor.wakers).insert(watch.key(), waker);
        // SAFETY: `watch` keeps the descriptor open, and takes it out of the poller on drop.
        unsafe { reactor.poller.add_with_mode(&*watch.descriptor, event, PollMode::Level) }?;
        Ok(watch)
    }

    fn key(&self) -> usize {
        self.descriptor.as_raw_fd() as usize
    }
}

impl Drop for Watch {
    fn drop(&mut self) {
        if self.thread.is_here() {
            // This fails only if adding it did.
            let _ = self.thread.reactor.poller.delete(&*self.descriptor);
            let waker = lock(&self.thread.reactor.wakers).remove(&self.key());
            drop(waker);
        }
    }
}

/// The thread ends when this is dropped.
struct Thread {
    reactor: Arc<Reactor>,
    process: u32,
}

impl Thread {
    fn get() -> io::Result<Arc<Self>> {
        let mut running = lock(&RUNNING);
        if let Some(thread) = running.upgrade().filter(|thread| thread.is_here()) {
            return Ok(thread);
        }
        let (wakers, is_over) = Default::default();
        let reactor = Arc::new(Reactor { poller: Poller::new()?, wakers, is_over });
        let its_own = reactor.clone();
        thread::Builder::new().name("baton-futures".into()).spawn(move || its_own.run())?;
        let thread = Arc::new(Self { reactor, process: process::id() });
        *running = Arc::downgrade(&thread);
        Ok(thread)
    }

    /// A forked child has no thread, and the epoll that it inherits is still its parent's.
    fn is_here(&self) -> bool {
        self.process == process::id()
    }
}

impl Drop for Thread {
    fn drop(&mut self) {
        if self.is_here() {
            self.reactor.is_over.store(true, SeqCst);
            // It only writes to an eventfd.
            let _ = self.reactor.poller.notify();
        }
    }
}

struct Reactor {
    poller: Poller,
    wakers: Mutex<HashMap<usize, Waker>>,
    is_over: AtomicBool,
}

impl Reactor {
    fn run(&self) {
        let mut events = Events::new();
        while !self.is_over.load(SeqCst) {
            events.clear();
            self.poller.wait(&mut events, None).expect("the poller's descriptors are open");
            for event in events.iter() {
                let waker = lock(&self.wakers).get(&event.key).cloned();
                if let Some(waker) = waker {
                    waker.wake();
                }
            }
        }
    }
}
