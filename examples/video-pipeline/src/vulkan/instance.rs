//! Finds the Vulkan device that GL is running on.

use anyhow::{Context as _, Result, ensure};
use ash::vk;
use baton_khronos::gl;

use crate::egl::Current;

/// A `VkInstance`, and the loader that it came from.
pub struct Instance {
    pub api: ash::Instance,
    _loader: ash::Entry,
}

impl Instance {
    pub fn new() -> Result<Self> {
        let application = vk::ApplicationInfo::default().api_version(vk::API_VERSION_1_2);
        let info = vk::InstanceCreateInfo::default().application_info(&application);
        // SAFETY: the system's Vulkan loader is fit to be loaded, and outlives the instance.
        unsafe {
            let loader = ash::Entry::load().context("cannot load Vulkan")?;
            let api = loader.create_instance(&info, None).context("cannot start Vulkan")?;
            Ok(Self { api, _loader: loader })
        }
    }

    /// The device whose memory `gl` can import, and its name.
    pub fn device_of(&self, gl: &Current) -> Result<(vk::PhysicalDevice, String)> {
        ensure!(
            gl.string(gl::EXTENSIONS).split(' ').any(|name| name == "GL_EXT_memory_object_fd"),
            "--vulkan needs GL_EXT_memory_object_fd, which this GL driver lacks"
        );
        let (mut device_uuid, mut driver_uuid) = ([0; vk::UUID_SIZE], [0; vk::UUID_SIZE]);
        // SAFETY: each query writes one UUID.
        unsafe {
            gl.GetUnsignedBytei_vEXT(gl::DEVICE_UUID_EXT, 0, device_uuid.as_mut_ptr());
            gl.GetUnsignedBytevEXT(gl::DRIVER_UUID_EXT, driver_uuid.as_mut_ptr());
        }
        let matching = |physical| {
            let mut ids = vk::PhysicalDeviceIDProperties::default();
            let mut query = vk::PhysicalDeviceProperties2::default().push_next(&mut ids);
            // SAFETY: the device is this instance's.
            unsafe { self.api.get_physical_device_properties2(physical, &mut query) };
            let properties = query.properties;
            let name = properties.device_name_as_c_str().ok()?.to_string_lossy().into();
            let same = (ids.device_uuid, ids.driver_uuid) == (device_uuid, driver_uuid);
            (same && properties.api_version >= vk::API_VERSION_1_2).then_some((physical, name))
        };
        // SAFETY: the instance is live.
        let devices = unsafe { self.api.enumerate_physical_devices() }?;
        devices.into_iter().find_map(matching).context("no Vulkan 1.2 device shares memory with GL")
    }
}

impl Drop for Instance {
    fn drop(&mut self) {
        // SAFETY: the one device made from it has been destroyed.
        unsafe { self.api.destroy_instance(None) };
    }
}
