//! Where the render thread puts frames: in a window, on a monitor, or on a contact sheet.

mod contact_sheet;
mod pace;
mod scanout;
mod screen;
mod timetable;

use anyhow::Result;

pub use contact_sheet::ContactSheet;
pub use scanout::Scanout;
pub use screen::Screen;

use crate::gl::Texture;
use crate::report::Line;
use crate::video::Frame;

/// Something that takes the frames of a video in order.
pub trait Output {
    /// Issues every GL command that needs `texture`.
    fn show(&mut self, texture: Texture, frame: Frame) -> Result<()>;

    /// Ends the video, and says what became of it.
    fn finish(&mut self) -> Result<Vec<Line>>;
}
