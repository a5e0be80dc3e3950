//! What is remembered of timelines and waits.

pub mod held;
pub mod history;
pub mod wait;
