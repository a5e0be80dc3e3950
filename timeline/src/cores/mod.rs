//! What a sleeping thread sleeps in: a Vulkan timeline semaphore, or a futex.
//!
//! A sleeper borrows a bell, and hangs it on each timeline that it waits for. So an idle timeline
//! needs no semaphore, and waiting for many timelines is waiting for one bell.

mod alarm;
mod host;
mod vulkan;

use std::panic::catch_unwind;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use crate::deadline::Deadline;
use crate::helpers;
use crate::process::PerProcess;
use crate::settings::setting;
use crate::watch::Watcher;

/// A count of rings that one thread can sleep on. [`Watcher::signaled`] rings it.
pub(crate) trait Bell: Watcher {
    /// How often the bell has rung. The caller then sees all that the ringers did before.
    fn rings(&self) -> u64;

    /// Sleeps until the count has moved on from `rings` or the deadline has come; it may return
    /// sooner. `false` means that the bell is broken, and the sleeper needs another.
    fn sleep(&self, rings: u64, deadline: Deadline) -> bool;

    /// Hands the bell on to a later sleeper, to whom a late ring is only a spurious wake-up.
    fn put_back(self: Arc<Self>) {}
}

#[derive(Default)]
struct Choice {
    started: AtomicBool,
    /// The Vulkan core's device, or the reason for the host core.
    device: OnceLock<Result<vulkan::Device, String>>,
}

static CHOICE: PerProcess<Choice> = PerProcess::new();

/// Chooses the core and opens its device, the first time that it is called.
///
/// Calls that arrive meanwhile, from other threads or from the Vulkan driver itself, do not wait
/// for it: until the device is open, sleepers use the host core.
#[inline]
pub fn open() {
    let choice = CHOICE.get();
    if !choice.started.load(Ordering::Relaxed) && !choice.started.swap(true, Ordering::Relaxed) {
        open_slow(choice);
    }
}

#[cold]
fn open_slow(choice: &Choice) {
    /// Unlike `CHOICE`, a forked child inherits this.
    static VULKAN_LOADED: AtomicBool = AtomicBool::new(false);

    let wanted = setting("BATON_CORE").filter(|name| !name.is_empty());
    if let Some(name) = wanted.as_ref().filter(|name| *name != "host" && *name != "vulkan") {
        log::warn!("BATON_CORE={} is neither `vulkan` nor `host`; ignored", name.display());
    }
    let device = if wanted.is_some_and(|name| name == "host") {
        Err("BATON_CORE=host".to_owned())
    } else if VULKAN_LOADED.swap(true, Ordering::Relaxed) {
        Err("Vulkan drivers do not survive a fork".to_owned())
    } else {
        let open = || catch_unwind(vulkan::Device::open);
        helpers::without_signals(open).unwrap_or_else(|_| Err("internal error".to_owned()))
    };
    match choice.device.get_or_init(|| device) {
        Ok(device) => log::info!("core: vulkan, on {}", device.name()),
        Err(reason) => log::info!("core: host ({reason})"),
    }
}

/// Opens the core. Returns the name of its Vulkan device, or the reason for the host core.
pub fn describe() -> Result<&'static str, &'static str> {
    open();
    match CHOICE.get().device.wait() {
        Ok(device) if device.is_broken() => Err("the Vulkan device failed"),
        Ok(device) => Ok(device.name()),
        Err(reason) => Err(reason),
    }
}

pub(crate) fn take_bell() -> Arc<dyn Bell> {
    let device = CHOICE.get().device.get().and_then(|device| device.as_ref().ok());
    match device.and_then(vulkan::Device::take_bell) {
        Some(bell) => bell,
        None => Arc::new(host::Futex::default()),
    }
}
