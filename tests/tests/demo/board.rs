//! The player on the virtual board, with a V4L2 decoder and a monitor.

use std::fs::{self, File};
use std::os::fd::AsFd;
use std::path::{Path, PathBuf};

use baton_tests::{Board, Test, checkout, isolated, scratch};
use rustix::process::Signal;

use super::clip::{self, BLUE, RED};
use super::fwht;
use super::player::{Outcome, Player, spoil_the_driver};

const CARD: &str = "/dev/dri/card0";

/// One of the files that `make board-test` has made.
fn made(name: &str) -> PathBuf {
    checkout().join("target/demo").join(name)
}

fn start(video: &Path, options: &[&str]) -> Player {
    // Any other machine's monitor is somebody's.
    assert_ne!(Board::current(), Board::Old, "that board has no decoder");
    Player::unconfined(video, &[&["--mode", "640x480"], options].concat())
}

fn play(video: &Path, options: &[&str]) -> Outcome {
    start(video, options).finish()
}

/// Which buffers, modes and connectors are in use, in the kernel's words.
fn screen_state() -> Vec<String> {
    let state = fs::read_to_string("/sys/kernel/debug/dri/0/state").unwrap();
    let wanted = |line: &&str| {
        ["fb=", "allocated by", "crtc=", "mode:", "active="].iter().any(|it| line.starts_with(it))
    };
    state.lines().map(str::trim).filter(wanted).map(String::from).collect()
}

#[test]
#[ignore = "needs a board: vkms"]
fn verifies_100_frames_from_vicodec_to_vkms() {
    Test::new().deadline(120).run(|| {
        let outcome = play(&made("board.fwht"), &["--verify", "--scanout", "last.png"]);
        assert_eq!(outcome.line("decoder"), "vicodec on /dev/video1, through V4L2");
        assert!(outcome.line("window").ends_with("vkms on /dev/dri/card0, 640x480 through KMS"));
        assert!(outcome.line("dma-bufs").starts_with("imported as EGLImages"));
        assert!(outcome.line("shown").contains("with in-fences and out-fences"));
        for label in ["played", "zero-copy", "shown", "scanout", "verified"] {
            assert_eq!(outcome.count(label), 100, "{label}");
        }

        assert_eq!(outcome.line("picture"), "last.png, as a writeback connector recorded it");
        let (seen, ..) = clip::image(&scratch().join("last.png"));
        let (expected, ..) = clip::image(&made("board-last.png"));
        assert_eq!(seen.len(), expected.len());
        let pairs = seen.as_flattened().iter().zip(expected.as_flattened());
        let distance: usize = pairs.map(|(a, b)| usize::from(a.abs_diff(*b))).sum();
        // FWHT loses a little. The frame before is about 40 off.
        let mean = distance as f64 / (3 * seen.len()) as f64;
        assert!(mean < 3.0, "the picture is not the clip's last: its bytes are {mean} off");
    });
}

#[test]
#[ignore = "needs a board: vkms"]
fn ctrl_c_restores_the_console() {
    isolated(|| {
        // With the device open here, the kernel does not do it for the player.
        let card = File::open(CARD).unwrap();
        drm_ffi::auth::release_master(card.as_fd()).unwrap();
        let console = screen_state();
        assert!(console.contains(&"allocated by = [fbcon]".into()), "{console:?}");

        let frames = fwht::red_corner(640, 360, 1).concat().repeat(1000);
        let player = start(&fwht::save("long.fwht", &frames), &[]).playing();
        assert_ne!(screen_state(), console);
        player.0.signal(Signal::INT);
        assert!((1..1000).contains(&player.finish().count("shown")));
        assert_eq!(screen_state(), console);
    });
}

#[test]
#[ignore = "needs a board: vkms"]
fn verify_finds_a_bad_conversion_from_yuv() {
    isolated(|| {
        spoil_the_driver();
        // The first conversion is a trial.
        let outcome = play(&made("board.fwht"), &["--verify", "--headless"]);
        outcome.assert_failed("frame 1 differs at pixel");
    });
}

#[test]
#[ignore = "needs a board: vkms"]
fn frames_in_a_container_may_be_padded_damaged_and_resized() {
    isolated(|| {
        let mut frames = [fwht::red_corner(650, 366, 4), fwht::red_corner(640, 360, 3)].concat();
        frames[1][fwht::VERSION].fill(0xff);
        let video = fwht::save("two sizes.ivf", &fwht::in_ivf(650, 366, &frames));
        let outcome = play(&video, &["--verify", "--headless"]);
        assert!(outcome.line("video").ends_with("fwht, 650x366 nv12, 30 frames/s"));
        assert_eq!((outcome.count("verified"), outcome.count("zero-copy")), (6, 3));
        assert_eq!(outcome.line("damaged"), "packets or frames with bad data: 1");
    });
}

#[test]
#[ignore = "needs a board: vkms"]
fn falls_back_to_ffmpeg_and_to_a_contact_sheet() {
    isolated(|| {
        let _master = File::open(CARD).unwrap();
        let player = start(&made("board.mp4"), &[]).playing();
        player.0.signal(Signal::INT);
        let outcome = player.finish();
        assert_eq!(outcome.line("decoder"), "FFmpeg, on the CPU (no V4L2 device decodes h264)");
        let why = "headless (no KMS: /dev/dri/card0: another program controls it; \
                   /dev/dri/card1: it has no atomic KMS)";
        assert!(outcome.line("window").ends_with(why));
        assert_eq!(outcome.line("sheet"), "contact-sheet.png");
    });
}

#[test]
#[ignore = "needs a board: vkms"]
fn fwht_that_cannot_be_played_gets_a_clear_error() {
    isolated(|| {
        let frames = fwht::red_corner(640, 360, 2);
        let whole = fwht::save("whole.fwht", &frames.concat());
        play(&whole, &["--ffmpeg"]).assert_failed("only a V4L2 device can decode FWHT (--ffmpeg");

        let mut narrow = frames[0].clone();
        narrow[fwht::WIDTH].copy_from_slice(&8u32.to_be_bytes());
        let narrow = fwht::save("narrow.fwht", &narrow);
        play(&narrow, &[]).assert_failed("vicodec on /dev/video1: it has found no frame");

        let mut not_420 = frames[0].clone();
        not_420[fwht::FLAGS_END] |= fwht::CHROMA_FULL_HEIGHT;
        let not_420 = fwht::save("422.fwht", &not_420);
        play(&not_420, &[]).assert_failed("it does not decode this video to NV12");

        let cut = [&frames[0][..], &frames[1][..100]].concat();
        play(&fwht::save("cut.fwht", &cut), &["--headless"]).assert_failed("truncated");
    });
}

/// virgl's fences really are pending at the commit, and it takes no dma-buf from vicodec.
#[test]
#[ignore = "needs a board: virgl"]
fn driver_that_refuses_dma_bufs_gets_copies() {
    isolated(|| {
        let video = fwht::save("clip.fwht", &fwht::red_corner(640, 360, 5).concat());
        let outcome = play(&video, &["--verify", "--scanout", "last.png"]);
        let why = "converted and copied by the CPU (importing a dma-buf failed";
        assert!(outcome.line("dma-bufs").starts_with(why));
        assert!(outcome.line("shown").contains("with in-fences and out-fences"));
        assert_eq!((outcome.count("verified"), outcome.count("scanout")), (5, 5));

        let source = "from the plane's framebuffer (the CRTC has no writeback connector)";
        assert!(outcome.line("picture").ends_with(source));
        let (seen, _) = clip::quarters(&scratch().join("last.png"));
        assert!(clip::alike(seen, [RED, BLUE, BLUE, BLUE]), "{seen:?}");
    });
}
