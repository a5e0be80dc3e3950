//! Waiting for several syncs at once.

use std::time::Duration;

use baton_khronos::baton::SYNC_WAIT_ALL_BIT;
use baton_khronos::egl::types::EGLint;

use crate::handle::{FLUSH, nanoseconds};
use crate::{Display, EglSync, Result};

impl Display {
    /// Waits for any of 1 to 1,024 syncs of this display, and returns the position of the first
    /// that has signaled. Otherwise it is like [`EglSync::wait`].
    pub fn wait_any<'a>(
        &self,
        syncs: impl IntoIterator<Item = &'a EglSync>,
        timeout: Duration,
    ) -> Result<usize> {
        self.wait(syncs, FLUSH, timeout)
    }

    /// Waits until each of 1 to 1,024 syncs of this display has been signaled, though not
    /// necessarily all at one moment. Otherwise it is like [`EglSync::wait`].
    pub fn wait_all<'a>(
        &self,
        syncs: impl IntoIterator<Item = &'a EglSync>,
        timeout: Duration,
    ) -> Result<()> {
        self.wait(syncs, FLUSH | SYNC_WAIT_ALL_BIT, timeout).map(drop)
    }

    fn wait<'a>(
        &self,
        syncs: impl IntoIterator<Item = &'a EglSync>,
        flags: EGLint,
        timeout: Duration,
    ) -> Result<usize> {
        let handles: Vec<_> = syncs.into_iter().map(|sync| sync.as_raw().cast_const()).collect();
        let count = EGLint::try_from(handles.len()).unwrap_or(EGLint::MAX);
        let (wait, timeout, mut index) = (self.library.wait_many, nanoseconds(timeout), 0);
        // SAFETY: there are at least `count` handles, and `index` is a local.
        let status =
            unsafe { wait(self.as_raw(), count, handles.as_ptr(), flags, timeout, &mut index) };
        self.library.check_wait(status).map(|()| index as usize)
    }
}
