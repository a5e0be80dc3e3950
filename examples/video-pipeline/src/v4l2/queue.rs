//! A queue of the driver's buffers, with the same face in the single- and multi-planar interfaces.

use std::os::fd::{AsFd, AsRawFd, FromRawFd, OwnedFd};
use std::sync::Arc;

use anyhow::{Context as _, Result};
use memmap2::{MmapMut, MmapOptions};
use rustix::fs::OFlags;
use rustix::io;

use super::Device;
use super::buffer::Buffer;
use super::sys::{self, *};
use crate::size::Size;

/// One direction of a device. Dropping it stops that direction and gives up its buffers.
pub struct Queue {
    pub device: Arc<Device>,
    pub kind: v4l2_buf_type,
}

/// The layout that a driver has settled on.
pub struct Format {
    pub fourcc: [u8; 4],
    /// With any padding.
    pub size: Size,
    /// One for each piece of memory in a buffer.
    pub strides: Vec<u32>,
}

impl Queue {
    pub fn coded_size(&self) -> Result<Size> {
        let mut format = v4l2_format { type_: self.kind, ..Default::default() };
        sys::g_fmt(&self.device, &mut format).context("VIDIOC_G_FMT")?;
        Ok(self.unpack(&format).size)
    }

    /// Asks for a format, with buffers of `length` bytes, or of the driver's choice if that is 0.
    pub fn set_format(&self, fourcc: [u8; 4], size: Size, length: u32) -> Result<Format> {
        let (pixelformat, Size { width, height }) = (u32::from_le_bytes(fourcc), size);
        let mut format = v4l2_format { type_: self.kind, ..Default::default() };
        if self.device.multiplanar {
            let mut pix =
                v4l2_pix_format_mplane { width, height, pixelformat, ..Default::default() };
            (pix.num_planes, pix.plane_fmt[0].sizeimage) = (1, length);
            format.fmt.pix_mp = pix;
        } else {
            let pix = v4l2_pix_format { width, height, pixelformat, ..Default::default() };
            format.fmt.pix = v4l2_pix_format { sizeimage: length, ..pix };
        }
        sys::s_fmt(&self.device, &mut format).context("VIDIOC_S_FMT")?;
        Ok(self.unpack(&format))
    }

    fn unpack(&self, format: &v4l2_format) -> Format {
        // SAFETY: both are plain integers, and begin with the same three.
        let (single, multi) = unsafe { (format.fmt.pix, format.fmt.pix_mp) };
        let planes = multi.plane_fmt.into_iter().take(multi.num_planes.into());
        let strides = match self.device.multiplanar {
            true => planes.map(|plane| plane.bytesperline).collect(),
            false => vec![single.bytesperline],
        };
        let size = Size::new(single.width, single.height);
        Format { fourcc: single.pixelformat.to_le_bytes(), size, strides }
    }

    /// Asks for `count` buffers, and returns how many there are.
    pub fn allocate(&self, count: u32) -> Result<u32> {
        let (type_, memory) = (self.kind, V4L2_MEMORY_MMAP);
        let mut request = v4l2_requestbuffers { count, type_, memory, ..Default::default() };
        sys::reqbufs(&self.device, &mut request).context("VIDIOC_REQBUFS")?;
        Ok(request.count)
    }

    pub fn map(&self, index: u32, plane: usize) -> Result<MmapMut> {
        let buffer = self.call(sys::querybuf, Buffer::new(index)).context("VIDIOC_QUERYBUF")?;
        let plane = buffer.planes[plane];
        // SAFETY: buffers of this type have offsets. The device uses one only while it is queued.
        let mapping = unsafe {
            let (offset, length) = match self.device.multiplanar {
                true => (plane.m.mem_offset, plane.length),
                false => (buffer.raw.m.offset, buffer.raw.length),
            };
            let descriptor = self.device.as_fd().as_raw_fd();
            MmapOptions::new().offset(offset.into()).len(length as usize).map_mut(descriptor)
        };
        mapping.context("cannot map a buffer")
    }

    /// A dma-buf for a piece of a buffer.
    pub fn export(&self, index: u32, plane: usize) -> Result<OwnedFd> {
        // llvmpipe maps whatever it imports for writing too.
        let (plane, flags) = (plane as u32, (OFlags::RDWR | OFlags::CLOEXEC).bits());
        let mut export =
            v4l2_exportbuffer { type_: self.kind, index, plane, flags, ..Default::default() };
        sys::expbuf(&self.device, &mut export).context("VIDIOC_EXPBUF")?;
        // SAFETY: the kernel has just made the descriptor.
        Ok(unsafe { OwnedFd::from_raw_fd(export.fd) })
    }

    pub fn start(&self) -> Result<()> {
        sys::streamon(&self.device, &mut { self.kind }).context("VIDIOC_STREAMON")
    }

    pub fn enqueue(&self, buffer: Buffer) -> Result<()> {
        self.call(sys::qbuf, buffer).map(drop).context("VIDIOC_QBUF")
    }

    /// Fails with `AGAIN` if no buffer is done, and with `PIPE` after the last.
    pub fn dequeue(&self) -> io::Result<Buffer> {
        self.call(sys::dqbuf, Buffer::default())
    }

    fn call<'a>(
        &'a self,
        request: unsafe fn(&'a Device, &mut v4l2_buffer) -> io::Result<()>,
        mut buffer: Buffer,
    ) -> io::Result<Buffer> {
        let Buffer { raw, planes } = &mut buffer;
        (raw.type_, raw.memory) = (self.kind, V4L2_MEMORY_MMAP);
        if self.device.multiplanar {
            planes[0].bytesused = std::mem::take(&mut raw.bytesused);
            (raw.m.planes, raw.length) = (planes.as_mut_ptr(), planes.len() as u32);
        }
        // SAFETY: the only pointer is to `planes`, whose length goes with it.
        unsafe { request(&self.device, raw) }?;
        if self.device.multiplanar {
            raw.bytesused = planes[0].bytesused;
        }
        Ok(buffer)
    }
}

impl Drop for Queue {
    fn drop(&mut self) {
        // Memory that is still mapped or exported outlives this.
        let _ = sys::streamoff(&self.device, &mut self.kind);
        let _ = self.allocate(0);
    }
}
