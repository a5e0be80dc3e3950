//! The sync_file behind a driver's native fence, which Baton can wait for without the driver.

use std::sync::{Arc, Mutex};

use baton_kernel::{KernelSource, SyncFile};
use baton_process::lock;

use super::driver_sync::DriverSync;

#[derive(Default)]
enum State {
    /// The driver must not be asked. To export a new fence, llvmpipe finishes every context, whatever
    /// the timeout and whichever threads they are current on.
    #[default]
    Unknown,
    /// The application has imported or exported it, so the driver has only to copy a descriptor.
    AtHand,
    Taken(Arc<KernelSource>),
}

/// Holds no descriptor until somebody has to sleep.
#[derive(Default)]
pub struct NativeFence(Mutex<State>);

impl NativeFence {
    /// Notes that the driver has the descriptor.
    pub fn set_at_hand(&self) {
        let mut state = lock(&self.0);
        if matches!(*state, State::Unknown) {
            *state = State::AtHand;
        }
    }

    /// Whether the fence has a descriptor, and so needs no flush.
    pub fn is_known(&self) -> bool {
        !matches!(*lock(&self.0), State::Unknown)
    }

    /// The source for the sync_file, if one has been made.
    pub fn taken(&self) -> Option<Arc<KernelSource>> {
        match &*lock(&self.0) {
            State::Taken(source) => Some(source.clone()),
            _ => None,
        }
    }

    /// The source for the sync_file of `sync`, if that is at hand.
    pub fn take(&self, sync: &DriverSync) -> Option<Arc<KernelSource>> {
        if !matches!(*lock(&self.0), State::AtHand) {
            return self.taken();
        }
        // Android's kernels before 4.7 have descriptors of another kind, which stay the driver's.
        let fence = sync.descriptor().and_then(|file| SyncFile::new(file).ok());
        let mut state = lock(&self.0);
        if matches!(*state, State::AtHand) {
            *state = fence.map(KernelSource::of_native_fence).map_or(State::Unknown, State::Taken);
        }
        drop(state);
        self.taken()
    }
}
