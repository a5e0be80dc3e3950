//! The player's own `VkDevice`, attached to the EGL display.

use std::ffi::c_void;
use std::mem::transmute;

use anyhow::{Context as _, Result};
use ash::vk::{self, Handle};
use baton_khronos::baton::{self, VulkanPoint};
use baton_khronos::egl::{self, types::EGLenum};

use super::instance::Instance;
use crate::egl::{Current, Display, Sync};

/// A device with one queue, which can wait for and signal the display's syncs.
pub struct Device<'d> {
    pub(super) api: ash::Device,
    pub(super) physical: vk::PhysicalDevice,
    pub(super) family: u32,
    pub(super) instance: Instance,
    display: &'d Display,
    get_point: baton::GetSyncVulkanPoint,
    detach: baton::DetachVulkanDevice,
    name: String,
}

impl<'d> Device<'d> {
    /// Opens the device that `gl` runs on, and attaches it to `display`.
    pub fn open(display: &'d Display, gl: &Current) -> Result<Self> {
        display.require("EGL_BATON_vulkan_semaphore")?;
        // SAFETY: the extension is there, and its header gives these types.
        let (attach, get_point, detach) = unsafe {
            type Address = *const c_void;
            (
                transmute::<Address, baton::AttachVulkanDevice>(
                    display.function("eglAttachVulkanDeviceBATON"),
                ),
                transmute::<Address, baton::GetSyncVulkanPoint>(
                    display.function("eglGetSyncVulkanPointBATON"),
                ),
                transmute::<Address, baton::DetachVulkanDevice>(
                    display.function("eglDetachVulkanDeviceBATON"),
                ),
            )
        };

        let instance = Instance::new()?;
        let (physical, name) = instance.device_of(gl)?;
        let (api, family) = create(&instance.api, physical)?;
        let get_device_proc_addr = instance.api.fp_v1_0().get_device_proc_addr as *const c_void;
        let device = Self { api, physical, family, instance, display, get_point, detach, name };

        // SAFETY: the device has timeline semaphores, and `drop` detaches it before its end.
        let done = unsafe { attach(display.handle(), device.raw(), get_device_proc_addr) };
        display.check(done == egl::TRUE, "eglAttachVulkanDeviceBATON")?;
        Ok(device)
    }

    pub fn describe(&self) -> String {
        format!("a Vulkan queue on {}", self.name)
    }

    /// Runs `commands` once `after` is signaled, and then signals `done`. Does not block.
    ///
    /// # Safety
    ///
    /// The commands and all they use must live until they have run, and only one thread may submit.
    pub(super) unsafe fn submit(
        &self,
        after: &Sync,
        commands: vk::CommandBuffer,
        done: &Sync,
    ) -> Result<()> {
        let (wait, wait_value) = self.point(after, baton::VULKAN_WAIT)?;
        let (signal, signal_value) = self.point(done, baton::VULKAN_SIGNAL)?;
        let mut values = vk::TimelineSemaphoreSubmitInfo::default()
            .wait_semaphore_values(&wait_value)
            .signal_semaphore_values(&signal_value);
        let submission = vk::SubmitInfo::default()
            .wait_semaphores(&wait)
            .wait_dst_stage_mask(&[vk::PipelineStageFlags::TRANSFER])
            .command_buffers(std::slice::from_ref(&commands))
            .signal_semaphores(&signal)
            .push_next(&mut values);
        // SAFETY: the caller vouches for the commands and the queue, and Baton for the semaphores.
        unsafe {
            let queue = self.api.get_device_queue(self.family, 0);
            self.api.queue_submit(queue, &[submission], vk::Fence::null()).context("vkQueueSubmit")
        }
    }

    /// The semaphore and value that stand for the signal of `sync`.
    fn point(&self, sync: &Sync, usage: EGLenum) -> Result<([vk::Semaphore; 1], [u64; 1])> {
        let mut point = VulkanPoint::default();
        // SAFETY: EGL checks the handles, and writes one point.
        let done = unsafe {
            (self.get_point)(self.display.handle(), sync.handle(), self.raw(), usage, &mut point)
        };
        self.display.check(done == egl::TRUE, "eglGetSyncVulkanPointBATON")?;
        Ok(([vk::Semaphore::from_raw(point.semaphore)], [point.value]))
    }

    fn raw(&self) -> *mut c_void {
        self.api.handle().as_raw() as *mut c_void
    }
}

impl Drop for Device<'_> {
    fn drop(&mut self) {
        // SAFETY: the transfers borrowed the device, so they are gone and the queue is idle.
        unsafe {
            (self.detach)(self.display.handle(), self.raw());
            self.api.destroy_device(None);
        }
    }
}

/// A device with timeline semaphores and exportable memory, and the family of its queue.
fn create(instance: &ash::Instance, physical: vk::PhysicalDevice) -> Result<(ash::Device, u32)> {
    // SAFETY: the physical device is this instance's.
    let families = unsafe { instance.get_physical_device_queue_family_properties(physical) };
    let graphics = families.iter().position(|it| it.queue_flags.contains(vk::QueueFlags::GRAPHICS));
    let family = graphics.context("the Vulkan device has no graphics queue")? as u32;

    let queues =
        [vk::DeviceQueueCreateInfo::default().queue_family_index(family).queue_priorities(&[1.0])];
    let extensions = [ash::khr::external_memory_fd::NAME.as_ptr()];
    let mut features = vk::PhysicalDeviceVulkan12Features::default().timeline_semaphore(true);
    let info = vk::DeviceCreateInfo::default()
        .queue_create_infos(&queues)
        .enabled_extension_names(&extensions)
        .push_next(&mut features);
    // SAFETY: as above, and it has Vulkan 1.2.
    let device = unsafe { instance.create_device(physical, &info, None) };
    Ok((device.context("cannot open the Vulkan device")?, family))
}
