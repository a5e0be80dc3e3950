//! What the machine has, found without loading a graphics library.

pub mod board_functions;
pub mod image;
pub mod libraries;
pub mod programs;
pub mod stack;
pub mod usage;
