//! The queue that brings decoded frames back, as NV12 in dma-bufs.

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context as _, Result, ensure};
use rustix::io::Errno;

use super::Device;
use super::buffer::Buffer;
use super::queue::{Format, Queue};
use super::sys::{self, *};
use crate::size::Size;
use crate::video::{Colours, DmaBuf, Nv12, Plane};

/// NV12 in one piece of memory, and with a piece for each plane.
const FORMATS: [[u8; 4]; 2] = [*b"NV12", *b"NM12"];

/// The buffers for frames of one size.
pub struct Frames {
    queue: Queue,
    buffers: Vec<Arc<Nv12>>,
    /// The buffers that are not queued.
    out: Vec<u32>,
    given: bool,
    draining: bool,
}

/// What the device has to offer.
pub enum Decoded {
    /// A frame and its time. The device gets the buffer back once this is dropped.
    Frame(Arc<Nv12>, Duration),
    Damaged,
    NotYet,
    /// The video has ended, or its frames no longer fit these buffers.
    NoMore,
}

impl Frames {
    /// Has enough buffers for the device to go on while the caller keeps `kept` of them.
    pub fn new(device: &Arc<Device>, colours: Colours, kept: usize) -> Result<Self> {
        let queue = Queue { device: Arc::clone(device), kind: device.capture() };
        let fourcc = FORMATS.into_iter().find(|&fourcc| device.lists(queue.kind, fourcc));
        let format = queue.set_format(fourcc.unwrap_or(FORMATS[0]), queue.coded_size()?, 0)?;
        ensure!(FORMATS.contains(&format.fourcc), "it does not decode this video to NV12");

        let mut least = v4l2_control { id: V4L2_CID_MIN_BUFFERS_FOR_CAPTURE, value: 0 };
        let least = sys::g_ctrl(device, &mut least).map_or(1, |()| least.value.max(1) as u32);
        let wanted = least + kept as u32;
        let count = queue.allocate(wanted)?;
        ensure!(count >= wanted, "it has {count} buffers, and the player needs {wanted}");

        let visible = visible(device, format.size);
        let export = |index| export(&queue, index, &format, visible, colours).map(Arc::new);
        let buffers = (0..count).map(export).collect::<Result<_>>()?;
        let mut this =
            Self { queue, buffers, out: (0..count).collect(), given: false, draining: false };
        this.give_back()?;
        this.queue.start()?;
        Ok(this)
    }

    pub fn next(&mut self) -> Result<Decoded> {
        loop {
            self.give_back()?;
            let buffer = match self.queue.dequeue() {
                Err(Errno::AGAIN) => return Ok(Decoded::NotYet),
                Err(Errno::PIPE) => return Ok(Decoded::NoMore),
                outcome => outcome.context("VIDIOC_DQBUF")?,
            };
            self.out.push(buffer.index());
            if buffer.is_damaged() {
                return Ok(Decoded::Damaged);
            }
            // An empty one only marks the end.
            if !buffer.is_empty() {
                self.given = true;
                let frame = Arc::clone(&self.buffers[buffer.index() as usize]);
                return Ok(Decoded::Frame(frame, buffer.time()));
            }
        }
    }

    /// Tells the device that no more is coming, so that it gives up the frames it holds back.
    pub fn drain(&mut self) -> Result<()> {
        if !std::mem::replace(&mut self.draining, true) {
            let mut stop = v4l2_decoder_cmd { cmd: V4L2_DEC_CMD_STOP, ..Default::default() };
            sys::decoder_cmd(&self.queue.device, &mut stop).context("VIDIOC_DECODER_CMD")?;
        }
        Ok(())
    }

    pub fn has_given_nothing(&self) -> bool {
        !self.given
    }

    /// Queues the buffers that nobody else holds.
    fn give_back(&mut self) -> Result<()> {
        let is_free = |index: &mut u32| Arc::strong_count(&self.buffers[*index as usize]) == 1;
        self.out
            .extract_if(.., is_free)
            .try_for_each(|index| self.queue.enqueue(Buffer::new(index)))
    }
}

/// The part of a buffer that holds the picture.
fn visible(device: &Device, whole: Size) -> v4l2_rect {
    let (type_, target) = (V4L2_BUF_TYPE_VIDEO_CAPTURE, V4L2_SEL_TGT_COMPOSE);
    let mut selection = v4l2_selection { type_, target, ..Default::default() };
    match sys::g_selection(device, &mut selection) {
        Ok(()) => selection.r,
        Err(_) => v4l2_rect { left: 0, top: 0, width: whole.width, height: whole.height },
    }
}

fn export(
    queue: &Queue,
    index: u32,
    format: &Format,
    visible: v4l2_rect,
    colours: Colours,
) -> Result<Nv12> {
    let piece = |piece| -> Result<_> {
        let (descriptor, mapping) = (queue.export(index, piece)?, queue.map(index, piece)?);
        Ok(Arc::new(DmaBuf { descriptor, mapping }))
    };
    let (left, top) = (visible.left as u32, visible.top as u32);
    let size = Size::new(visible.width, visible.height);
    let first = piece(0)?;
    let luma = Plane::new(&first, format.strides[0], [left, top], size)?;

    let (memory, stride, rows_above) = match format.strides.get(1) {
        Some(&stride) => (piece(1)?, stride, 0),
        None => (first, format.strides[0], format.size.height),
    };
    let half = Size::new(size.width.next_multiple_of(2), size.height.div_ceil(2));
    let chroma = Plane::new(&memory, stride, [left & !1, rows_above + top / 2], half)?;
    Ok(Nv12 { size, colours, planes: [luma, chroma] })
}
