//! The copy from a staging buffer to a shared image: recorded once for each slot, run on each lap.

use anyhow::Result;
use ash::vk;

use super::Device;
use super::memory::{SharedImage, Staging};
use crate::egl::{Current, Sync};
use crate::gl::Texture;
use crate::size::Size;
use crate::video::Pixels;

/// A transfer for each slot of the ring.
pub struct Transfers<'v> {
    device: &'v Device<'v>,
    pool: vk::CommandPool,
    all: Vec<Transfer<'v>>,
}

/// The way into one texture.
pub struct Transfer<'v> {
    device: &'v Device<'v>,
    staging: Staging<'v>,
    target: SharedImage<'v>,
    texture: Texture,
    commands: vk::CommandBuffer,
}

impl<'v> Transfers<'v> {
    pub fn new(device: &'v Device, gl: &Current, size: Size, count: usize) -> Result<Self> {
        let info = vk::CommandPoolCreateInfo::default().queue_family_index(device.family);
        // SAFETY: the device has that family.
        let pool = unsafe { device.api.create_command_pool(&info, None) }?;
        let mut this = Self { device, pool, all: Vec::new() };

        let info = vk::CommandBufferAllocateInfo::default()
            .command_pool(pool)
            .command_buffer_count(count as u32);
        // SAFETY: the pool is this device's.
        for commands in unsafe { device.api.allocate_command_buffers(&info) }? {
            let staging = Staging::new(device, size.bytes())?;
            let (target, texture) = SharedImage::new(device, gl, size)?;
            let transfer = Transfer { device, staging, target, texture, commands };
            transfer.record()?;
            this.all.push(transfer);
        }
        Ok(this)
    }

    pub fn textures(&self) -> Vec<Texture> {
        self.all.iter().map(|transfer| transfer.texture).collect()
    }

    /// The transfer into one of `textures`.
    pub fn for_texture(&mut self, texture: Texture) -> &mut Transfer<'v> {
        self.all.iter_mut().find(|it| it.texture == texture).expect("the texture is one of these")
    }
}

impl Drop for Transfers<'_> {
    fn drop(&mut self) {
        // SAFETY: nobody else uses the queue, and once it is idle nothing uses the pool.
        unsafe {
            let _ = self.device.api.device_wait_idle();
            self.device.api.destroy_command_pool(self.pool, None);
        }
    }
}

impl Transfer<'_> {
    /// Fills the staging buffer. The last copy from it ended before the slot was freed.
    pub fn stage(&mut self, pixels: &Pixels) {
        let rows = self.staging.bytes.chunks_mut(self.texture.size.row_bytes());
        rows.zip(pixels.rows()).for_each(|(to, from)| to.copy_from_slice(from));
    }

    /// Queues the copy, to start when `after` is signaled and to signal `done`.
    pub fn submit(&mut self, after: &Sync, done: &Sync) -> Result<()> {
        // SAFETY: `Transfers` is the queue's one user, and outlasts what it submits.
        unsafe { self.device.submit(after, self.commands, done) }
    }

    fn record(&self) -> Result<()> {
        use vk::{AccessFlags as Access, ImageLayout as Layout, PipelineStageFlags as Stage};
        let (colour, size) = (vk::ImageAspectFlags::COLOR, self.texture.size);
        let whole =
            vk::ImageSubresourceRange::default().aspect_mask(colour).level_count(1).layer_count(1);
        let barrier =
            vk::ImageMemoryBarrier::default().image(self.target.image).subresource_range(whole);
        // The copy replaces every texel, so the image need not be acquired back from GL.
        let discard = barrier
            .old_layout(Layout::UNDEFINED)
            .new_layout(Layout::TRANSFER_DST_OPTIMAL)
            .dst_access_mask(Access::TRANSFER_WRITE);
        let copy = vk::BufferImageCopy::default()
            .image_subresource(
                vk::ImageSubresourceLayers::default().aspect_mask(colour).layer_count(1),
            )
            .image_extent(vk::Extent3D { width: size.width, height: size.height, depth: 1 });
        let release = barrier
            .old_layout(Layout::TRANSFER_DST_OPTIMAL)
            .new_layout(Layout::GENERAL)
            .src_access_mask(Access::TRANSFER_WRITE)
            .src_queue_family_index(self.device.family)
            .dst_queue_family_index(vk::QUEUE_FAMILY_EXTERNAL);
        // Vulkan is never told that a lap has ended, as the waiting is done through EGL.
        let begin = vk::CommandBufferBeginInfo::default()
            .flags(vk::CommandBufferUsageFlags::SIMULTANEOUS_USE);

        let Self { device: Device { api, .. }, commands, staging, target, .. } = self;
        // SAFETY: the command buffer is new, and the staging buffer is as large as the image.
        unsafe {
            let pass = |next, barrier| {
                let none = vk::DependencyFlags::empty();
                api.cmd_pipeline_barrier(
                    *commands,
                    Stage::TRANSFER,
                    next,
                    none,
                    &[],
                    &[],
                    &[barrier],
                );
            };
            api.begin_command_buffer(*commands, &begin)?;
            pass(Stage::TRANSFER, discard);
            api.cmd_copy_buffer_to_image(
                *commands,
                staging.buffer,
                target.image,
                Layout::TRANSFER_DST_OPTIMAL,
                &[copy],
            );
            pass(Stage::BOTTOM_OF_PIPE, release);
            Ok(api.end_command_buffer(*commands)?)
        }
    }
}
