//! Frames: the time from the end of a surface's swap to the end of its next, and where it went.

mod spending;
mod surface;

pub use surface::{Frames, spend};
