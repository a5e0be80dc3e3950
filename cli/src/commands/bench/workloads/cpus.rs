//! Which CPUs a thread runs on.

use rustix::thread::{CpuSet, sched_getaffinity, sched_setaffinity};

use crate::failure::{Failure, Outcome};

/// Those of the calling thread.
pub fn allowed() -> Outcome<Vec<usize>> {
    let allowed = sched_getaffinity(None).map_err(Failure::missing("CPUs"))?;
    Ok((0..CpuSet::MAX_CPU).filter(|&cpu| allowed.is_set(cpu)).collect())
}

/// Keeps the calling thread on `cpus`.
pub fn pin(cpus: &[usize]) -> Outcome {
    let mut only = CpuSet::new();
    cpus.iter().for_each(|&cpu| only.set(cpu));
    sched_setaffinity(None, &only).map_err(Failure::missing("sched_setaffinity"))
}
