//! What is remembered of syncs and waits.

pub mod history;
pub mod inside;
pub mod pile;
pub mod wait;
