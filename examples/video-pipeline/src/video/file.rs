//! Reads the video packets of a file, and notices when the file stops short.

use std::path::Path;

use anyhow::{Context as _, Result, bail, ensure};
use ffmpeg_next::ffi::{AV_TIME_BASE, AVDurationEstimationMethod};
use ffmpeg_next::format::{self, context::Input, stream::Disposition};
use ffmpeg_next::{Error, Packet, Stream, media};

/// Formats in which FFmpeg would play any text file as a video of a terminal.
const TEXT_FORMATS: [&str; 5] = ["tty", "bin", "xbin", "adf", "idf"];

/// An open container.
pub struct File {
    input: Input,
    index: usize,
    /// The time at which the packets read so far end, in seconds, over all streams.
    reached: Option<f64>,
    last_packet_cut: bool,
}

impl File {
    pub fn open(path: &Path) -> Result<Self> {
        let metadata = std::fs::metadata(path)?;
        ensure!(!metadata.is_dir(), "it is a directory");
        // The prefix keeps FFmpeg from taking a name with a colon for a URL.
        let url = format!("file:{}", path.to_str().context("its name is not UTF-8")?);
        let input = match format::input(&url) {
            Ok(input) if !TEXT_FORMATS.contains(&input.format().name()) => input,
            Ok(_) => bail!("it is not a video file"),
            Err(Error::Other { errno }) if std::fs::File::open(path).is_err() => {
                bail!(std::io::Error::from_raw_os_error(errno))
            }
            Err(error) => bail!("it is not a video file, or it is truncated (FFmpeg: {error})"),
        };
        // The cover of an album counts as a video stream, but is not one to play.
        let stream = input.streams().best(media::Type::Video);
        let stream =
            stream.filter(|stream| !stream.disposition().contains(Disposition::ATTACHED_PIC));
        let index = stream.context("it has no video stream")?.index();
        Ok(Self { input, index, reached: None, last_packet_cut: false })
    }

    pub fn stream(&self) -> Stream<'_> {
        self.input.stream(self.index).expect("streams are never removed")
    }

    /// The usual time from one frame to the next, in seconds.
    pub fn frame_period(&self) -> f64 {
        let rates = [self.stream().avg_frame_rate(), self.stream().rate()].map(f64::from);
        1.0 / rates.into_iter().find(|rate| (0.01..=1000.0).contains(rate)).unwrap_or(25.0)
    }

    /// The number of frames that the header gives or implies.
    pub fn frames(&self) -> Option<u64> {
        let counted = u64::try_from(self.stream().frames()).ok().filter(|&frames| frames > 0);
        counted.or(self.duration().map(|seconds| (seconds / self.frame_period()).round() as u64))
    }

    /// The next packet of the video stream.
    pub fn read(&mut self) -> Result<Option<Packet>> {
        loop {
            let mut packet = Packet::empty();
            match packet.read(&mut self.input) {
                Ok(()) => self.note(&packet),
                Err(Error::Eof) => return Ok(None),
                Err(error) => bail!("the file is truncated or damaged (FFmpeg: {error})"),
            }
            // An empty packet would tell the decoder that the stream has ended.
            if packet.stream() == self.index && packet.size() > 0 {
                return Ok(Some(packet));
            }
        }
    }

    fn note(&mut self, packet: &Packet) {
        self.last_packet_cut = packet.is_corrupt();
        let start = packet.pts().or(packet.dts());
        if let (Some(start), Some(stream)) = (start, self.input.stream(packet.stream())) {
            let end = (start as f64 + packet.duration() as f64) * f64::from(stream.time_base());
            self.reached = Some(self.reached.map_or(end, |reached| reached.max(end)));
        }
    }

    /// After the last packet: fails if the file ended before it should have.
    ///
    /// Most demuxers report that as an ordinary end, so this compares with the header.
    pub fn check_complete(&self) -> Result<()> {
        if let (Some(reached), Some(duration)) = (self.reached, self.duration()) {
            let slack = 0.25 + 2.0 * self.frame_period();
            ensure!(
                reached + slack >= duration,
                "the file is truncated: it ends after {reached:.1} s of {duration:.1} s"
            );
        }
        ensure!(!self.last_packet_cut, "the file is truncated: it ends in the middle of a packet");
        Ok(())
    }

    /// The length in seconds, unless FFmpeg could only guess it.
    fn duration(&self) -> Option<f64> {
        // SAFETY: the context is open, and this only reads a field.
        let method = unsafe { (*self.input.as_ptr()).duration_estimation_method };
        let guessed = method == AVDurationEstimationMethod::AVFMT_DURATION_FROM_BITRATE;
        let ticks = self.input.duration();
        (ticks > 0 && !guessed).then(|| ticks as f64 / f64::from(AV_TIME_BASE))
    }
}
