//! A timeline semaphore as a parker.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use ash::vk;
use baton_process::{exit, lock, without_cancellation};
use baton_timeline::{Deadline, Due, Parker, Unparks, Watcher};

use super::alarm::{Alarm, Timed};
use super::device::Device;

/// A waiter looks at its timelines this often, so a `vkSignalSemaphore` that fails only delays it.
const LONGEST_SLEEP: Duration = Duration::from_secs(1);

pub(super) struct VulkanCore {
    pub device: Device,
    /// Those that are neither in use nor kept as seats. None is ever destroyed.
    spare: Mutex<Vec<Arc<Semaphore>>>,
    alarm: Alarm,
}

/// Its value is the count of unparks.
struct Semaphore {
    core: &'static VulkanCore,
    handle: vk::Semaphore,
    unparks: Unparks,
    due: Due,
}

impl VulkanCore {
    pub fn new(device: Device) -> Result<&'static Self, String> {
        let (spare, alarm) = (Mutex::default(), Alarm::new());
        let core = &*Box::leak(Box::new(Self { device, spare, alarm }));
        core.alarm.start().map_err(|error| format!("cannot start a thread: {error}"))?;
        Ok(core)
    }

    /// Moves the sleepers to the host core before `exit` tears the driver down.
    pub fn leave(&self) {
        self.alarm.ring();
        self.device.close();
    }

    fn is_usable(&self) -> bool {
        !self.device.is_broken() && !exit::has_begun()
    }

    pub fn take_parker(&'static self) -> Option<Arc<dyn Parker>> {
        if !self.is_usable() {
            return None;
        }
        if let Some(spare) = lock(&self.spare).pop() {
            return Some(spare);
        }
        let handle = without_cancellation(|| self.device.create_semaphore())?;
        let (unparks, due) = Default::default();
        let semaphore = Arc::new(Semaphore { core: self, handle, unparks, due });
        self.alarm.add(semaphore.clone());
        Some(semaphore)
    }
}

impl Watcher for Semaphore {
    fn signaled(&self, _failed: bool) {
        // SAFETY: the semaphore is the device's, and this is its count.
        without_cancellation(|| unsafe { self.core.device.raise(self.handle, &self.unparks) });
    }

    fn is_sleeper(&self) -> bool {
        true
    }
}

impl Timed for Semaphore {
    fn due(&self) -> &Due {
        &self.due
    }
}

impl Parker for Semaphore {
    fn unparks(&self) -> u64 {
        self.unparks.count()
    }

    fn park(&self, unparks: u64, deadline: Deadline) -> bool {
        // After `unparks` was counted, so `leave` cannot slip in between unnoticed.
        if !self.core.is_usable() {
            return false;
        }
        let VulkanCore { device, alarm, .. } = self.core;
        let time = deadline.remaining_up_to(LONGEST_SLEEP);
        // SAFETY: the semaphore is the device's.
        let wait = || unsafe { device.wait(self.handle, unparks + 1, time) };
        without_cancellation(|| match deadline.remaining() {
            None => wait(),
            Some(_) => alarm.during(time, &self.due, wait),
        });
        true
    }

    fn is_lasting(&self) -> bool {
        true
    }

    fn put_back(self: Arc<Self>) {
        lock(&self.core.spare).push(self);
    }
}
