//! The driver's syncs as sources.

use std::any::Any;
use std::sync::Arc;
use std::time::Duration;

use baton_diagnostics::Blocked;
use baton_events::workers::{self, Place};
use baton_kernel::KernelSource;
use baton_khronos::egl::{self, types::*};
use baton_timeline::{Deadline, Feed, Source, Timeline};

use super::driver_calls;
use super::driver_sync::DriverSync;
use super::native_fence::NativeFence;
use crate::base::attribs::Attribs;
use crate::base::error::{Error, Result};
use crate::state::context::Mark;
use crate::state::display::Display;
use crate::state::{current, thread};

/// Nothing can interrupt a wait in the driver, so this is how long `eglTerminate` may have to wait.
const LONGEST_WAIT: Duration = Duration::from_millis(50);
const POLL_TIME: Duration = Duration::from_millis(1);

/// A driver's sync as the source of a timeline.
pub struct Fence {
    pub sync: Arc<DriverSync>,
    /// Its place in a context's commands, if that is known.
    pub mark: Option<Mark>,
    pub native: NativeFence,
}

impl Fence {
    /// A source for a sync whose place in any command stream is not known.
    pub fn unordered(sync: Arc<DriverSync>) -> Arc<dyn Source> {
        Arc::new(Self { sync, mark: None, native: NativeFence::default() })
    }

    /// The kernel's source for a native fence, if that can be had at no cost to the driver.
    pub fn in_kernel(&self) -> Option<Arc<KernelSource>> {
        self.native.take(&self.sync)
    }

    /// The same, for an application that has asked to pass the fence on.
    pub fn export(&self) -> Option<Arc<KernelSource>> {
        self.native.set_at_hand();
        self.in_kernel()
    }

    fn wait(&self, feed: &Feed, time: Duration) {
        let waited = match self.sync.wait(0, time.as_nanos() as u64) {
            // The refusal is about this thread, which may be one of Baton's, and not about the fence.
            Err(Error { code: egl::BAD_MATCH | egl::BAD_CONTEXT | egl::BAD_ACCESS, .. }) => {
                self.poll(time)
            }
            waited => waited,
        };
        match waited {
            Ok(true) => feed.report(true),
            Ok(false) => {}
            // `eglTerminate` is about to release the waiters.
            Err(_) if self.sync.session.has_ended() => feed.report(true),
            Err(_) => feed.fail(),
        }
    }

    /// One step of a wait that is made of status queries.
    fn poll(&self, time: Duration) -> Result<bool> {
        let is_signaled = self.sync.status()?;
        if !is_signaled {
            std::thread::sleep(time.min(POLL_TIME));
        }
        Ok(is_signaled)
    }
}

impl Source for Fence {
    fn refresh(&self, feed: &Feed) {
        match self.native.taken() {
            Some(source) => source.refresh(feed),
            None => self.wait(feed, Duration::ZERO),
        }
    }

    fn follow(self: Arc<Self>, feed: Feed) {
        if let Some(source) = self.in_kernel() {
            return source.follow(feed);
        }
        let place = match &self.mark {
            Some(mark) => mark.place(),
            None => Place { sequence: Arc::as_ptr(&self) as usize, position: 0 },
        };
        workers::follow(feed, place, move |end| {
            self.wait(&feed, end.remaining_up_to(LONGEST_WAIT))
        });
    }

    fn block(&self, feed: &Feed, seen: u64, deadline: Deadline) -> bool {
        // This may already be the successor of the fence that the waiter came for.
        if !feed.has_signaled_since(seen)
            && !self.in_kernel().is_some_and(|source| source.block(feed, seen, deadline))
        {
            self.wait(feed, deadline.remaining_up_to(LONGEST_WAIT));
        }
        true
    }

    fn obstacle(&self) -> Option<String> {
        self.in_kernel()?.obstacle()
    }

    fn detach(&self) {
        if let Some(source) = self.native.taken() {
            source.detach();
        }
    }
}

/// If `source` is a fence, makes the first step of a wait with the application's `flags`, which the
/// driver may need in order to submit it. Returns whether the fence is signaled.
pub fn wait_with_flags(source: &dyn Source, feed: &Feed, flags: EGLint, end: Deadline) -> bool {
    let Some(fence) = (source as &dyn Any).downcast_ref::<Fence>() else {
        return false;
    };
    let longest = if fence.native.is_known() { Duration::ZERO } else { LONGEST_WAIT };
    let time = end.remaining_up_to(longest).as_nanos() as u64;
    // An error may be about the flags. One about the fence comes again in the next step.
    let is_signaled = matches!(fence.sync.wait(flags, time), Ok(true));
    if is_signaled {
        feed.report(true);
    }
    is_signaled
}

/// The driver's sync behind a timeline, if there is one.
pub fn driver_sync(timeline: &Timeline) -> Option<Arc<DriverSync>> {
    timeline.source::<Fence>().map(|fence| fence.sync.clone())
}

/// The status, for the application's query. Some drivers submit a fence only when they get one.
pub fn is_signaled(timeline: &Timeline) -> bool {
    if timeline.is_signaled() {
        return true;
    }
    // The second look is for the timeline, so that no later call finds it unsignaled.
    driver_sync(timeline).is_some_and(|sync| matches!(sync.status(), Ok(true)))
        && timeline.is_signaled()
}

/// Catches up with a driver that may have made its sync unsignaled again.
pub fn look_again(timeline: &Timeline) {
    if timeline.is_signaled()
        && let Some(sync) = driver_sync(timeline)
        && matches!(sync.wait(0, 0), Ok(false))
    {
        start_over(timeline, sync);
    }
}

/// Follows a sync that the driver has made unsignaled again.
pub fn start_over(timeline: &Timeline, sync: Arc<DriverSync>) {
    // A refusal means that the timeline is unsignaled, and so follows the sync already.
    let _ = timeline.rearm(Some(Fence::unordered(sync)));
}

/// Makes the current context wait for a fence without blocking the thread, if the driver will.
pub fn wait_in_driver(timeline: &Timeline, flags: EGLint) -> bool {
    let Some(sync) = driver_sync(timeline) else {
        return false;
    };
    // The driver may have a context that Baton does not know of, such as one of OpenVG.
    thread::current().is_none_or(|current| current.display == sync.session.handle())
        // Some drivers block here all the same.
        && timeline.wait_elsewhere(|| sync.server_wait(flags))
}

/// Has the driver make a fence for `command`, which it may refuse. `None` means that it has completed.
pub fn insert(
    command: &'static str,
    display: &Display,
    token: EGLenum,
    attribs: &Attribs,
) -> Result<Option<Arc<dyn Source>>> {
    pass_gate(command, attribs);
    // A fence with a descriptor or a condition does not keep to the order of the context's commands.
    let context = current::record().filter(|_| is_plain(token, attribs));
    // Mesa would put the fence into that other display's context.
    if context.as_ref().is_some_and(|context| context.session.handle() != display.handle()) {
        return Err(Error::NO_CONTEXT);
    }
    let session = display.session()?;
    let _blocked = Blocked::in_passing(command);
    if token == egl::SYNC_FENCE && !driver_calls::has_fences(&session) {
        attribs.finish()?;
        let finish = context.and(display.driver.egl.glFinish).ok_or(Error::NO_CONTEXT)?;
        // SAFETY: a context of this driver is current.
        unsafe { finish() };
        return Ok(None);
    }
    let sync = Arc::new(DriverSync::create(&session, token, attribs)?);
    let mark = context.map(|context| context.stream.mark());
    let native = NativeFence::default();
    if has_descriptor(attribs) {
        native.set_at_hand();
    }
    Ok(Some(Arc::new(Fence { sync, mark, native })))
}

/// Comes before the driver makes a sync, which is a command of the current context unless it is imported.
pub fn pass_gate(command: &str, attribs: &Attribs) {
    if !has_descriptor(attribs) {
        current::pass_gate(command);
    }
}

fn has_descriptor(attribs: &Attribs) -> bool {
    let descriptor = egl::SYNC_NATIVE_FENCE_FD_ANDROID as EGLAttrib;
    attribs.pairs().iter().any(|&(name, value)| name == descriptor && value >= 0)
}

/// Whether the list asks for no more than a fence after the current context's commands.
pub fn is_plain(token: EGLenum, attribs: &Attribs) -> bool {
    let no_descriptor = (egl::SYNC_NATIVE_FENCE_FD_ANDROID as EGLAttrib, -1);
    let is_native = token == egl::SYNC_NATIVE_FENCE_ANDROID;
    attribs.pairs().iter().all(|&pair| is_native && pair == no_descriptor)
}
