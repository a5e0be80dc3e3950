//! The sync_file behind a driver's native fence, which Baton can wait for without the driver.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use baton_kernel::{KernelSource, SyncFile};

use super::driver_sync::DriverSync;

/// Holds no descriptor until somebody has to sleep.
#[derive(Default)]
pub struct NativeFence {
    /// Whether the application has imported or exported it, so that the driver has only to copy a
    /// descriptor. Otherwise the driver must not be asked. To export a new fence, llvmpipe finishes
    /// every context, whatever the timeout and whichever threads they are current on.
    is_at_hand: AtomicBool,
    taken: OnceLock<Arc<KernelSource>>,
}

impl NativeFence {
    /// Notes that the driver has the descriptor.
    pub fn set_at_hand(&self) {
        self.is_at_hand.store(true, Relaxed);
    }

    /// Whether the fence has a descriptor, and so needs no flush.
    pub fn is_known(&self) -> bool {
        self.is_at_hand.load(Relaxed) || self.taken.get().is_some()
    }

    /// The source for the sync_file, if one has been made.
    pub fn taken(&self) -> Option<Arc<KernelSource>> {
        self.taken.get().cloned()
    }

    /// The source for the sync_file of `sync`, if that is at hand.
    pub fn take(&self, sync: &DriverSync) -> Option<Arc<KernelSource>> {
        if self.taken.get().is_none() && self.is_at_hand.load(Relaxed) {
            match sync.descriptor().and_then(|file| SyncFile::new(file).ok()) {
                // Of threads that race here, the first wins.
                Some(fence) => _ = self.taken.set(KernelSource::of_native_fence(fence)),
                // Android's kernels before 4.7 have descriptors of another kind, which stay the driver's.
                None => self.is_at_hand.store(false, Relaxed),
            }
        }
        self.taken()
    }
}
