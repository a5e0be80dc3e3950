//! Safe wrappers for the little of EGL that the player uses.
//!
//! This is an ordinary client: it opens `libEGL.so.1` by name and asks for extensions.

mod context;
mod display;
mod sync;

pub use context::{Context, Current};
pub use display::{Display, NativeWindow};
pub use sync::Sync;
