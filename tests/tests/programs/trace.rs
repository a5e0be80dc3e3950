//! Reads the frames out of `trace.json` in the scratch folder.

use std::fs;

use baton_tests::scratch;
use serde_json::Value;

/// A slice on a surface's track of frames.
#[derive(Debug, PartialEq)]
pub struct Frame {
    pub process: u64,
    pub name: String,
    pub seconds: f64,
    /// Empty unless the frame is late.
    pub cause: String,
}

/// The frames of every surface, or `None` while the file is missing or an event is half written.
pub fn frames() -> Option<Vec<Frame>> {
    let file = fs::read(scratch().join("trace.json")).ok()?;
    let events: Vec<Value> = serde_json::from_slice(&file).ok()?;
    let text = |value: &Value| value.as_str().unwrap_or_default().to_owned();
    let track = |event: &Value| (event["pid"].as_u64(), event["tid"].as_u64());
    let names_frames = |event: &&Value| text(&event["args"]["name"]).starts_with("frames of ");
    let tracks: Vec<_> = events.iter().filter(names_frames).map(track).collect();
    let slices = events.iter().filter(|event| event["ph"] == "X" && tracks.contains(&track(event)));
    let frames = slices.map(|event| Frame {
        process: event["pid"].as_u64().unwrap(),
        name: text(&event["name"]),
        seconds: event["dur"].as_f64().unwrap() / 1e6,
        cause: text(&event["args"]["cause"]),
    });
    Some(frames.collect())
}
