//! Durations, in a fixed amount of memory.

use std::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};
use std::time::Duration;

/// Each doubling of the time has two to this power of buckets.
const PRECISION: u32 = 7;
const BUCKETS: usize = ((u32::BITS - PRECISION + 1) << PRECISION) as usize;

/// Durations to a microsecond or 0.4%, whichever is more, up to 71 minutes.
#[repr(C)]
pub struct Histogram {
    /// In nanoseconds.
    longest: AtomicU64,
    buckets: [AtomicU32; BUCKETS],
}

fn bucket_of(micros: u32) -> usize {
    let shift = (micros | 1).ilog2().saturating_sub(PRECISION);
    ((shift << PRECISION) + (micros >> shift)) as usize
}

fn middle_of(bucket: usize) -> Duration {
    let shift = (bucket >> PRECISION).saturating_sub(1);
    let start = ((bucket - (shift << PRECISION)) as u64) << shift;
    Duration::from_micros(start + (1 << shift) / 2)
}

impl Histogram {
    /// Counts one duration.
    pub fn add(&self, time: Duration) {
        self.longest.fetch_max(time.as_nanos() as u64, Relaxed);
        let micros = time.as_micros().try_into().unwrap_or(u32::MAX);
        self.buckets[bucket_of(micros)].fetch_add(1, Relaxed);
    }

    /// The longest duration, exactly.
    pub fn longest(&self) -> Duration {
        Duration::from_nanos(self.longest.load(Relaxed))
    }

    /// The shortest duration that `percent` of all do not exceed, if there are any.
    pub fn percentile(&self, percent: u64) -> Option<Duration> {
        let counts = || self.buckets.iter().map(|count| u64::from(count.load(Relaxed)));
        let rank = (counts().sum::<u64>() * percent).div_ceil(100).max(1);
        let mut passed = 0;
        let bucket = counts().position(|count| {
            passed += count;
            passed >= rank
        })?;
        Some(middle_of(bucket).min(self.longest()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bucket_is_within_its_precision_of_every_time_in_it() {
        let times = (0..100_000).chain((17..32).map(|bit| (1 << bit) - 1)).chain([u32::MAX]);
        for micros in times {
            let error = middle_of(bucket_of(micros)).as_micros().abs_diff(micros.into());
            assert!(bucket_of(micros) < BUCKETS && error * 256 <= micros.into(), "{micros}");
        }
    }
}
