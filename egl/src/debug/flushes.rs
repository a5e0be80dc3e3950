//! Fences that cannot signal, because their context has not been flushed.

use std::sync::{Arc, Mutex, Weak};

use baton_process::lock;
use baton_timeline::Timeline;

use super::gl_functions;
use crate::state::context::{Context, Mark};
use crate::state::current;
use crate::state::session::Session;
use crate::sync::fence::Fence;

const LIKELY: &str = "likely cause: the program never flushed the fence's context after making it \
    (no glFlush, glFinish, swap, eglMakeCurrent or wait with the flush bit)";
const POSSIBLE: &str = "possible cause: Baton saw no flush of the fence's context after it was \
    made, but does not see calls that are linked straight to this driver's GL library";

/// A fence of a driver that may hold it back until a flush.
#[derive(Clone)]
pub struct Unflushed {
    mark: Mark,
    cause: &'static str,
}

/// A share group's last server wait for such a fence: who made it, and for what.
#[derive(Default)]
struct ServerWait(Mutex<Option<(Weak<Context>, String, Unflushed)>>);

impl Unflushed {
    /// Mesa flushes as it makes a fence, or at the latest in a wait that depends on it. Another driver
    /// may also flush when it likes, but nothing obliges it to.
    pub fn new(session: &Session, mark: Mark) -> Option<Self> {
        let cause = if gl_functions::sees_every_flush(session.driver) { LIKELY } else { POSSIBLE };
        (!session.driver_has("EGL_MESA_query_driver")).then_some(Self { mark, cause })
    }

    pub fn of(timeline: &Timeline) -> Option<Self> {
        let fence = timeline.source::<Fence>()?;
        Self::new(&fence.sync.session, fence.mark.clone()?)
    }

    /// The line for a stall report, unless there has been a flush by now.
    pub fn cause(&self) -> Option<String> {
        (!self.mark.is_flushed()).then(|| self.cause.into())
    }

    /// Notes that the current context waits for this fence. The driver may block in any later call.
    pub fn note_server_wait(self, name: String) {
        if let Some(context) = current::record().filter(|_| !self.mark.is_flushed()) {
            let wait = (Arc::downgrade(&context), name, self);
            *lock(&context.gl.shared::<ServerWait>().0) = Some(wait);
        }
    }
}

/// [`Unflushed::note_server_wait`] for a sync of Baton's. With diagnostics off this is one branch.
#[inline]
pub fn note_server_wait(timeline: &Timeline) {
    if baton_diagnostics::is_on()
        && let Some(fence) = Unflushed::of(timeline)
    {
        fence.note_server_wait(format!("fence {:#x}", timeline.handle()));
    }
}

/// What may hold up the current context's calls.
pub fn obstacle_of_context() -> Option<impl Fn() -> Option<String> + Send + Sync> {
    let context = current::record()?;
    let (waiter, name, fence) = lock(&context.gl.shared::<ServerWait>().0).clone()?;
    (waiter.as_ptr() == Arc::as_ptr(&context))
        .then_some(move || Some(format!("after a server wait for {name}, {}", fence.cause()?)))
}
