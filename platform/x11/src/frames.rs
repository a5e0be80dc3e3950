//! Frames, from the Present extension: `NotifyMSC` answers at a window's next refresh.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;

use baton_platform::FrameRequests;
use baton_timeline::{Deadline, Source, helpers, lock};
use rustix::event::{PollFd, PollFlags};
use x11rb::connection::Connection;
use x11rb::protocol::present::{self, CompleteKind, ConnectionExt as _};
use x11rb::protocol::xproto::{ChangeWindowAttributesAux, ConnectionExt as _, EventMask, Window};
use x11rb::protocol::{ErrorKind, Event};

use crate::address::Address;
use crate::link::{self, Link, Trouble};

/// The connection and its thread, from the first request on.
#[derive(Default)]
pub(crate) struct Frames(Mutex<Option<(Arc<Listener>, JoinHandle<()>)>>);

struct Listener {
    link: Link,
    /// Named by their serial numbers.
    requests: FrameRequests<u32>,
    /// Other clients' notifications for a window arrive here too, so serials start at this
    /// connection's ID base, where theirs are unlikely to be.
    next_serial: AtomicU32,
    /// The ID of each window's event selection.
    selections: Mutex<HashMap<Window, present::Event>>,
}

impl Frames {
    pub fn request(&self, address: &Address, window: Window) -> Option<Arc<dyn Source>> {
        let mut started = lock(&self.0);
        if started.is_none() {
            let listener = Arc::new(Listener::open(address).ok()?);
            let shared = listener.clone();
            *started = Some((listener, helpers::spawn("baton-frames", move || shared.run()).ok()?));
        }
        let listener = started.as_ref()?.0.clone();
        drop(started);
        listener.requests.listen(window as usize, || {
            let serial = listener.next_serial.fetch_add(1, Relaxed);
            if listener.ask(window, serial).is_err() {
                // The thread then fails this request with all the others.
                listener.link.stream().hang_up();
            }
            Some(serial)
        })
    }

    pub fn forget(&self, window: Window) {
        let listener = lock(&self.0).as_ref().map(|(listener, _)| listener.clone());
        if let Some(listener) = listener {
            listener.release(window);
            // After an error there is nothing left to deselect.
            let _ = listener.deselect(window);
        }
    }

    pub fn close(&self) {
        let started = lock(&self.0).take();
        if let Some((listener, thread)) = started {
            listener.link.stream().hang_up();
            let _ = thread.join();
        }
    }
}

impl Listener {
    fn open(address: &Address) -> Result<Self, Trouble> {
        let link = link::open(address, link::PATIENCE)?;
        link.present_query_version(1, 0)?.reply()?;
        Ok(Self {
            next_serial: AtomicU32::new(link.setup().resource_id_base),
            link,
            requests: FrameRequests::default(),
            selections: Mutex::default(),
        })
    }

    fn ask(&self, window: Window, serial: u32) -> Result<(), Trouble> {
        let mut selections = lock(&self.selections);
        if let Entry::Vacant(selection) = selections.entry(window) {
            let id = self.link.generate_id()?;
            // A window that is destroyed takes its requests with it, unanswered.
            let destruction = Self::selecting(EventMask::STRUCTURE_NOTIFY);
            self.link.change_window_attributes(window, &destruction)?;
            self.link.present_select_input(id, window, present::EventMask::COMPLETE_NOTIFY)?;
            selection.insert(id);
        }
        // A target in the past with divisor 1 stands for the next refresh.
        self.link.present_notify_msc(window, serial, 0, 1, 0)?;
        Ok(self.link.flush()?)
    }

    fn deselect(&self, window: Window) -> Result<(), Trouble> {
        if let Some(id) = lock(&self.selections).remove(&window) {
            let nothing = Self::selecting(EventMask::NO_EVENT);
            self.link.change_window_attributes(window, &nothing)?;
            self.link.present_select_input(id, window, present::EventMask::NO_EVENT)?;
            self.link.flush()?;
        }
        Ok(())
    }

    fn selecting(events: EventMask) -> ChangeWindowAttributesAux {
        ChangeWindowAttributesAux::new().event_mask(events)
    }

    fn release(&self, window: Window) {
        self.requests.answer(|asked, _| asked == window as usize);
    }

    /// The window is gone with its selection, and its ID may come to name another.
    fn bury(&self, window: Window) {
        lock(&self.selections).remove(&window);
        self.release(window);
    }

    fn run(&self) {
        while let Ok(event) = self.link.poll_for_event() {
            match event {
                Some(Event::PresentCompleteNotify(done))
                    if done.kind == CompleteKind::NOTIFY_MSC =>
                {
                    let answered = (done.window as usize, done.serial);
                    self.requests.answer(|window, &serial| (window, serial) == answered);
                }
                Some(Event::DestroyNotify(destroyed)) => self.bury(destroyed.window),
                Some(Event::Error(error)) if error.error_kind == ErrorKind::Window => {
                    self.bury(error.bad_value);
                }
                Some(_) => {}
                None => {
                    let socket = PollFd::new(self.link.stream(), PollFlags::IN);
                    link::sleep(&mut [socket], Deadline::NEVER);
                }
            }
        }
        self.requests.fail();
    }
}
