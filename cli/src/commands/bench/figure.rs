//! The statistics of one contender's samples.

use serde::Serialize;

#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Statistic {
    Median,
    P99,
}

#[derive(Clone, Copy, Serialize)]
pub struct Figure {
    pub median: f64,
    pub p99: Option<f64>,
    /// The lower and upper quartile of the rounds' medians.
    pub spread: [f64; 2],
    pub rounds: usize,
}

fn quantile(values: &[f64], share: f64) -> f64 {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    let place = share * (sorted.len() - 1) as f64;
    let (below, above) = (sorted[place.floor() as usize], sorted[place.ceil() as usize]);
    below + (above - below) * place.fract()
}

impl Figure {
    pub fn of(samples: &[Vec<f64>], tail: bool) -> Option<Self> {
        if samples.is_empty() {
            return None;
        }
        let medians: Vec<_> = samples.iter().map(|sample| quantile(sample, 0.5)).collect();
        Some(Self {
            median: quantile(&medians, 0.5),
            p99: tail.then(|| quantile(&samples.concat(), 0.99)),
            spread: [0.25, 0.75].map(|share| quantile(&medians, share)),
            rounds: samples.len(),
        })
    }

    /// The figure with `statistic` in the median's place, which is what a target judges.
    pub fn at(self, statistic: Statistic) -> Option<Self> {
        match statistic {
            Statistic::Median => Some(self),
            // It is taken over all rounds at once, and so has no spread.
            Statistic::P99 => self.p99.map(|p99| Self { median: p99, spread: [p99; 2], ..self }),
        }
    }
}
