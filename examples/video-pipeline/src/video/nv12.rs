//! Decoded frames that stay in the memory of a V4L2 decoder.

use std::os::fd::OwnedFd;
use std::sync::Arc;

use anyhow::{Result, ensure};
use memmap2::MmapMut;

use super::Colours;
use crate::size::Size;

/// A buffer for 4:2:0 frames: a plane of Y, and one of U and V in turn.
pub struct Nv12 {
    pub size: Size,
    pub colours: Colours,
    pub planes: [Plane; 2],
}

/// A rectangle of bytes in a dma-buf, which the two planes may share.
pub struct Plane {
    memory: Arc<DmaBuf>,
    stride: u32,
    /// The column and row of its first byte.
    origin: [u32; 2],
    /// The number of rows from the start of the dma-buf to the end of the plane.
    end: u32,
}

/// Memory that devices can share, and the CPU's view of it.
pub struct DmaBuf {
    pub descriptor: OwnedFd,
    pub mapping: MmapMut,
}

impl Plane {
    /// The rectangle of `size` bytes at `origin`, in rows that are `stride` bytes apart.
    pub fn new(memory: &Arc<DmaBuf>, stride: u32, origin: [u32; 2], size: Size) -> Result<Self> {
        let end = origin[1] + size.height;
        let fits = origin[0] + size.width <= stride
            && u64::from(end) * u64::from(stride) <= memory.mapping.len() as u64;
        ensure!(fits, "its frames do not fit in its buffers");
        Ok(Self { memory: Arc::clone(memory), stride, origin, end })
    }

    pub fn descriptor(&self) -> &OwnedFd {
        &self.memory.descriptor
    }

    pub fn origin(&self) -> [u32; 2] {
        self.origin
    }

    /// The size in bytes of the whole rows from the start of the dma-buf to the end of the plane.
    pub fn extent(&self) -> Size {
        Size::new(self.stride, self.end)
    }

    /// The memory from the first byte on.
    pub(super) fn bytes(&self) -> &[u8] {
        let [column, row] = self.origin;
        &self.memory.mapping[(row * self.stride + column) as usize..]
    }
}
