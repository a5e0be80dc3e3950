//! Baton's record of each context.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use baton_khronos::egl::types::EGLContext;
use baton_timeline::lock;

use crate::gl;
use crate::session::Session;
use crate::sync::fence::Stream;

/// It lasts until the context is destroyed and no longer current.
pub struct Context {
    pub session: Arc<Session>,
    /// The order of the context's fences.
    pub stream: Arc<Stream>,
    pub gl: gl::State,
}

/// A session's contexts, by the driver's handle.
#[derive(Default)]
pub struct Contexts(Mutex<HashMap<usize, Arc<Context>>>);

impl Contexts {
    /// Records a context that shares objects with `share`, in place of any old one at its address.
    pub fn create(
        &self,
        session: &Arc<Session>,
        handle: EGLContext,
        share: Option<&Context>,
    ) -> Arc<Context> {
        let gl = gl::State::new(session, share.map(|share| &share.gl));
        let context = Arc::new(Context { session: session.clone(), stream: Arc::default(), gl });
        self.insert(handle, context.clone());
        context
    }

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
