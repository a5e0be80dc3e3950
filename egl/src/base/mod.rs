//! Plain values that every floor uses.

pub mod attribs;
pub mod error;
pub mod form;
pub mod label;
pub mod native;
pub mod text;
