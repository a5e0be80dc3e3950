//! Fences: syncs that the driver signals.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use baton_khronos::egl::{self, types::EGLenum};
use baton_timeline::diagnostics::{self, Blocked};
use baton_timeline::helpers::{self, Place};
use baton_timeline::{Deadline, Feed, Source, Timeline};

use super::SyncType;
use super::driver_sync::DriverSync;
use crate::attribs::Attribs;
use crate::debug::flushes::{Flushes, Mark};
use crate::display::Display;
use crate::error::{Error, Result};
use crate::thread;

/// Nothing can interrupt a wait in the driver, so this is how long `eglTerminate` may have to wait.
const LONGEST_WAIT: Duration = Duration::from_millis(50);

pub const FENCE: SyncType = SyncType {
    token: egl::SYNC_FENCE,
    condition: Some(egl::SYNC_PRIOR_COMMANDS_COMPLETE),
    destroy_releases: false,
    create: |display, attribs| create(display, egl::SYNC_FENCE, attribs),
    unsignal,
};

pub const NATIVE_FENCE: SyncType = SyncType {
    token: egl::SYNC_NATIVE_FENCE_ANDROID,
    create: |display, attribs| create(display, egl::SYNC_NATIVE_FENCE_ANDROID, attribs),
    ..FENCE
};

/// One context's commands.
#[derive(Default)]
pub struct Stream {
    /// Counts the fences, which complete in that order.
    fences: AtomicU64,
    pub flushes: Flushes,
}

/// A driver's sync as the source of a timeline.
pub struct Fence {
    sync: Arc<DriverSync>,
    stream: Arc<Stream>,
    position: u64,
    /// Kept only for diagnostics.
    mark: Option<Mark>,
}

impl Fence {
    /// A source for a sync whose place in any command stream is not known.
    pub fn unordered(sync: Arc<DriverSync>) -> Arc<dyn Source> {
        Arc::new(Self { sync, stream: Arc::default(), position: 0, mark: None })
    }

    fn wait(&self, feed: &Feed, time: Duration) {
        match self.sync.wait(time.as_nanos() as u64) {
            Ok(true) => feed.report(true),
            Ok(false) => {}
            Err(_) => feed.fail(),
        }
    }
}

impl Source for Fence {
    fn refresh(&self, feed: &Feed) {
        self.wait(feed, Duration::ZERO);
    }

    fn follow(self: Arc<Self>, feed: Feed) {
        let place = Place { sequence: Arc::as_ptr(&self.stream) as usize, position: self.position };
        helpers::follow(feed, place, move |end| {
            self.wait(&feed, end.remaining_up_to(LONGEST_WAIT))
        });
    }

    fn block(&self, feed: &Feed, seen: u64, deadline: Deadline) -> bool {
        // This may already be the successor of the fence that the waiter came for.
        if !feed.has_signaled_since(seen) {
            self.wait(feed, deadline.remaining_up_to(LONGEST_WAIT));
        }
        true
    }

    fn obstacle(&self) -> Option<String> {
        self.mark.as_ref()?.obstacle()
    }
}

/// The driver's sync behind a timeline, if there is one.
pub fn driver_sync(timeline: &Timeline) -> Option<Arc<DriverSync>> {
    timeline.source::<Fence>().map(|fence| fence.sync.clone())
}

/// Catches up with a driver that may have made its sync unsignaled again.
pub fn look_again(timeline: &Timeline) {
    if timeline.is_signaled()
        && let Some(sync) = driver_sync(timeline)
        && matches!(sync.wait(0), Ok(false))
    {
        start_over(timeline, sync);
    }
}

/// Follows a sync that the driver has made unsignaled again.
pub fn start_over(timeline: &Timeline, sync: Arc<DriverSync>) {
    // A refusal means that the timeline is unsignaled, and so follows the sync already.
    let _ = timeline.rearm(Some(Fence::unordered(sync)));
}

/// Makes the current context, which is on `display`, wait for a fence without blocking the thread.
pub fn wait_in_driver(timeline: &Timeline, display: &Display) -> bool {
    let sync = driver_sync(timeline).filter(|sync| std::ptr::eq(sync.session.display, display));
    sync.is_some_and(|sync| {
        // Some drivers block here all the same.
        let _blocked = Blocked::on_timeline(timeline);
        sync.server_wait()
    })
}

/// Puts a fence into the current context's command stream. `None` means that it has completed.
pub fn insert(
    display: &Display,
    token: EGLenum,
    attribs: &Attribs,
) -> Result<Option<Arc<dyn Source>>> {
    let context =
        thread::context().filter(|context| std::ptr::eq(context.session.display, display));
    let context = context.ok_or(Error::NO_CONTEXT)?;
    let session = display.session()?;
    if !session.driver_has_1_5() && !session.driver_has("EGL_KHR_fence_sync") {
        let finish = display.driver.egl.glFinish.ok_or(Error::NO_CONTEXT)?;
        // SAFETY: a context of this driver is current.
        unsafe { finish() };
        return Ok(None);
    }
    let sync = Arc::new(DriverSync::create(&session, token, attribs)?);
    if !attribs.is_empty() {
        // It stands for a descriptor from elsewhere.
        return Ok(Some(Fence::unordered(sync)));
    }
    let stream = context.stream.clone();
    let mark = diagnostics::is_on().then(|| Mark::new(&context)).flatten();
    Ok(Some(Arc::new(Fence { sync, position: stream.fences.fetch_add(1, Relaxed), stream, mark })))
}

/// Takes the attributes that the driver needs, and refuses any that this type does not have.
fn checked(token: EGLenum, mut attribs: Attribs) -> Result<Attribs> {
    let for_driver = attribs.clone();
    let descriptor = match token {
        egl::SYNC_NATIVE_FENCE_ANDROID => attribs.take(egl::SYNC_NATIVE_FENCE_FD_ANDROID),
        _ => None,
    };
    attribs.finish()?;
    Ok(if descriptor.is_some_and(|descriptor| descriptor != -1) { for_driver } else { attribs })
}

fn create(display: &Display, token: EGLenum, mut attribs: Attribs) -> Result<Timeline> {
    let has_status = attribs.pairs().iter().any(|pair| pair.0 == egl::SYNC_STATUS as isize);
    let signaled = attribs.take_signaled()?;
    let attribs = checked(token, attribs)?;
    if has_status {
        // EGL_EXT_sync_reuse: a sync that is made from a descriptor has the descriptor's status.
        attribs.finish()?;
    }
    let source = if signaled { None } else { insert(display, token, &attribs)? };
    match source {
        Some(source) => Timeline::with_source(display.owner(), token, source),
        None => Timeline::new(display.owner(), token, true),
    }
    .ok_or(Error::NO_ROOM)
}

fn unsignal(display: &'static Display, timeline: &Timeline, attribs: Attribs) -> Result<()> {
    let attribs = checked(timeline.kind(), attribs)?;
    if !timeline.is_signaled() {
        return Err(Error::UNSIGNALED);
    }
    let source = insert(display, timeline.kind(), &attribs)?;
    let has_completed = source.is_none();
    timeline.rearm(source).map_err(|_| Error::UNSIGNALED)?;
    if has_completed {
        timeline.set(true);
    }
    Ok(())
}
