//! Kernel fences that the test signals.

use std::os::fd::OwnedFd;

use baton_kernel::SwSync;

/// A [`SwSync`] whose calls must succeed.
pub struct SwTimeline(SwSync);

impl SwTimeline {
    /// A new timeline.
    pub fn open() -> Self {
        Self(SwSync::open().expect("sw_sync is on the board"))
    }

    /// A sync_file that signals when the timeline reaches `value`.
    pub fn fence(&self, value: u32) -> OwnedFd {
        self.0.fence(value).expect("a fence")
    }

    /// Adds 1 to the timeline's value.
    pub fn advance(&self) {
        self.0.advance().expect("sw_sync advances");
    }
}
