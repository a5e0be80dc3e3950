//! What the layer needs from the window-system binding.

use std::sync::Arc;

use baton_timeline::{Source, Timeline};

/// The host could not do what was asked.
pub struct Failed;

/// One initialized display. But for the first, its methods are called with one of its contexts current.
pub trait Host: Send + Sync {
    /// Whether the application has no way round the layer to the driver's GL functions.
    fn sees_every_call(&self) -> bool;

    /// Puts a fence into the current context's command stream. `None` means that it has completed.
    fn insert_fence(&self) -> Result<Option<Arc<dyn Source>>, Failed>;

    /// Orders the current context's later commands after the timeline's signal.
    fn server_wait(&self, timeline: &Timeline) -> Result<(), Failed>;

    /// The timeline of the display's `EGLSync` with this handle. Any value may be passed.
    fn find_egl_sync(&self, handle: usize) -> Option<Timeline>;

    /// Updates the timeline of an `EGLSync` that only the driver can unsignal.
    fn catch_up(&self, timeline: &Timeline);

    /// Whether the display is on an X server that has fences.
    fn has_x11_fences(&self) -> bool;

    /// A source that follows the X fence `id`, if there is such a fence.
    fn import_x11_fence(&self, id: u32) -> Option<Arc<dyn Source>>;
}
