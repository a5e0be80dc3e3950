//! Reads a trace by the rules of its format.

use std::collections::HashMap;
use std::fs;
use std::path::{Path, PathBuf};

use baton_tests::{scratch, set_env};
use serde_json::Value;

pub struct Trace {
    events: Vec<Value>,
    /// The last name of each thread.
    tracks: HashMap<Value, String>,
}

#[derive(Clone, Debug)]
pub struct Slice {
    pub name: String,
    /// The name of its track.
    pub track: String,
    /// `None` if the slice is still open.
    pub result: Option<String>,
    pub arguments: Value,
    /// In microseconds.
    pub span: (f64, f64),
    thread: Value,
}

pub fn own_path() -> PathBuf {
    scratch().join("trace.json")
}

/// Call this before the first EGL call.
pub fn start_tracing() {
    set_env("BATON_TRACE", own_path());
}

fn text(value: &Value) -> String {
    value.as_str().unwrap_or_default().to_owned()
}

fn time(event: &Value) -> f64 {
    event["ts"].as_f64().unwrap()
}

impl Trace {
    pub fn own() -> Self {
        Self::read(&own_path())
    }

    pub fn read(path: &Path) -> Self {
        let text = fs::read_to_string(path).unwrap();
        // The format lets a trace end without its bracket.
        let whole = format!("{}]", text.trim_end().trim_end_matches(']'));
        let events: Vec<Value> = serde_json::from_str(&whole).expect("the trace is a JSON array");
        let names = events.iter().filter(|event| event["name"] == "thread_name");
        let tracks = names.map(|name| (name["tid"].clone(), self::text(&name["args"]["name"])));
        Self { tracks: tracks.collect(), events }
    }

    /// The name of each process.
    pub fn processes(&self) -> Vec<String> {
        let names = self.events("M").filter(|event| event["name"] == "process_name");
        names.map(|event| text(&event["args"]["name"])).collect()
    }

    pub fn events(&self, phase: &'static str) -> impl Iterator<Item = &Value> {
        self.events.iter().filter(move |event| event["ph"] == phase)
    }

    fn slice(&self, event: &Value, end: f64, result: Option<String>) -> Slice {
        let thread = event["tid"].clone();
        let track = self.tracks.get(&thread).expect("a named track").clone();
        let (name, arguments) = (text(&event["name"]), event["args"].clone());
        Slice { name, track, result, arguments, thread, span: (time(event), end) }
    }

    /// Every wait, in the order of their beginnings.
    pub fn waits(&self) -> Vec<Slice> {
        let mut waits: Vec<Slice> = Vec::new();
        for event in &self.events {
            if event["ph"] == "B" {
                waits.push(self.slice(event, f64::INFINITY, None));
            } else if event["ph"] == "E" {
                let is_open =
                    |wait: &&mut Slice| wait.thread == event["tid"] && wait.result.is_none();
                let wait = waits.iter_mut().rfind(is_open).expect("an end has its beginning");
                (wait.span.1, wait.result) = (time(event), Some(text(&event["args"]["result"])));
            }
        }
        waits
    }

    /// The slices that are not waits.
    pub fn marks(&self) -> Vec<Slice> {
        let end = |event: &Value| time(event) + event["dur"].as_f64().unwrap();
        self.events("X").map(|event| self.slice(event, end(event), None)).collect()
    }

    /// Each arrow as "track: slice -> track: slice", sorted.
    pub fn arrows(&self) -> Vec<String> {
        let (marks, waits) = (self.marks(), self.waits());
        let around = |slices: &[Slice], end: &Value| {
            let encloses = |slice: &&Slice| {
                slice.thread == end["tid"] && (slice.span.0..=slice.span.1).contains(&time(end))
            };
            let slice = slices.iter().rfind(encloses).expect("an arrow's end lies in a slice");
            format!("{}: {}", slice.track, slice.name)
        };
        let arrow = |tail: &Value| {
            let head = self.events("f").find(|head| head["id"] == tail["id"]).unwrap();
            assert!(time(tail) < time(head), "an arrow points back in time");
            format!("{} -> {}", around(&marks, tail), around(&waits, head))
        };
        let mut arrows: Vec<_> = self.events("s").map(arrow).collect();
        arrows.sort();
        arrows
    }
}
