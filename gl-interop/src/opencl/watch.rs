//! Hearing of the end of an OpenCL event that someone waits for.
//!
//! A callback reports it. OpenCL also promises the callback when the event fails, but PoCL does not
//! keep that promise, so one thread looks at the awaited events now and then.

use std::cell::Cell;
use std::collections::HashMap;
use std::ffi::c_void;
use std::panic::catch_unwind;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError, Weak};
use std::time::Duration;

use baton_timeline::{Feed, PerProcess, Source, helpers};

use super::library::{self, Handle, OpenCl};
use super::{Event, report};

/// How long a failure without a callback may go unnoticed.
const PERIOD: Duration = Duration::from_millis(50);

#[derive(Default)]
struct State {
    /// By ticket. A callback gets no pointer, as nothing could free it if the callback never came.
    callbacks: HashMap<usize, Feed>,
    /// By ticket.
    awaited: HashMap<usize, (Weak<Event>, Feed)>,
    /// Events whose last user went away during a callback.
    unwanted: Vec<(&'static OpenCl, usize)>,
    has_thread: bool,
}

#[derive(Default)]
struct Watch {
    state: Mutex<State>,
    has_work: Condvar,
}

static WATCH: PerProcess<Watch> = PerProcess::new();

thread_local! {
    static IN_CALLBACK: Cell<bool> = const { Cell::new(false) };
}

/// Reports the end of `event` through `feed`.
pub fn follow(event: &Arc<Event>, feed: Feed) {
    static TICKETS: AtomicUsize = AtomicUsize::new(0);
    let fresh = TICKETS.fetch_add(1, Relaxed);
    let ticket = *event.ticket.get_or_init(|| fresh);
    // Set while the ticket is still unknown, so that a callback which comes at once is ignored: PoCL
    // gives CL_COMPLETE there even for an event that has failed.
    if ticket == fresh {
        let (handle, set) = (event.handle as Handle, event.opencl.clSetEventCallback);
        // SAFETY: the event is retained, and the callback is in a library that is never unloaded.
        let code = unsafe { set(handle, library::COMPLETE, on_end, ticket as *mut c_void) };
        if code != library::SUCCESS {
            log::warn!("clSetEventCallback failed with {code}; the event is polled");
        }
    }

    let watch = WATCH.get();
    let mut state = watch.lock();
    state.callbacks.insert(ticket, feed);
    state.awaited.insert(ticket, (Arc::downgrade(event), feed));
    state.has_thread = state.has_thread || helpers::spawn("baton-opencl", || watch.run()).is_ok();
    let has_thread = state.has_thread;
    drop(state);
    watch.has_work.notify_one();

    event.refresh(&feed);
    if !has_thread {
        log::error!("cannot start a helper thread; the wait fails");
        feed.fail();
    }
}

extern "C" fn on_end(_event: Handle, status: i32, ticket: *mut c_void) {
    let outer = IN_CALLBACK.replace(true);
    let _ = catch_unwind(|| {
        let feed = WATCH.get().lock().callbacks.remove(&(ticket as usize));
        feed.inspect(|feed| report(feed, status));
    });
    IN_CALLBACK.set(outer);
}

/// Forgets the event with this ticket, and gives up the reference to it.
pub fn release(opencl: &'static OpenCl, handle: usize, ticket: Option<usize>) {
    let watch = WATCH.get();
    if let Some(ticket) = ticket {
        let mut state = watch.lock();
        state.callbacks.remove(&ticket);
        state.awaited.remove(&ticket);
    }
    if IN_CALLBACK.get() {
        // The driver may hold the event's lock while it calls back.
        watch.lock().unwanted.push((opencl, handle));
        watch.has_work.notify_one();
    } else {
        // SAFETY: the caller owned this reference.
        unsafe { (opencl.clReleaseEvent)(handle as Handle) };
    }
}

impl Watch {
    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn run(&self) {
        loop {
            let is_idle = |state: &mut State| state.awaited.is_empty() && state.unwanted.is_empty();
            drop(self.has_work.wait_while(self.lock(), is_idle));
            std::thread::sleep(PERIOD);

            let mut state = self.lock();
            // Taken out first: an event that is followed anew meanwhile puts itself back.
            let awaited = std::mem::take(&mut state.awaited);
            let unwanted = std::mem::take(&mut state.unwanted);
            drop(state);
            for (opencl, handle) in unwanted {
                release(opencl, handle, None);
            }
            for (ticket, (event, feed)) in awaited {
                event.upgrade().inspect(|event| event.refresh(&feed));
                if feed.keep_following() {
                    self.lock().awaited.insert(ticket, (event, feed));
                }
            }
        }
    }
}
