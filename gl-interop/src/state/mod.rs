//! What the layer remembers.

pub mod all_contexts;
pub mod context;
pub mod current;
pub mod group;
pub mod messages;
pub mod objects;
pub mod pending;
pub mod profile;
