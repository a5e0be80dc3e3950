//! Syncs as points on timeline semaphores of the application's Vulkan device.

use std::ffi::c_void;

use baton_khronos::baton::{self as raw, SYNC_VULKAN, VULKAN_SIGNAL, VULKAN_WAIT};
use baton_khronos::egl::types::EGLenum;

use crate::attributes::Attributes;
use crate::{Display, EglSync, Result};

/// A value on a timeline semaphore.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct VulkanPoint {
    /// The `VkSemaphore`. With ash, convert it through `vk::Handle`.
    pub semaphore: u64,
    /// The value to wait for, or to signal.
    pub value: u64,
}

impl VulkanPoint {
    fn to_raw(self) -> raw::VulkanPoint {
        raw::VulkanPoint { semaphore: self.semaphore, value: self.value }
    }
}

/// A `VkDevice` that is attached to a display, and is detached on drop.
///
/// Syncs that still wait for the device are then [lost](crate::Error::Lost).
#[derive(Debug)]
pub struct VulkanDevice {
    display: Display,
    handle: usize,
}

impl Display {
    /// Lets the queues of a `VkDevice` wait for this display's syncs, and signal them.
    /// `get_device_proc_addr` is the address of `vkGetDeviceProcAddr`.
    ///
    /// # Errors
    /// `EGL_BAD_ACCESS` if the device is attached to this display already.
    ///
    /// # Safety
    /// Both must be valid, and the device must have `timelineSemaphore` enabled. Drop the result
    /// before you destroy the device, but only once the batches that use its points are complete,
    /// since that destroys their semaphores.
    pub unsafe fn attach_vulkan(
        &self,
        device: *mut c_void,
        get_device_proc_addr: *const c_void,
    ) -> Result<VulkanDevice> {
        let attach = self.library.attach_vulkan;
        // SAFETY: Baton checks the display, and the rest is the caller's promise.
        self.library.check(unsafe { attach(self.as_raw(), device, get_device_proc_addr) })?;
        Ok(VulkanDevice { display: self.clone(), handle: device as usize })
    }
}

impl VulkanDevice {
    /// A point for batches to wait for. Baton signals it when a waiter of `sync` would be released,
    /// so also if the sync is lost or dropped. Never signal it yourself.
    pub fn wait_point(&self, sync: &EglSync) -> Result<VulkanPoint> {
        self.point(sync, VULKAN_WAIT)
    }

    /// A point that signals an unsignaled reusable sync. Have one batch signal it, with exactly its
    /// value. After an unsignal you need a new one.
    ///
    /// # Errors
    /// `EGL_BAD_ACCESS` for a signaled sync, and `EGL_BAD_MATCH` for one that is not reusable.
    pub fn signal_point(&self, sync: &EglSync) -> Result<VulkanPoint> {
        self.point(sync, VULKAN_SIGNAL)
    }

    /// Makes a sync that signals when a semaphore of your own reaches a value.
    ///
    /// # Safety
    /// It must be a timeline semaphore of this device. Keep it until the sync is destroyed or
    /// [re-armed](Self::rearm), or `self` is dropped.
    pub unsafe fn sync(&self, point: VulkanPoint) -> Result<EglSync> {
        self.display.create(SYNC_VULKAN, &Attributes::vulkan_point(self.as_raw(), &point.to_raw()))
    }

    /// [Re-arms](EglSync::rearm) a signaled [sync of a semaphore](Self::sync) for another point.
    ///
    /// # Safety
    /// As for [`sync`](Self::sync).
    pub unsafe fn rearm(&self, sync: &EglSync, point: VulkanPoint) -> Result<()> {
        sync.rearm_with(&Attributes::vulkan_point(self.as_raw(), &point.to_raw()))
    }

    fn point(&self, sync: &EglSync, usage: EGLenum) -> Result<VulkanPoint> {
        let (library, display) = (self.display.library, self.display.as_raw());
        let mut point = raw::VulkanPoint::default();
        // SAFETY: Baton checks the three handles, and `point` is a local.
        library.check(unsafe {
            (library.vulkan_point)(display, sync.as_raw(), self.as_raw(), usage, &mut point)
        })?;
        Ok(VulkanPoint { semaphore: point.semaphore, value: point.value })
    }

    fn as_raw(&self) -> *mut c_void {
        self.handle as *mut c_void
    }
}

impl Drop for VulkanDevice {
    fn drop(&mut self) {
        // This fails only if other code has detached the device or terminated its display.
        // SAFETY: Baton checks both handles.
        unsafe { (self.display.library.detach_vulkan)(self.display.as_raw(), self.as_raw()) };
    }
}
