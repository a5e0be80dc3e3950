//! The tracks of surfaces: one for their frames, and one for when those reached the screen.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicI32, Ordering::Relaxed};
use std::time::Duration;

use super::event::{OUTSIDE, argument, naming, slice};
use super::file;
use crate::base::call::now;
use crate::base::settings::is_tracing;

/// One surface's two tracks.
pub struct Tracks {
    surface: String,
    frames: i32,
    has_screen: AtomicBool,
}

impl Tracks {
    pub fn new(surface: &str) -> Option<Self> {
        static NEXT: AtomicI32 = AtomicI32::new(OUTSIDE + 1);
        is_tracing().then(|| Self {
            surface: surface.into(),
            frames: NEXT.fetch_add(2, Relaxed),
            has_screen: false.into(),
        })
    }

    /// A frame that is late has a `cause`.
    pub fn frame(&self, number: u64, span: Range<Duration>, cause: Option<&str>) {
        if number == 1 {
            file::append(&naming(
                "thread_name",
                self.frames,
                &format!("frames of {}", self.surface),
            ));
        }
        let (name, rest) = match cause {
            Some(cause) => (format!("late frame {number}"), argument("cause", cause)),
            None => (format!("frame {number}"), String::new()),
        };
        file::append(&slice(&name, self.frames, span.start, span.end - span.start, &rest));
    }

    /// A frame with no `time` has been discarded.
    pub fn shown(&self, number: u64, time: Option<Duration>) {
        let track = self.frames + 1;
        if !self.has_screen.swap(true, Relaxed) {
            file::append(&naming("thread_name", track, &format!("screen of {}", self.surface)));
        }
        let name = format!("frame {number} {}", if time.is_some() { "shown" } else { "discarded" });
        file::append(&slice(&name, track, time.unwrap_or_else(now), Duration::ZERO, ""));
    }
}
