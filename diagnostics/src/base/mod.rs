//! Settings, calls, places and text.

pub mod call;
pub mod place;
pub mod settings;
pub mod text;
