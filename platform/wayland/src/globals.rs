//! What the compositor offers.

use std::ffi::CStr;
use std::time::Duration;

use baton_platform::Answers;
use baton_timeline::Deadline;
use wayland_backend::protocol::Argument;
use wayland_client::Proxy;
use wayland_client::protocol::wl_callback::WlCallback;
use wayland_client::protocol::wl_display::Request::{GetRegistry, Sync};
use wayland_client::protocol::wl_registry::{self, WlRegistry};
use wayland_sys::client::wayland_client_option;

use crate::queue::{Lost, Queue};

/// A compositor that is silent for longer counts as having nothing.
const ANSWER_TIME: Duration = Duration::from_secs(2);

/// The name of the global `wp_presentation`. It takes one round trip for each connection.
///
/// # Safety
/// `display` must be an open `wl_display`.
pub(crate) unsafe fn presentation(display: usize) -> Option<u32> {
    static FOUND: Answers<Option<u32>> = Answers::new();
    // SAFETY: the caller's promise.
    let socket = unsafe { (wayland_client_option()?.wl_display_get_fd)(display as _) };
    // SAFETY: the caller's promise.
    let queue = || unsafe { Queue::new(display) }.ok_or(Lost);
    FOUND.get_or_ask(socket, || queue().map(|queue| find(&queue, c"wp_presentation"))).ok()?
}

fn find(queue: &Queue, interface: &CStr) -> Option<u32> {
    let display = queue.display()?;
    let _: WlRegistry = queue.make(&display, GetRegistry {})?;
    let end: WlCallback = queue.make(&display, Sync {})?;
    let (mut found, mut has_ended) = (None, false);
    let read = queue.read_until(Deadline::after(ANSWER_TIME), || {
        for event in queue.events()? {
            has_ended |= event.sender_id == end.id();
            if let [Argument::Uint(name), Argument::Str(Some(offered)), _] = &event.args[..]
                && offered.as_c_str() == interface
            {
                found = Some(*name);
            }
        }
        Ok(has_ended)
    });
    read.ok().and(found)
}

/// A `wl_registry`. No request destroys one, so a display's windows share it.
pub(crate) struct Registry {
    queue: Queue,
    registry: WlRegistry,
}

impl Registry {
    /// # Safety
    /// `display` must be an open `wl_display`.
    pub unsafe fn new(display: usize) -> Option<Self> {
        // SAFETY: the caller's promise.
        let queue = unsafe { Queue::new(display) }?;
        Some(Self { registry: queue.make(&queue.display()?, GetRegistry {})?, queue })
    }

    /// Version 1 of the global `name`, which must have this interface. Its events go to `queue`.
    pub fn bind<Global: Proxy>(&self, name: u32, queue: &Queue) -> Option<Global> {
        // Nobody wants the registry's own.
        self.queue.events().ok()?;
        let bind = wl_registry::Request::Bind { name, id: (Global::interface(), 1) };
        queue.make(&self.registry, bind)
    }
}
