//! Baton's record of each context.

use std::collections::HashMap;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use baton_events::workers::Place;
use baton_khronos::egl::types::EGLContext;
use baton_process::lock;

use super::gate::Gate;
use super::session::{Session, SessionData};

/// It lasts until the context is destroyed and no longer current.
pub struct Context {
    pub session: Arc<Session>,
    pub stream: Arc<Stream>,
    pub gate: Gate,
    pub gl: Arc<baton_gl_interop::Context>,
}

/// One context's commands. Only the thread on which the context is current adds to the counts.
#[derive(Default)]
pub struct Stream {
    marks: AtomicU64,
    flushes: AtomicU64,
}

/// A place in a context's commands, such as a fence has.
#[derive(Clone)]
pub struct Mark {
    stream: Arc<Stream>,
    position: u64,
    flushes: u64,
}

impl Stream {
    /// The present end of the commands.
    pub fn mark(self: &Arc<Self>) -> Mark {
        let (position, flushes) = (self.marks.fetch_add(1, Relaxed), self.flushes.load(Relaxed));
        Mark { stream: self.clone(), position, flushes }
    }

    #[inline]
    pub fn note_flush(&self) {
        self.flushes.store(self.flushes.load(Relaxed) + 1, Relaxed);
    }
}

impl Mark {
    /// The driver reaches the marks of one context in the order in which they were made.
    pub fn place(&self) -> Place {
        Place { sequence: Arc::as_ptr(&self.stream) as usize, position: self.position }
    }

    /// Whether Baton has seen a flush of the context since.
    pub fn is_flushed(&self) -> bool {
        self.stream.flushes.load(Relaxed) != self.flushes
    }
}

/// A session's contexts, by the driver's handle.
#[derive(Default)]
pub struct Contexts(Mutex<HashMap<usize, Arc<Context>>>);

impl SessionData for Contexts {
    fn end(&self) {
        let contexts: Vec<_> = lock(&self.0).values().cloned().collect();
        contexts.iter().for_each(|context| context.gate.lift());
    }
}

impl Contexts {
    /// Takes the place of any old record at this address.
    pub fn insert(&self, handle: EGLContext, context: Arc<Context>) {
        let replaced = lock(&self.0).insert(handle as usize, context);
        drop(replaced);
    }

    pub fn get(&self, handle: EGLContext) -> Option<Arc<Context>> {
        lock(&self.0).get(&(handle as usize)).cloned()
    }

    pub fn remove(&self, handle: EGLContext) -> Option<Arc<Context>> {
        lock(&self.0).remove(&(handle as usize))
    }
}
