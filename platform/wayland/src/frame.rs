//! A frame callback as a source.

use std::sync::{Arc, Weak};

use baton_timeline::{Deadline, Feed, Source};

use crate::reader::Reader;

/// Tells the reader how much attention a request's `listener` needs.
pub(crate) struct Frame {
    pub listener: Arc<dyn Source>,
    /// Gone with the last window, whose end has answered the listener.
    pub reader: Weak<Reader>,
}

impl Source for Frame {
    fn refresh(&self, feed: &Feed) {
        if let Some(reader) = self.reader.upgrade() {
            reader.callbacks.catch_up();
        }
        self.listener.refresh(feed);
    }

    fn follow(self: Arc<Self>, feed: Feed) {
        self.listener.clone().follow(feed);
        if let Some(reader) = self.reader.upgrade() {
            reader.attend_to(feed);
        }
    }

    fn block(&self, feed: &Feed, seen: u64, deadline: Deadline) -> bool {
        let sleep = || self.listener.block(feed, seen, deadline);
        self.reader.upgrade().is_some_and(|reader| reader.attend_during(sleep))
    }

    fn obstacle(&self) -> Option<String> {
        Some("possible cause: the window is hidden, or no swap has followed the arming".into())
    }

    fn detach(&self) {
        self.listener.detach();
    }
}
