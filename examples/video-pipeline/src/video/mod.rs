//! Video files and pictures, mostly through FFmpeg.

mod bitstream;
mod colours;
mod convert;
mod file;
mod fwht;
mod nv12;
mod picture;
mod png;
mod shape;
mod stream;

pub use bitstream::Bitstream;
pub use colours::Colours;
pub use convert::Converter;
pub use file::File;
pub use fwht::Fwht;
pub use nv12::{DmaBuf, Nv12, Plane};
pub use picture::{Frame, Picture, Pixels};
pub use png::save_png;
pub use shape::Shape;
pub use stream::{Chunk, Header, Stream};
