//! A sync_file: kernel fences as a descriptor (`linux/sync_file.h`).

use std::os::fd::{AsFd, BorrowedFd, OwnedFd};

use baton_events::Readiness;
use rustix::io::{self, Errno};
use rustix::ioctl::{Opcode, Updater, ioctl, opcode};

use super::descriptor::{self, Status};

/// `struct sync_file_info`.
#[repr(C)]
#[derive(Default)]
struct FileInfo {
    name: [u8; 32],
    status: i32,
    flags: u32,
    fence_count: u32,
    padding: u32,
    fences: u64,
}

/// `struct sync_fence_info`.
#[repr(C)]
#[derive(Clone, Default)]
struct FenceInfo {
    timeline: [u8; 32],
    driver: [u8; 32],
    /// Zero while it is pending, and negative after an error.
    status: i32,
    flags: u32,
    time: u64,
}

const FILE_INFO: Opcode = opcode::read_write::<FileInfo>(b'>', 4);
/// Few files have more fences, so one call is enough as a rule.
const USUAL_FENCES: usize = 4;

/// A descriptor that is known to be a sync_file.
pub struct SyncFile(OwnedFd);

/// Fills in `fences`, and returns how many the file has. Fails if there is some room, but too little.
fn read_info(file: BorrowedFd, fences: &mut [FenceInfo]) -> io::Result<usize> {
    let (fence_count, fences) = (fences.len() as u32, fences.as_mut_ptr() as usize as u64);
    let mut info = FileInfo { fence_count, fences, ..FileInfo::default() };
    // SAFETY: this is the request's structure, and the kernel writes no more fences than it is told.
    unsafe { ioctl(file, Updater::<FILE_INFO, _>::new(&mut info)) }?;
    Ok(info.fence_count as usize)
}

impl SyncFile {
    /// Hands the descriptor back if it is something else.
    pub fn new(file: OwnedFd) -> Result<Self, OwnedFd> {
        match descriptor::may_be_probed(file.as_fd()) && read_info(file.as_fd(), &mut []).is_ok() {
            true => Ok(Self(file)),
            false => Err(file),
        }
    }

    /// For a descriptor that the kernel has just made as a sync_file.
    pub(crate) fn exported(file: OwnedFd) -> Self {
        Self(file)
    }

    fn fences(&self) -> io::Result<Vec<FenceInfo>> {
        let read = |room| {
            let mut fences = vec![FenceInfo::default(); room];
            let count = read_info(self.as_fd(), &mut fences)?;
            fences.truncate(count);
            Ok(fences)
        };
        match read(USUAL_FENCES) {
            Err(Errno::INVAL) => read(read_info(self.as_fd(), &mut [])?),
            fences => fences,
        }
    }

    /// `poll` finds a fence with an error merely ready. So does the status of the file as a whole,
    /// if it comes from a syncobj. Only the single fences tell.
    pub(crate) fn status(&self) -> Status {
        let has_error = || self.fences().iter().flatten().any(|fence| fence.status < 0);
        match descriptor::status(self, Readiness::Readable) {
            Status::Ready if has_error() => Status::Failed,
            status => status,
        }
    }

    /// What a stall report says: whose fences are pending.
    pub(crate) fn obstacle(&self) -> Option<String> {
        let text = |name: &[u8]| {
            let name = name.split(|&byte| byte == 0).next().unwrap_or_default();
            format!("{:?}", String::from_utf8_lossy(name))
        };
        let pending = self.fences().ok()?.into_iter().filter(|fence| fence.status == 0);
        let mut names: Vec<_> = pending
            .map(|fence| {
                format!("driver {}, timeline {}", text(&fence.driver), text(&fence.timeline))
            })
            .collect();
        names.dedup();
        (!names.is_empty()).then(|| format!("a kernel fence is pending: {}", names.join("; ")))
    }
}

impl AsFd for SyncFile {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}
