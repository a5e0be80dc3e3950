//! Plays a video through three threads that are ordered only by EGL syncs.
//!
//! Start with `ring.rs`, which describes the syncs, and `stages/`, which has a file for each
//! thread. `decoder/` has a file for each source of frames, and `output/` for each place to show
//! them. The rest serves those: `video/` wraps FFmpeg; `egl/`, `gl/` and `vulkan/` wrap the
//! graphics APIs; `v4l2/` and `kms/` wrap the kernel's.

mod decoder;
mod devices;
mod egl;
mod gl;
mod handoff;
mod kms;
mod options;
mod output;
mod pipeline;
mod player;
mod report;
mod ring;
mod size;
mod stages;
mod turns;
mod v4l2;
mod verify;
mod video;
mod vulkan;
mod window;

use std::process::ExitCode;

use clap::Parser;

use options::Options;

fn main() -> ExitCode {
    match player::play(&Options::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        }
    }
}
