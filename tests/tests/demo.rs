//! The video player in `examples/video-pipeline`, run as a user would run it.

mod demo {
    mod board;
    pub mod clip;
    mod fwht;
    pub mod player;
    mod timing;
    pub mod window;
}

use std::fs;
use std::path::{Path, PathBuf};

use baton_tests::{Driver, Test, Weston, Xvfb, eventually, isolated, scratch};
use rustix::process::Signal;

use demo::clip::{self, BLUE, H264, RED, RED_CORNER};
use demo::player::{Outcome, Player, play, spoil_the_driver};
use demo::window::Window;

/// Verifies a clip headless, on Xvfb and on Weston.
fn verify_everywhere(video: &Path, frames: u64, options: &[&str]) -> [Outcome; 3] {
    let verify = |window: &str| {
        let outcome = play(video, &[&["--verify"], options].concat());
        assert!(outcome.line("window").starts_with(window));
        assert_eq!(outcome.count("verified"), frames);
        if window != "none" {
            assert!(outcome.line("shown").contains("paced by frame sync"));
            assert!(outcome.count("shown") > 1, "the frame sync never signaled");
        }
        outcome
    };
    let headless = verify("none");
    let _xvfb = Xvfb::start().exported();
    let x11 = verify("X11");
    let _weston = Weston::start().exported();
    [headless, x11, verify("Wayland")]
}

fn minute_long_clip() -> PathBuf {
    clip::make("long.mp4", &format!("{RED_CORNER} {H264}"))
}

#[test]
fn verifies_300_frames_of_1080p_headless_on_xvfb_and_on_weston() {
    Test::new().each_core().validated().deadline(600).run(|| {
        for outcome in verify_everywhere(&clip::default(), 300, &[]) {
            assert!(outcome.line("video").contains("h264, 1920x1080"));
            assert!(outcome.line("played").ends_with("frames/s"));
            assert!(outcome.line("hand-off").starts_with("median"));
        }
    });
}

#[test]
fn verifies_frames_written_by_a_vulkan_queue() {
    Test::new().each_core().validated().deadline(120).run(|| {
        let video = clip::pattern("clip.mp4", "333x187", 30, H264);
        for outcome in verify_everywhere(&video, 30, &["--vulkan"]) {
            assert!(outcome.line("upload").starts_with("a Vulkan queue"));
        }
    });
}

#[test]
#[cfg_attr(not(x86_drivers), ignore = "needs an x86-64 driver")]
fn verifies_over_monolithic_drivers() {
    Test::new().drivers(&[Driver::SwiftShader, Driver::Angle]).deadline(120).run(|| {
        let video = clip::pattern("clip.mp4", "333x187", 30, H264);
        let headless = play(&video, &["--verify"]);
        let _xvfb = Xvfb::start().exported();
        // Where the driver was built without X11, the player falls back to a contact sheet.
        for outcome in [headless, play(&video, &["--verify"])] {
            assert!(outcome.line("driver").contains("SwiftShader"));
            assert_eq!(outcome.stdout.contains("take turns"), Driver::current() == Driver::Angle);
            assert_eq!(outcome.count("verified"), 30);
        }
    });
}

#[test]
fn verify_finds_one_wrong_texel_and_every_thread_stops() {
    isolated(|| {
        let video = clip::pattern("clip.mp4", "64x48", 60, H264);
        spoil_the_driver();
        play(&video, &["--verify", "--ffmpeg"]).assert_failed("frame 5 differs at pixel (63, 47)");
    });
}

#[test]
fn verifies_unusual_videos() {
    Test::new().deadline(180).run(|| {
        let with_sound = "-f lavfi -i sine=d=2 -f lavfi -i testsrc=64x48:r=5:d=2";
        for video in [
            clip::pattern("odd.mkv", "101x57", 10, "-c:v ffv1 -pix_fmt yuv420p"),
            clip::pattern("one pixel.mkv", "1x1", 10, "-c:v ffv1"),
            clip::pattern("wider than GL.mkv", "17000x4", 10, "-c:v ffv1"),
            clip::pattern("10:bit.mp4", "64x48", 10, "-c:v libx264 -pix_fmt yuv420p10le"),
            clip::pattern("444.mp4", "65x49", 10, "-c:v libx264 -pix_fmt yuv444p"),
            clip::pattern("no timestamps.h264", "64x48", 10, "-c:v libx264"),
            clip::pattern("palette.gif", "64x48", 10, ""),
            clip::pattern("full range.avi", "64x48", 10, "-c:v mjpeg"),
            clip::make("sound.webm", with_sound),
            clip::make("sound outlasts picture.mp4", &with_sound.replace("sine=d=2", "sine=d=5")),
        ] {
            assert_eq!(play(&video, &["--verify"]).count("verified"), 10);
        }
    });
}

#[test]
fn size_and_format_may_change_in_mid_stream() {
    isolated(|| {
        let parts = [("64x48", "yuv420p"), ("320x180", "yuv420p"), ("33x77", "yuv444p10le")];
        let bytes = parts.map(|(size, format)| {
            let encoding = format!("{H264} -pix_fmt {format}");
            fs::read(clip::pattern("part.h264", size, 10, &encoding)).unwrap()
        });
        let video = scratch().join("joined.h264");
        fs::write(&video, bytes.concat()).unwrap();
        assert_eq!(play(&video, &["--verify"]).count("verified"), 30);
    });
}

#[test]
fn bad_files_get_a_clear_error() {
    Test::new().deadline(120).run(|| {
        let write = |name: &str, text: &str| {
            fs::write(scratch().join(name), text).unwrap();
            scratch().join(name)
        };
        let cut = |name, muxing| {
            clip::halved(clip::pattern(name, "160x120", 90, &format!("{H264} {muxing}")))
        };
        let album = "-f lavfi -i sine=d=1 -f lavfi -i testsrc=r=1:d=1 \
            -map 0 -map 1 -c:v png -disposition:v attached_pic";
        for (file, reason) in [
            (scratch().join("missing.mp4"), "No such file"),
            (scratch(), "it is a directory"),
            (write("empty.mp4", ""), "not a video file"),
            (write("notes.txt", &"Some words.\n".repeat(500)), "not a video file"),
            (clip::make("sound.wav", "-f lavfi -i sine=d=1"), "no video stream"),
            (clip::make("album.flac", album), "no video stream"),
            (cut("index last.mp4", ""), "truncated"),
            (cut("index first.mp4", "-movflags faststart"), "truncated"),
            (cut("cut.mkv", ""), "truncated"),
            (cut("cut.avi", ""), "truncated"),
            (cut("cut.h264", "-g 1"), "truncated"),
        ] {
            play(&file, &[]).assert_failed(reason);
        }
    });
}

#[test]
fn says_why_it_uses_neither_v4l2_nor_kms() {
    isolated(|| {
        let lossless = play(&clip::pattern("clip.mkv", "64x48", 2, "-c:v ffv1"), &[]);
        let why = "FFmpeg, on the CPU (the player does not offer ffv1 to V4L2)";
        assert_eq!(lossless.line("decoder"), why);
        let why = "none, so running headless (no KMS: /dev/null: it is not a DRM device)";
        assert_eq!(lossless.line("window"), why);

        let told = play(&clip::pattern("clip.mp4", "64x48", 2, H264), &["--ffmpeg", "--headless"]);
        assert_eq!(told.line("decoder"), "FFmpeg, on the CPU (--ffmpeg was given)");
        assert_eq!(told.line("window"), "none, so running headless");
    });
}

#[test]
fn video_may_come_through_a_pipe() {
    isolated(|| {
        let bytes = fs::read(clip::pattern("clip.h264", "64x48", 10, H264)).unwrap();
        let pipe = scratch().join("pipe");
        rustix::fs::mkfifoat(rustix::fs::CWD, &pipe, rustix::fs::Mode::RWXU).unwrap();
        let player = Player::start(&pipe, &["--verify"]);
        fs::write(&pipe, bytes).unwrap();
        assert_eq!(player.finish().count("verified"), 10);
    });
}

#[test]
fn contact_sheet_has_true_colours_and_is_upright() {
    isolated(|| {
        let one_frame = |name, encoding| {
            clip::make(name, &format!("{RED_CORNER} -frames:v 1 {H264} {encoding}"))
        };
        let check = |video: PathBuf, colours, aspect: f64| {
            assert_eq!(play(&video, &["--sheet", "sheet.png"]).line("sheet"), "sheet.png");
            let (seen, seen_aspect) = clip::quarters(&scratch().join("sheet.png"));
            assert!(clip::alike(seen, colours), "{video:?}: {seen:?}");
            assert!((seen_aspect / aspect - 1.0).abs() < 0.05, "{video:?}: {seen_aspect}");
        };
        let upright = [RED, BLUE, BLUE, BLUE];
        let bt709 = "-vf scale=in_color_matrix=bt601:out_color_matrix=bt709 -colorspace bt709";
        check(one_frame("plain.mp4", ""), upright, 16.0 / 9.0);
        check(one_frame("bt709.mp4", bt709), upright, 16.0 / 9.0);
        check(one_frame("full.mp4", "-pix_fmt yuvj420p"), upright, 16.0 / 9.0);
        check(one_frame("narrow.mkv", "-aspect 1"), upright, 1.0);
        check(clip::turned(one_frame("phone.mp4", "")), [BLUE, RED, BLUE, BLUE], 9.0 / 16.0);
    });
}

#[test]
fn window_shows_the_video_and_closing_it_ends_the_run() {
    isolated(|| {
        let xvfb = Xvfb::start().exported();
        let player = Player::start(&minute_long_clip(), &[]).playing();
        let window = Window::find(&xvfb);
        eventually("the picture shows", || clip::alike(window.quarters(), [RED, BLUE, BLUE, BLUE]));
        window.close();
        assert!(player.finish().count("played") < 1500);
    });
}

#[test]
fn picture_follows_the_size_of_the_window() {
    isolated(|| {
        let xvfb = Xvfb::start().exported();
        let _player = Player::start(&minute_long_clip(), &[]).playing();
        let window = Window::find(&xvfb);
        // So tall that the picture keeps clear of the four places that are looked at.
        window.resize(200, 600);
        eventually("there are black bars", || window.quarters() == [[0; 3]; 4]);
        window.resize(320, 180);
        eventually("the picture fits", || clip::alike(window.quarters(), [RED, BLUE, BLUE, BLUE]));
    });
}

#[test]
fn ctrl_c_ends_the_run_cleanly() {
    Test::new().each_core().validated().deadline(120).run(|| {
        let _weston = Weston::start().exported();
        let video = minute_long_clip();
        for options in [&["--verify"][..], &["--verify", "--vulkan"]] {
            let player = Player::start(&video, options).playing();
            player.0.signal(Signal::INT);
            assert!((1..1500).contains(&player.finish().count("verified")));
        }
    });
}

#[test]
fn video_plays_to_its_end_while_the_compositor_wants_no_frames() {
    isolated(|| {
        let weston = Weston::start().exported();
        let player = Player::start(&clip::pattern("clip.mp4", "64x48", 150, H264), &[]).playing();
        weston.process.signal(Signal::STOP);
        let report = scratch().join("player.out");
        eventually("the video ends", || fs::read_to_string(&report).unwrap().contains("played  "));
        weston.process.signal(Signal::CONT);
        let outcome = player.finish();
        assert_eq!(outcome.count("played"), 150);
        assert!(outcome.count("shown") < 150);
    });
}

#[test]
fn losing_the_compositor_is_an_error_and_not_a_hang() {
    isolated(|| {
        let mut weston = Weston::start().exported();
        let player = Player::start(&minute_long_clip(), &[]).playing();
        weston.kill();
        let outcome = player.finish();
        assert_eq!(outcome.code, Some(1));
        assert!(outcome.stderr.contains("error: stopped after"));
        assert!(outcome.stderr.lines().count() < 10, "the error is buried");
    });
}
