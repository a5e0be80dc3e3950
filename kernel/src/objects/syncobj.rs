//! Points on DRM timeline syncobjs.
//!
//! A point is first *submitted*, which gives it a fence, and is signaled with that fence. Fences go
//! in and out through a binary syncobj, as kernels before 6.16 have no direct way.

use std::io;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, FromRawFd, OwnedFd, RawFd};
use std::time::Duration;

use drm_ffi::{drm_syncobj_handle, syncobj};
use rustix::fs::{FileType, fstat, major};
use rustix::ioctl::{Opcode, Updater, ioctl, opcode};
use rustix::time::{ClockId, clock_gettime};

use super::descriptor::duplicate;
use super::refusal::Refusal;
use super::sync_file::SyncFile;

const DRM_MAJOR: u32 = 226;
const FD_TO_HANDLE: Opcode = opcode::read_write::<drm_syncobj_handle>(b'd', 0xC2);

/// A value on a timeline syncobj, which this keeps alive.
pub struct Point {
    device: OwnedFd,
    handle: u32,
    value: u64,
}

impl Point {
    /// The point on one of the application's syncobjs. Any numbers may be passed.
    pub fn open(device: RawFd, syncobj: RawFd, value: u64) -> Result<Self, Refusal> {
        let (device, syncobj) = (duplicate(device)?, duplicate(syncobj)?);
        let is_drm = fstat(&device).is_ok_and(|file| {
            FileType::from_raw_mode(file.st_mode).is_char_device()
                && major(file.st_rdev) == DRM_MAJOR
        });
        if !is_drm {
            return Err(Refusal::Wrong("the device is not a DRM device"));
        }
        let timelines = drm_ffi::DRM_CAP_SYNCOBJ_TIMELINE.into();
        if !drm_ffi::get_capability(device.as_fd(), timelines).is_ok_and(|it| it.value != 0) {
            return Err(Refusal::Unsupported("this device or kernel has no timeline syncobjs"));
        }
        let imported = syncobj::fd_to_handle(device.as_fd(), syncobj.as_fd(), false)
            .map_err(|error| Refusal::Wrong("not a DRM syncobj").unless_exhausted(error))?;
        Ok(Self { device, handle: imported.handle, value })
    }

    pub(crate) fn is_submitted(&self) -> bool {
        self.wait(0, true)
    }

    /// Whether the point has signaled within `time`. This needs no descriptor, and tells of no error.
    pub(crate) fn signals_within(&self, time: Duration) -> bool {
        let now = Duration::try_from(clock_gettime(ClockId::Monotonic)).unwrap_or_default();
        self.wait(if time.is_zero() { 0 } else { (now + time).as_nanos() as i64 }, false)
    }

    fn wait(&self, end: i64, is_submission_enough: bool) -> bool {
        let (device, handles, values) = (self.device.as_fd(), [self.handle], [self.value]);
        let (all, for_submit) = (true, true);
        syncobj::timeline_wait(
            device,
            &handles,
            &values,
            end,
            all,
            for_submit,
            is_submission_enough,
        )
        .is_ok()
    }

    /// Has `eventfd` signaled once, when the point is submitted. Fails before Linux 6.6.
    pub(crate) fn announce_submission(&self, eventfd: BorrowedFd) -> io::Result<()> {
        syncobj::eventfd(self.device.as_fd(), self.handle, self.value, eventfd, true).map(drop)
    }

    fn with_binary<T>(&self, act: impl FnOnce(BorrowedFd, u32) -> io::Result<T>) -> io::Result<T> {
        let device = self.device.as_fd();
        let binary = syncobj::create(device, false)?.handle;
        let result = act(device, binary);
        let _ = syncobj::destroy(device, binary);
        result
    }

    /// The fence of a point that has been submitted.
    pub(crate) fn fence(&self) -> io::Result<SyncFile> {
        self.with_binary(|device, binary| {
            syncobj::transfer(device, self.handle, binary, self.value, 0)?;
            let exported = syncobj::handle_to_fd(device, binary, true)?;
            // SAFETY: the kernel has just made the descriptor.
            Ok(SyncFile::exported(unsafe { OwnedFd::from_raw_fd(exported.fd) }))
        })
    }

    /// Submits the point with `fence`. The kernel does the rest.
    pub fn submit(&self, fence: &SyncFile) -> io::Result<()> {
        self.with_binary(|device, binary| {
            // The crate's wrapper has no way to name the syncobj that takes the fence.
            let mut import = drm_syncobj_handle {
                handle: binary,
                flags: drm_ffi::DRM_SYNCOBJ_FD_TO_HANDLE_FLAGS_IMPORT_SYNC_FILE,
                fd: fence.as_fd().as_raw_fd(),
                ..Default::default()
            };
            // SAFETY: this is the request's structure.
            unsafe { ioctl(device, Updater::<FD_TO_HANDLE, _>::new(&mut import)) }?;
            syncobj::transfer(device, binary, self.handle, 0, self.value).map(drop)
        })
    }

    /// Submits the point as signaled.
    pub(crate) fn signal(&self) -> io::Result<()> {
        syncobj::timeline_signal(self.device.as_fd(), &[self.handle], &[self.value]).map(drop)
    }

    /// What a stall report says of a point that has not been submitted.
    pub(crate) fn obstacle(&self) -> Option<String> {
        let mut last = [0];
        syncobj::query(self.device.as_fd(), &[self.handle], &mut last, true).ok()?;
        let (value, [last]) = (self.value, last);
        Some(format!("point {value} of the syncobj has not been submitted; the last was {last}"))
    }
}

impl Drop for Point {
    fn drop(&mut self) {
        // The handle belongs to the application's open device, which outlives Baton's copy.
        let _ = syncobj::destroy(self.device.as_fd(), self.handle);
    }
}
