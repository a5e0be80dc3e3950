//! Takes compressed frames out of a container, for a V4L2 decoder.

use std::ffi::CStr;
use std::ptr;
use std::time::Duration;

use anyhow::{Context as _, Result, bail};
use ffmpeg_next::codec::Id;
use ffmpeg_next::packet::Mut as _;
use ffmpeg_next::{Error, Packet, ffi};

use super::{Chunk, Colours, File, Header, Shape, Stream};
use crate::size::Size;

/// A container, and the filter that puts back the start codes and headers that it keeps apart.
pub struct Bitstream {
    file: File,
    header: Header,
    filter: Filter,
}

impl Bitstream {
    pub fn new(file: File) -> Result<Self> {
        let parameters = file.stream().parameters();
        // SAFETY: the stream is open, and this only reads.
        let raw = unsafe { &*parameters.as_ptr() };
        let mut codec = parameters.id().name();
        let (fourcc, filter) = match parameters.id() {
            Id::H264 => (b"H264", c"h264_mp4toannexb"),
            Id::HEVC => (b"HEVC", c"hevc_mp4toannexb"),
            Id::MPEG2VIDEO => (b"MPG2", c"null"),
            Id::MPEG4 => (b"MPG4", c"dump_extra"),
            Id::VP8 => (b"VP80", c"null"),
            Id::VP9 => (b"VP90", c"null"),
            Id::None if raw.codec_tag.to_le_bytes() == *b"FWHT" => {
                codec = "fwht";
                (b"FWHT", c"null")
            }
            _ => bail!("the player does not offer {codec} to V4L2"),
        };
        let size = Size::new(raw.width as u32, raw.height as u32);
        let header = Header {
            codec,
            fourcc: *fourcc,
            size,
            colours: Colours::tagged(raw.color_space.into(), raw.color_range.into(), size.height),
            period: file.frame_period(),
            frames: file.frames(),
        };
        let filter = Filter::new(filter, raw).context("FFmpeg cannot unpack its frames")?;
        Ok(Self { file, header, filter })
    }
}

impl Stream for Bitstream {
    fn header(&self) -> &Header {
        &self.header
    }

    fn shape(&self, size: Size) -> Shape {
        let stream = self.file.stream();
        // SAFETY: the stream is open, and this only reads a field.
        let pixel = unsafe { (*stream.parameters().as_ptr()).sample_aspect_ratio };
        Shape::of(size, pixel.into(), &stream)
    }

    fn read(&mut self) -> Result<Option<Chunk>> {
        let Some(mut packet) = self.file.read()? else { return Ok(None) };
        match self.filter.apply(&mut packet) {
            Ok(()) => {}
            Err(error) => bail!("the file is truncated or damaged (FFmpeg: {error})"),
        }
        let seconds = packet.pts().unwrap_or(0) as f64 * f64::from(self.file.stream().time_base());
        let time = Duration::try_from_secs_f64(seconds).unwrap_or_default();
        Ok(Some(Chunk { bytes: packet.data().unwrap_or_default().to_vec(), time }))
    }

    fn check_complete(&self) -> Result<()> {
        self.file.check_complete()
    }
}

/// One of FFmpeg's bitstream filters that make one packet of each.
struct Filter(*mut ffi::AVBSFContext);

// SAFETY: a filter belongs to no thread.
unsafe impl Send for Filter {}

impl Filter {
    fn new(name: &CStr, parameters: &ffi::AVCodecParameters) -> Result<Self, Error> {
        let mut filter = Self(ptr::null_mut());
        // SAFETY: the name is a C string, and the context is used only once it has been made.
        unsafe {
            checked(ffi::av_bsf_list_parse_str(name.as_ptr(), &mut filter.0))?;
            checked(ffi::avcodec_parameters_copy((*filter.0).par_in, parameters))?;
            checked(ffi::av_bsf_init(filter.0))?;
        }
        Ok(filter)
    }

    fn apply(&mut self, packet: &mut Packet) -> Result<(), Error> {
        // SAFETY: both are live. The first call leaves the packet blank, as the second needs it.
        unsafe {
            checked(ffi::av_bsf_send_packet(self.0, packet.as_mut_ptr()))?;
            checked(ffi::av_bsf_receive_packet(self.0, packet.as_mut_ptr()))
        }
    }
}

impl Drop for Filter {
    fn drop(&mut self) {
        // SAFETY: it is null, or a context that nothing else uses.
        unsafe { ffi::av_bsf_free(&mut self.0) };
    }
}

fn checked(status: i32) -> Result<(), Error> {
    if status < 0 { Err(Error::from(status)) } else { Ok(()) }
}
