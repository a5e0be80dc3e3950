//! Settings, calls and text.

pub mod call;
pub mod settings;
pub mod text;
