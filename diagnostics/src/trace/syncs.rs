//! The tracks of syncs that are polled for long, and of those that pile up.

use super::event::{argument, event};
use super::file;
use super::threads::{Name, new_id};
use crate::base::call::{Call, now};
use crate::base::settings::is_tracing;

/// The open slice of a sync that is being polled. A thread can poll several in turn, so this is
/// not on its track.
pub struct Polling {
    title: String,
    track: i32,
    id: String,
}

impl Polling {
    pub fn begin(name: &Name, first: &Call) -> Option<Self> {
        if !is_tracing() {
            return None;
        }
        let (title, track) = (format!("poll {}", name.short), first.thread.id);
        let id = format!(r#","id":"{:#x}""#, new_id());
        let rest = id.clone() + &argument("sync", &name.full);
        file::append(&event('b', &title, track, first.time, &rest));
        // As for a wait, this gives the slice its width if it never ends.
        file::append(&event('n', "still polling", track, now(), &id));
        Some(Self { title, track, id })
    }

    pub fn end(self, result: &str) {
        let rest = self.id + &argument("result", result);
        file::append(&event('e', &self.title, self.track, now(), &rest));
    }
}

/// A point on the graph of how many syncs of one `place` are alive.
pub fn count(place: &str, alive: u64) {
    if is_tracing() {
        let rest = format!(r#","args":{{"alive":{alive}}}"#);
        file::append(&event('C', place, std::process::id() as i32, now(), &rest));
    }
}
