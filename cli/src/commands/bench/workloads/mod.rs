//! What a worker does for each row. Every result is checked inside the timed code.

pub mod calls;
mod cpus;
pub mod footprint;
pub mod handoff;
pub mod kernel;
pub mod opencl;
pub mod processes;
pub mod programs;
pub mod x11;

use std::time::Duration;

fn nanoseconds(time: Duration) -> f64 {
    time.as_nanos() as f64
}
