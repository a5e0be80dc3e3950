//! The player's use of the frame clock.

use std::time::Instant;

use baton_tests::{Weston, Xvfb, isolated};

use super::clip::{self, H264};
use super::player::{Outcome, interpose, play};

const FRAMES: u64 = 60;

/// Plays two seconds of video with one of the faults in `timing.c`.
fn play_with(fault: &str) -> Outcome {
    let video = clip::pattern("clip.mp4", "64x48", FRAMES as _, H264);
    interpose("timing.c", &[&format!("-DFAULT={fault}")]);
    play(&video, &[])
}

fn assert_the_planted_frame_is_reported() {
    let outcome = play_with("LATE_SWAP");
    let (summary, worst) = outcome.line("late").split_once("; the worst: ").expect("a late frame");
    assert!(summary.ends_with("missed their refresh, at 60.00 Hz"), "{summary}");
    let mut frames = worst.split(", ").map(|text| {
        let words = Vec::from_iter(text.split(' '));
        (words[1].parse::<u64>().unwrap(), words[3].parse::<u64>().unwrap())
    });
    // The tenth swap is frame 9's, unless some were skipped.
    let planted = 9..=9 + FRAMES - outcome.count("shown");
    assert!(frames.any(|(frame, by)| planted.contains(&frame) && by > 900), "{worst}");
}

#[test]
fn a_late_frame_is_reported_on_x11() {
    isolated(|| {
        let _xvfb = Xvfb::start().exported();
        assert_the_planted_frame_is_reported();
    });
}

#[test]
fn a_late_frame_is_reported_on_wayland() {
    isolated(|| {
        let _weston = Weston::start().exported();
        assert_the_planted_frame_is_reported();
    });
}

#[test]
fn no_two_frames_are_given_the_same_refresh() {
    isolated(|| {
        let (_xvfb, start) = (Xvfb::start().exported(), Instant::now());
        let outcome = play_with("SLOW_SCREEN");
        let refreshes = start.elapsed().as_millis() as u64 / 200 + 2;
        assert!((2..=refreshes).contains(&outcome.count("shown")));
        assert!(outcome.line("late").contains("at 5.00 Hz"));
        assert_eq!(outcome.count("played"), FRAMES);
    });
}

#[test]
fn the_video_plays_without_a_frame_clock() {
    isolated(|| {
        let _weston = Weston::start().exported();
        let outcome = play_with("NO_CLOCK");
        assert!(outcome.line("late").starts_with("not known") && outcome.count("shown") > 1);
        assert_eq!(outcome.count("played"), FRAMES);
    });
}
