//! DRM timeline syncobjs, which the board has with `GPU=virgl`.

use std::fs::{self, File};
use std::os::fd::{AsFd, AsRawFd, FromRawFd, OwnedFd};

use drm_ffi::syncobj;
use rustix::ioctl::{Opcode, Updater, ioctl, opcode};

use crate::baton::DrmPoint;

const FD_TO_HANDLE: Opcode = opcode::read_write::<drm_ffi::drm_syncobj_handle>(b'd', 0xC2);

/// A timeline syncobj that starts with no point.
pub struct Syncobj {
    /// The device that it was made on.
    pub device: File,
    /// Its descriptor.
    pub file: OwnedFd,
    handle: u32,
}

impl Syncobj {
    /// The first DRM device that has timeline syncobjs, or the first that has none.
    pub fn device(has_timelines: bool) -> File {
        let nodes = fs::read_dir("/dev/dri").expect("DRM devices are on the board").flatten();
        let open = |node: fs::DirEntry| File::options().read(true).write(true).open(node.path());
        let fits = |device: &File| {
            drm_ffi::get_capability(device.as_fd(), drm_ffi::DRM_CAP_SYNCOBJ_TIMELINE.into())
                .is_ok_and(|capability| (capability.value != 0) == has_timelines)
        };
        nodes.flat_map(open).find(fits).expect("such a DRM device")
    }

    /// A new syncobj.
    pub fn create() -> Self {
        let device = Self::device(true);
        let handle = syncobj::create(device.as_fd(), false).unwrap().handle;
        let exported = syncobj::handle_to_fd(device.as_fd(), handle, false).unwrap();
        // SAFETY: the descriptor is new.
        Self { device, handle, file: unsafe { OwnedFd::from_raw_fd(exported.fd) } }
    }

    /// The point with this value.
    pub fn point(&self, value: u64) -> DrmPoint {
        DrmPoint { device: self.device.as_raw_fd(), syncobj: self.file.as_raw_fd(), value }
    }

    /// Submits a point as signaled.
    pub fn signal(&self, value: u64) {
        syncobj::timeline_signal(self.device.as_fd(), &[self.handle], &[value]).unwrap();
    }

    /// Takes every point away.
    pub fn reset(&self) {
        syncobj::reset(self.device.as_fd(), &[self.handle]).unwrap();
    }

    /// Submits a point that signals with `sync_file`.
    pub fn submit(&self, value: u64, sync_file: OwnedFd) {
        let device = self.device.as_fd();
        let mut import = drm_ffi::drm_syncobj_handle {
            handle: syncobj::create(device, false).unwrap().handle,
            flags: drm_ffi::DRM_SYNCOBJ_FD_TO_HANDLE_FLAGS_IMPORT_SYNC_FILE,
            fd: sync_file.as_raw_fd(),
            ..Default::default()
        };
        // SAFETY: this is the request's structure.
        unsafe { ioctl(device, Updater::<FD_TO_HANDLE, _>::new(&mut import)) }.unwrap();
        syncobj::transfer(device, import.handle, self.handle, 0, value).unwrap();
        syncobj::destroy(device, import.handle).unwrap();
    }

    /// The highest values that have been submitted, and that have signaled.
    pub fn submitted_and_signaled(&self) -> [u64; 2] {
        [true, false].map(|submitted| {
            let mut value = [0];
            syncobj::query(self.device.as_fd(), &[self.handle], &mut value, submitted).unwrap();
            value[0]
        })
    }
}
