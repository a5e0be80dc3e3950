//! What a source waits for, and how far it has come.

use std::io;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use baton_events::Readiness;
use rustix::event::{EventfdFlags, eventfd};

use crate::objects::descriptor::{self, Status};
use crate::objects::dma_buf;
use crate::objects::sync_file::SyncFile;
use crate::objects::syncobj::Point;

/// What the application has named. It lasts through each re-arming.
pub enum Origin {
    SyncFile(Arc<SyncFile>),
    /// A driver's fence. EGL_ANDROID_native_fence_sync knows no errors: one with an error is signaled.
    NativeFence(Arc<SyncFile>),
    Descriptor(OwnedFd, Readiness),
    Point(Point),
}

/// One arming of an origin. As soon as there is a kernel fence, only that counts.
pub struct Target {
    pub origin: Arc<Origin>,
    fence: OnceLock<Arc<SyncFile>>,
    /// Readable once a point is submitted. It is made for the first sleep, if the kernel can.
    submission: OnceLock<Option<OwnedFd>>,
}

impl Target {
    pub fn new(origin: Arc<Origin>) -> Self {
        let fence = match &*origin {
            Origin::SyncFile(fence) | Origin::NativeFence(fence) => Some(fence.clone()),
            Origin::Descriptor(file, readiness) => {
                dma_buf::fences(file.as_fd(), *readiness).map(Arc::new)
            }
            Origin::Point(_) => None,
        };
        let fence = fence.map(OnceLock::from).unwrap_or_default();
        let target = Self { origin, fence, submission: OnceLock::new() };
        // A syncobj forgets a fence, and so its error, some time after the signal.
        let _ = target.fence();
        target
    }

    /// The kernel fence, if there is one by now. Fails if descriptors have run out.
    pub fn fence(&self) -> io::Result<Option<&Arc<SyncFile>>> {
        if let (None, Origin::Point(point)) = (self.fence.get(), &*self.origin)
            && point.is_submitted()
        {
            let _ = self.fence.set(Arc::new(point.fence()?));
        }
        Ok(self.fence.get())
    }

    /// Whether the application can make it pending again, by reading or writing.
    pub fn can_be_drained(&self) -> bool {
        matches!(*self.origin, Origin::Descriptor(..)) && self.fence.get().is_none()
    }

    pub fn status(&self) -> Status {
        match (self.fence(), &*self.origin) {
            (_, Origin::NativeFence(fence)) => descriptor::status(fence, Readiness::Readable),
            (Ok(Some(fence)), _) => fence.status(),
            (_, Origin::Descriptor(file, readiness)) => descriptor::status(file, *readiness),
            (Err(_), Origin::Point(point)) if point.signals_within(Duration::ZERO) => Status::Ready,
            _ => Status::Pending,
        }
    }

    /// What to sleep on until the status may have changed.
    pub fn awaited(&self) -> Awaited<'_> {
        match (self.fence(), &*self.origin) {
            (Ok(Some(fence)), _) | (_, Origin::SyncFile(fence) | Origin::NativeFence(fence)) => {
                Awaited::Descriptor(fence.as_fd(), Readiness::Readable)
            }
            (_, Origin::Descriptor(file, readiness)) => {
                Awaited::Descriptor(file.as_fd(), *readiness)
            }
            (Ok(None), Origin::Point(point)) => match self.submission(point) {
                Some(ready) => Awaited::Descriptor(ready, Readiness::Readable),
                None => Awaited::Call(point),
            },
            (Err(_), Origin::Point(point)) => Awaited::Call(point),
        }
    }

    fn submission(&self, point: &Point) -> Option<BorrowedFd<'_>> {
        let make = || {
            let ready = eventfd(0, EventfdFlags::CLOEXEC | EventfdFlags::NONBLOCK).ok()?;
            point.announce_submission(ready.as_fd()).ok().map(|()| ready)
        };
        let ready = self.submission.get_or_init(make).as_ref()?.as_fd();
        // The syncobj may have been reset since. If not, the kernel signals again at once.
        if rustix::io::read(ready, &mut [0; 8]).is_ok() {
            point.announce_submission(ready).ok()?;
        }
        Some(ready)
    }

    pub fn obstacle(&self) -> Option<String> {
        match (self.fence().ok()?, &*self.origin) {
            (Some(fence), _) => fence.obstacle(),
            (None, Origin::Descriptor(file, readiness)) => {
                Some(descriptor::obstacle(file.as_fd(), *readiness))
            }
            (None, Origin::Point(point)) => point.obstacle(),
            (None, _) => None,
        }
    }
}

pub enum Awaited<'a> {
    Descriptor(BorrowedFd<'a>, Readiness),
    /// No descriptor can be had for it, so only a blocking call is left.
    Call(&'a Point),
}
