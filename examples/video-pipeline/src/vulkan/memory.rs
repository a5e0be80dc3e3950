//! The two ends of a transfer: a buffer that the CPU fills, and an image that GL samples.

use std::os::fd::{FromRawFd, OwnedFd};

use anyhow::{Context as _, Result};
use ash::vk::{self, MemoryPropertyFlags as Memory};

use super::Device;
use crate::egl::Current;
use crate::gl::Texture;
use crate::size::Size;

const OPAQUE_FD: vk::ExternalMemoryHandleTypeFlags = vk::ExternalMemoryHandleTypeFlags::OPAQUE_FD;

/// A buffer that stays mapped.
pub struct Staging<'v> {
    device: &'v Device<'v>,
    pub buffer: vk::Buffer,
    memory: vk::DeviceMemory,
    pub bytes: &'v mut [u8],
}

impl<'v> Staging<'v> {
    pub fn new(device: &'v Device, length: usize) -> Result<Self> {
        let info = vk::BufferCreateInfo::default()
            .size(length as u64)
            .usage(vk::BufferUsageFlags::TRANSFER_SRC);
        let api = &device.api;
        // SAFETY: the objects are this device's, and the mapping lasts until `drop` frees it.
        unsafe {
            let buffer = api.create_buffer(&info, None)?;
            let mut this =
                Self { device, buffer, memory: vk::DeviceMemory::null(), bytes: &mut [] };
            let needs = api.get_buffer_memory_requirements(buffer);
            let allocation =
                allocation(device, needs, Memory::HOST_VISIBLE | Memory::HOST_COHERENT)?;
            this.memory = api.allocate_memory(&allocation, None)?;
            api.bind_buffer_memory(buffer, this.memory, 0)?;
            let mapping = api.map_memory(this.memory, 0, vk::WHOLE_SIZE, Default::default())?;
            this.bytes = std::slice::from_raw_parts_mut(mapping.cast(), length);
            Ok(this)
        }
    }
}

impl Drop for Staging<'_> {
    fn drop(&mut self) {
        // SAFETY: `Transfers` waits for the queue before it lets go.
        unsafe {
            self.device.api.destroy_buffer(self.buffer, None);
            self.device.api.free_memory(self.memory, None);
        }
    }
}

/// An RGBA image whose memory is also a GL texture's.
pub struct SharedImage<'v> {
    device: &'v Device<'v>,
    pub image: vk::Image,
    memory: vk::DeviceMemory,
}

impl<'v> SharedImage<'v> {
    pub fn new(device: &'v Device, gl: &Current, size: Size) -> Result<(Self, Texture)> {
        use vk::ImageUsageFlags as Usage;
        let mut external = vk::ExternalMemoryImageCreateInfo::default().handle_types(OPAQUE_FD);
        let info = vk::ImageCreateInfo::default()
            .image_type(vk::ImageType::TYPE_2D)
            .format(vk::Format::R8G8B8A8_UNORM)
            .extent(vk::Extent3D { width: size.width, height: size.height, depth: 1 })
            .mip_levels(1)
            .array_layers(1)
            .samples(vk::SampleCountFlags::TYPE_1)
            .tiling(vk::ImageTiling::OPTIMAL)
            // GL lays a texture out for every use that it could have, and Vulkan must agree.
            .usage(
                Usage::TRANSFER_SRC
                    | Usage::TRANSFER_DST
                    | Usage::SAMPLED
                    | Usage::COLOR_ATTACHMENT,
            )
            .push_next(&mut external);
        let api = &device.api;
        // SAFETY: the objects are this device's, and the exported descriptor is the caller's own.
        unsafe {
            let image = api.create_image(&info, None)?;
            let mut this = Self { device, image, memory: vk::DeviceMemory::null() };
            let needs = api.get_image_memory_requirements(image);
            let mut export = vk::ExportMemoryAllocateInfo::default().handle_types(OPAQUE_FD);
            let mut dedicated = vk::MemoryDedicatedAllocateInfo::default().image(image);
            let allocation = allocation(device, needs, Memory::DEVICE_LOCAL)?;
            this.memory = api.allocate_memory(
                &allocation.push_next(&mut export).push_next(&mut dedicated),
                None,
            )?;
            api.bind_image_memory(image, this.memory, 0)?;

            let request =
                vk::MemoryGetFdInfoKHR::default().memory(this.memory).handle_type(OPAQUE_FD);
            let exporter = ash::khr::external_memory_fd::Device::new(&device.instance.api, api);
            let descriptor = OwnedFd::from_raw_fd(exporter.get_memory_fd(&request)?);
            Ok((this, Texture::import(gl, size, descriptor, needs.size)?))
        }
    }
}

impl Drop for SharedImage<'_> {
    fn drop(&mut self) {
        // SAFETY: `Transfers` waits for the queue, and GL has its own reference to the memory.
        unsafe {
            self.device.api.destroy_image(self.image, None);
            self.device.api.free_memory(self.memory, None);
        }
    }
}

fn allocation<'a>(
    device: &Device,
    needs: vk::MemoryRequirements,
    flags: Memory,
) -> Result<vk::MemoryAllocateInfo<'a>> {
    // SAFETY: the physical device is this instance's.
    let memory =
        unsafe { device.instance.api.get_physical_device_memory_properties(device.physical) };
    let suits = |&index: &u32| {
        needs.memory_type_bits & (1 << index) != 0
            && memory.memory_types[index as usize].property_flags.contains(flags)
    };
    let index =
        (0..memory.memory_type_count).find(suits).context("no Vulkan memory is suitable")?;
    Ok(vk::MemoryAllocateInfo::default().allocation_size(needs.size).memory_type_index(index))
}
