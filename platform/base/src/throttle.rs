//! What a driver's swap would wait for, with a deadline.

use std::time::Duration;

use baton_timeline::Deadline;

/// Follows one window's swaps. Only the thread that swaps it calls this.
pub trait Throttle: Send + Sync {
    /// Comes just before the driver's swap.
    fn before_swap(&self);

    /// Comes after one that has succeeded.
    fn after_swap(&self);

    /// Sleeps until `is_enough` or the deadline. A server that is gone has done everything, so that the
    /// driver gets to report it.
    fn wait(&self, deadline: Deadline, is_enough: &dyn Fn(Progress) -> bool) -> Progress;
}

/// How far the server has got with a window's swaps.
#[derive(Clone, Copy)]
pub struct Progress {
    /// It has read the last one.
    pub has_read: bool,
    /// If it does not want another frame yet, how long ago it was asked.
    pub unwanted_for: Option<Duration>,
}
