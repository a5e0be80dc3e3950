//! An application's device, from attaching to detaching.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use ash::prelude::VkResult;
use ash::vk;

use super::arrival::Arrivals;
use super::functions::Functions;
use super::gate::Gate;
use super::signal_point::SignalPoints;
use super::wait_point::WaitPoints;
use super::{Fault, Point};
use crate::primitives::{Mutex, lock};

/// A `VkDevice` that belongs to the application.
pub struct Device {
    functions: Functions,
    gate: Gate,
    lost: AtomicBool,
    /// Every semaphore that Baton has made on it.
    made: Mutex<Vec<vk::Semaphore>>,
    pub(super) arrivals: Arrivals,
    pub(super) signal_points: SignalPoints,
    pub(super) wait_points: WaitPoints,
}

impl Device {
    /// `None` if the device has no timeline semaphore functions.
    ///
    /// # Safety
    /// `get` belongs to `device`, which has timeline semaphores enabled. The device lives until
    /// [`detach`](Self::detach) has returned, and by then no queue uses a point from this object.
    pub unsafe fn attach(
        device: vk::Device,
        get: vk::PFN_vkGetDeviceProcAddr,
    ) -> Option<Arc<Self>> {
        Some(Arc::new(Self {
            // SAFETY: the caller's promise; the gate stops all calls after `detach`.
            functions: unsafe { Functions::load(device, get) }?,
            gate: Gate::default(),
            lost: AtomicBool::new(false),
            made: Mutex::default(),
            arrivals: Arrivals::default(),
            signal_points: SignalPoints::default(),
            wait_points: WaitPoints::default(),
        }))
    }

    /// Destroys Baton's semaphores. Afterwards no thread is inside the device or enters it again,
    /// and timelines that still wait for it fail.
    pub fn detach(&self) {
        self.arrivals.look_at_all();
        self.gate.close();
        let made = std::mem::take(&mut *lock(&self.made));
        made.into_iter().for_each(|semaphore| self.functions.destroy(semaphore));
    }

    /// Fails if the device is known to be lost or detached.
    pub(super) fn check(&self) -> Result<(), Fault> {
        self.call(|_| Ok(()))
    }

    /// Enters the driver, unless the device is lost or detached.
    pub(super) fn call<T>(&self, call: impl FnOnce(&Functions) -> VkResult<T>) -> Result<T, Fault> {
        if self.lost.load(Relaxed) {
            return Err(Fault::Lost);
        }
        self.gate.pass(|| call(&self.functions)).ok_or(Fault::Detached)?.map_err(|error| {
            log::warn!("the application's Vulkan device reports {error:?}");
            if error != vk::Result::ERROR_DEVICE_LOST {
                return Fault::NoRoom;
            }
            self.lost.store(true, Relaxed);
            Fault::Lost
        })
    }

    /// The point after `reached` on its semaphore, or else the first on a new semaphore.
    pub(super) fn next_point(&self, reached: Option<Point>) -> Result<Point, Fault> {
        // A batch may name a point that was reached long ago, but need not be able to name one that
        // lies more than 2^31 - 1 behind (`maxTimelineSemaphoreValueDifference`).
        if let Some(point) = reached.filter(|point| point.value < i32::MAX as u64) {
            return Ok(Point { value: point.value + 1, ..point });
        }
        self.call(|functions| {
            let semaphore = functions.create()?;
            lock(&self.made).push(semaphore);
            Ok(Point { semaphore, value: 1 })
        })
    }
}
