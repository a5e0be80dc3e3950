//! Safe wrappers for the little of EGL that the player uses.
//!
//! This is an ordinary client: it opens `libEGL.so.1` by name and asks for extensions.

mod clock;
mod context;
mod display;
mod image;
mod kernel;
mod sync;

pub use clock::{FrameClock, Reading};
pub use context::{Context, Current};
pub use display::{Display, NativeWindow};
pub use image::{DMA_BUF_IMPORT, Image};
pub use sync::Sync;
