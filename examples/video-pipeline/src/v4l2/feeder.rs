//! The queue that takes compressed frames to the decoder.

use std::sync::Arc;

use anyhow::{Context as _, Result};
use memmap2::MmapMut;
use rustix::io::Errno;

use super::Device;
use super::buffer::Buffer;
use super::queue::Queue;
use crate::video::{Header, Stream};

const BUFFERS: u32 = 4;
/// Small videos compress badly, and some state no size.
const LEAST_LENGTH: u32 = 1 << 20;

pub struct Feeder {
    queue: Queue,
    memory: Vec<MmapMut>,
    /// The buffers that are not queued.
    spare: Vec<u32>,
    ended: bool,
}

impl Feeder {
    pub fn new(device: &Arc<Device>, header: &Header) -> Result<Self> {
        let queue = Queue { device: Arc::clone(device), kind: device.input() };
        let length = header.size.width.saturating_mul(header.size.height).max(LEAST_LENGTH);
        queue.set_format(header.fourcc, header.size, length)?;
        let spare: Vec<_> = (0..queue.allocate(BUFFERS)?).collect();
        let memory = spare.iter().map(|&index| queue.map(index, 0)).collect::<Result<_>>()?;
        queue.start()?;
        Ok(Self { queue, memory, spare, ended: false })
    }

    /// Gives the device as much as it has room for. Returns false once it has had everything.
    pub fn feed(&mut self, stream: &mut dyn Stream) -> Result<bool> {
        loop {
            match self.queue.dequeue() {
                Ok(buffer) => self.spare.push(buffer.index()),
                Err(Errno::AGAIN) => break,
                Err(error) => return Err(error).context("VIDIOC_DQBUF"),
            }
        }
        while !self.ended
            && let Some(index) = self.spare.pop()
        {
            let Some(chunk) = stream.read()? else {
                self.ended = true;
                break;
            };
            let length = chunk.bytes.len();
            let room = self.memory[index as usize].get_mut(..length);
            room.context("a compressed frame is larger than its buffers")?
                .copy_from_slice(&chunk.bytes);
            self.queue.enqueue(Buffer::filled(index, length, chunk.time))?;
        }
        Ok(!self.ended)
    }
}
