//! Buffers from GBM that KMS can show.

use std::os::fd::{AsFd, OwnedFd};

use anyhow::{Context as _, Result};
use drm::buffer::{self, DrmFourcc};
use drm::control::{self, Device as _, framebuffer};
use gbm::{BufferObject, BufferObjectFlags};

use super::card::Card;
use crate::egl::Image;
use crate::size::Size;
use crate::video::Pixels;

const FORMAT: DrmFourcc = DrmFourcc::Xrgb8888;

/// A buffer that KMS knows until the card is closed.
pub struct Framebuffer {
    pub(super) handle: framebuffer::Handle,
    dma_buf: OwnedFd,
    memory: Memory,
}

struct Memory {
    object: BufferObject<()>,
    handle: buffer::Handle,
}

impl Framebuffer {
    pub(super) fn new(
        device: &gbm::Device<Card>,
        size: Size,
        usage: BufferObjectFlags,
    ) -> Result<Self> {
        let usage = usage | BufferObjectFlags::SCANOUT;
        let object = device.create_buffer_object(size.width, size.height, FORMAT, usage);
        let object: BufferObject<()> = object.context("GBM cannot make a buffer to show")?;
        // SAFETY: on a DRM device, a buffer's handle is of this type.
        let handle =
            control::from_u32(unsafe { object.handle().u32_ }).context("GBM gives no handle")?;
        let memory = Memory { object, handle };
        Ok(Self {
            handle: device.add_framebuffer(&memory, 24, 32).context("KMS refuses GBM's buffer")?,
            // GBM's own export may be read-only, and llvmpipe draws through a mapping.
            dma_buf: device.buffer_to_prime_fd(handle, drm::RDWR | drm::CLOEXEC)?,
            memory,
        })
    }

    pub(super) fn id(&self) -> u64 {
        u32::from(self.handle).into()
    }

    /// The buffer, as EGL imports it.
    pub fn image(&self) -> Image<'_> {
        let object = &self.memory.object;
        let size = Size::new(object.width(), object.height());
        Image { dma_buf: &self.dma_buf, format: FORMAT, size, stride: object.stride() }
    }

    /// Copies the contents, with no help from GL.
    pub(super) fn read(&self, device: &gbm::Device<Card>, to: &mut Pixels) -> Result<()> {
        let Size { width, height } = to.size();
        // The first buffer object knows nothing of GL's drawing, and virgl would map a stale copy.
        let (dma_buf, usage) = (self.dma_buf.as_fd(), BufferObjectFlags::empty());
        let view = device.import_buffer_object_from_dma_buf(
            dma_buf,
            width,
            height,
            self.memory.object.stride(),
            FORMAT,
            usage,
        );
        let view: BufferObject<()> = view.context("GBM cannot import its own buffer")?;
        let copied = view.map(0, 0, width, height, |mapped| {
            for (to, from) in to.rows_mut().zip(mapped.buffer().chunks(mapped.stride() as usize)) {
                for (to, &[blue, green, red, _]) in
                    to.as_chunks_mut().0.iter_mut().zip(from.as_chunks().0)
                {
                    *to = [red, green, blue, u8::MAX];
                }
            }
        });
        copied.context("GBM cannot map a buffer")
    }
}

impl buffer::Buffer for Memory {
    fn size(&self) -> (u32, u32) {
        (self.object.width(), self.object.height())
    }

    fn format(&self) -> DrmFourcc {
        self.object.format()
    }

    fn pitch(&self) -> u32 {
        self.object.stride()
    }

    fn handle(&self) -> buffer::Handle {
        self.handle
    }
}
