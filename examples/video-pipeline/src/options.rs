//! The command line.

use std::path::PathBuf;

use clap::Parser;

use crate::size::Size;

/// Plays a video through decode, upload and render threads that are ordered by EGL syncs.
#[derive(Parser)]
#[command(version, args_override_self = true)]
pub struct Options {
    /// Any video file that FFmpeg can decode, or vicodec's FWHT
    pub video: PathBuf,
    /// Read every frame back from GL and compare it with the decoder's, and with KMS's
    #[arg(long)]
    pub verify: bool,
    /// Write the frames with a Vulkan queue, into memory that GL samples
    #[arg(long)]
    pub vulkan: bool,
    /// Decode with FFmpeg, even if a V4L2 device could
    #[arg(long)]
    pub ffmpeg: bool,
    /// Use no window or monitor: run at full speed and save a contact sheet
    #[arg(long)]
    pub headless: bool,
    /// Where a headless run saves its contact sheet
    #[arg(long, value_name = "PNG", default_value = "contact-sheet.png")]
    pub sheet: PathBuf,
    /// Without a window, the DRM device to use [default: the first with a monitor]
    #[arg(long, value_name = "DEVICE")]
    pub card: Option<PathBuf>,
    /// With KMS, the size of the mode to set [default: the monitor's preferred mode]
    #[arg(long, value_name = "WxH")]
    pub mode: Option<Size>,
    /// With KMS, save the last picture that was scanned out
    #[arg(long, value_name = "PNG")]
    pub scanout: Option<PathBuf>,
}
