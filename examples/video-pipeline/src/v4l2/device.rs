//! Finds a decoder, and hears its news.

use std::ffi::CStr;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::path::Path;
use std::time::Instant;

use anyhow::{Context as _, Result, bail, ensure};
use rustix::event::{PollFd, PollFlags, poll};
use rustix::fs::{Mode, OFlags};
use rustix::io::{Errno, retry_on_intr};

use super::sys::{self, *};
use crate::devices;
use crate::video::Header;

/// An open memory-to-memory device.
pub struct Device {
    descriptor: OwnedFd,
    /// Its driver and path.
    pub name: String,
    /// Which of V4L2's two sets of structures it uses.
    pub(super) multiplanar: bool,
}

impl Device {
    /// The first device that takes the codec of `header`.
    pub fn find(header: &Header) -> Result<Self> {
        let mut obstacle = String::new();
        for path in devices::numbered("/dev", "video") {
            match Self::open(&path) {
                Ok(Some(device)) if device.lists(device.input(), header.fourcc) => {
                    let type_ = V4L2_EVENT_SOURCE_CHANGE;
                    let mut news = v4l2_event_subscription { type_, ..Default::default() };
                    sys::subscribe_event(&device, &mut news).context("VIDIOC_SUBSCRIBE_EVENT")?;
                    return Ok(device);
                }
                Ok(_) => {}
                Err(error) => obstacle = format!("; cannot open {}: {error}", path.display()),
            }
        }
        bail!("no V4L2 device decodes {}{obstacle}", header.codec)
    }

    /// Returns `None` for another kind of device, such as a camera.
    fn open(path: &Path) -> Result<Option<Self>> {
        let flags = OFlags::RDWR | OFlags::NONBLOCK | OFlags::CLOEXEC;
        let descriptor = rustix::fs::open(path, flags, Mode::empty())?;
        let mut about = v4l2_capability::default();
        sys::querycap(&descriptor, &mut about)?;
        let driver = CStr::from_bytes_until_nul(&about.driver)?.to_string_lossy();
        let name = format!("{driver} on {}", path.display());
        let multiplanar = about.device_caps & V4L2_CAP_VIDEO_M2M_MPLANE != 0;
        let suits = multiplanar || about.device_caps & V4L2_CAP_VIDEO_M2M != 0;
        Ok(suits.then_some(Self { descriptor, name, multiplanar }))
    }

    /// The queue that compressed frames go into, which V4L2 calls the output.
    pub(super) fn input(&self) -> v4l2_buf_type {
        if self.multiplanar {
            V4L2_BUF_TYPE_VIDEO_OUTPUT_MPLANE
        } else {
            V4L2_BUF_TYPE_VIDEO_OUTPUT
        }
    }

    /// The queue that decoded frames come out of.
    pub(super) fn capture(&self) -> v4l2_buf_type {
        if self.multiplanar {
            V4L2_BUF_TYPE_VIDEO_CAPTURE_MPLANE
        } else {
            V4L2_BUF_TYPE_VIDEO_CAPTURE
        }
    }

    /// Whether a queue has a format.
    pub(super) fn lists(&self, queue: v4l2_buf_type, fourcc: [u8; 4]) -> bool {
        let format = |index| {
            let mut entry = v4l2_fmtdesc { index, type_: queue, ..Default::default() };
            sys::enum_fmt(self, &mut entry).ok().map(|()| entry.pixelformat.to_le_bytes())
        };
        (0..).map_while(format).any(|listed| listed == fourcc)
    }

    /// Whether the device has found frames of a new size or format, since the last call.
    pub fn source_changed(&self) -> Result<bool> {
        match sys::dqevent(self, &mut v4l2_event::default()) {
            Err(Errno::NOENT) => Ok(false),
            outcome => outcome.map(|()| true).context("VIDIOC_DQEVENT"),
        }
    }

    /// Blocks until the device has a frame, room or news.
    pub fn poll(&self, deadline: Instant) -> Result<()> {
        let mut watched = [PollFd::new(self, PollFlags::IN | PollFlags::OUT | PollFlags::PRI)];
        let left = deadline.saturating_duration_since(Instant::now());
        let timeout = left.try_into()?;
        let ready = retry_on_intr(|| poll(&mut watched, Some(&timeout)))?;
        ensure!(ready > 0 && !left.is_zero(), "it has found no frame in time");
        // That is how a device says that it has nothing left to work on.
        ensure!(watched[0].revents() != PollFlags::ERR, "it has found no frame");
        Ok(())
    }
}

impl AsFd for Device {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.descriptor.as_fd()
    }
}
