//! The functions of Baton's other extensions that these tests use.

use std::os::fd::{FromRawFd, OwnedFd};

use baton_tests::baton::{ClientWaitSyncs, DupSyncFd};
use baton_tests::egl::types::{EGLAttrib, EGLenum};
use baton_tests::*;
use rustix::event::{PollFd, PollFlags, Timespec, poll};

/// `eglUnsignalSyncEXT`.
pub fn rearm(sync: EglSync, pairs: &[(EGLenum, EGLAttrib)]) -> EglResult<()> {
    let (display, list) = (sync.display.raw(), attribs(pairs));
    // SAFETY: EGL checks the handles, and the list is terminated.
    checked(unsafe { egl().UnsignalSyncEXT(display, sync.raw(), list.as_ptr()) }).map(drop)
}

/// `eglClientWaitSyncsBATON` for any: the index, or `None` for a timeout.
pub fn wait_any(syncs: &[EglSync], timeout: u64) -> EglResult<Option<usize>> {
    let wait: ClientWaitSyncs = function("eglClientWaitSyncsBATON");
    let (handles, mut index) = (Vec::from_iter(syncs.iter().map(|sync| sync.raw())), -1);
    // SAFETY: the count is that of the handles, and the other pointer is to a local.
    checked(unsafe {
        wait(syncs[0].display.raw(), syncs.len() as _, handles.as_ptr(), 0, timeout, &mut index)
    })?;
    Ok(index.try_into().ok())
}

/// Calls `eglDupSyncFDBATON` or `eglExportSyncBATON`, which must succeed.
pub fn descriptor(name: &str, sync: EglSync) -> OwnedFd {
    // SAFETY: both functions have this type, and return a descriptor that is the caller's.
    unsafe {
        let number = function::<DupSyncFd>(name)(sync.display.raw(), sync.raw());
        OwnedFd::from_raw_fd(checked(number + 1).expect(name) - 1)
    }
}

pub fn is_readable_within(descriptor: &OwnedFd, tv_sec: i64) -> bool {
    let mut watched = [PollFd::new(descriptor, PollFlags::IN)];
    poll(&mut watched, Some(&Timespec { tv_sec, tv_nsec: 0 })).unwrap() == 1
}
