//! Plays a video through three threads that are ordered only by EGL syncs.
//!
//! Start with `ring.rs`, which describes the syncs, and `stages/`, which has a file for each
//! thread. The rest serves those: `video/` wraps FFmpeg; `egl/`, `gl/` and `vulkan/` wrap the
//! graphics APIs; `output/` shows the frames.

mod egl;
mod gl;
mod handoff;
mod output;
mod player;
mod report;
mod ring;
mod size;
mod stages;
mod verify;
mod video;
mod vulkan;
mod window;

use std::{path::PathBuf, process::ExitCode};

use clap::Parser;

/// Plays a video through decode, upload and render threads that are ordered by EGL syncs.
#[derive(Parser)]
#[command(version, args_override_self = true)]
struct Options {
    /// Any video file that FFmpeg can decode
    video: PathBuf,
    /// Read every frame back from GL and compare it with the decoder's
    #[arg(long)]
    verify: bool,
    /// Write the frames with a Vulkan queue, into memory that GL samples
    #[arg(long)]
    vulkan: bool,
    /// Open no window: run at full speed and save a contact sheet
    #[arg(long)]
    headless: bool,
    /// Where a run without a window saves its contact sheet
    #[arg(long, value_name = "PNG", default_value = "contact-sheet.png")]
    sheet: PathBuf,
}

fn main() -> ExitCode {
    match player::play(&Options::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        }
    }
}
