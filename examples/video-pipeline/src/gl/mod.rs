//! Drawing with OpenGL ES 3.0. GL objects are made once and go away with their contexts.

mod canvas;
mod painter;
mod program;
mod texture;
mod yuv;

pub use canvas::Canvas;
pub use painter::Painter;
pub use texture::Texture;
pub use yuv::YuvPainter;
