//! Takes a row's samples: one contender at a time and by turns, so that drift hits all alike.

use std::path::PathBuf;
use std::time::Duration;

use super::contender::Contender;
use super::figure::Figure;
use super::job::SampleJob;
use super::results::{Entry, Measured};
use super::rows::{Plan, Row};
use super::setup::Setup;
use crate::failure::{Failure, Outcome};
use crate::system::stack::{Core, Stack};
use crate::worker::Worker;

/// Long, so that a slow or busy machine is not taken for a hang.
const TIMEOUT: Duration = Duration::from_secs(30);
/// Drivers lose wake-ups so often that waiting these out in full would make up most of a run.
const DRIVER_WAKE_UP_TIMEOUT: Duration = Duration::from_secs(3);
/// A contender that has failed this often, with nothing to show, is left out of the later rounds.
const MOST_FAILURES: usize = 3;

/// The libraries of a run.
pub struct Stacks {
    pub baton: PathBuf,
    pub bare: Outcome<Stack>,
    driver: Option<PathBuf>,
}

/// One contender's samples of a row.
struct Series {
    contender: Contender,
    worker: Option<Worker>,
    samples: Vec<Vec<f64>>,
    failures: Vec<Failure>,
}

impl Series {
    fn is_out(&self) -> bool {
        self.failures.last().is_some_and(Failure::is_missing)
            || self.samples.is_empty() && self.failures.len() >= MOST_FAILURES
    }
}

impl Stacks {
    pub fn new(baton: PathBuf, driver: Option<PathBuf>) -> Self {
        Self { baton, bare: Stack::bare(driver.as_deref()), driver }
    }

    pub fn stack(&self, contender: Contender) -> Outcome<Stack> {
        let core = match contender {
            Contender::BatonVulkan | Contender::BatonFew => Some(Core::Vulkan),
            Contender::BatonHost => Some(Core::Host),
            Contender::Driver => return self.bare.clone(),
            _ => return Ok(Stack::Nothing),
        };
        Ok(Stack::Baton {
            library: self.baton.clone(),
            driver: self.driver.clone(),
            core,
            device: None,
        })
    }

    pub fn measure(&self, row: &Row, quick: bool) -> Measured {
        let Plan { rounds, time, .. } = row.plan;
        let plan = if quick {
            Plan { rounds: rounds.div_ceil(4), time: time / 3, ..row.plan }
        } else {
            row.plan
        };
        let empty =
            |contender| Series { contender, worker: None, samples: vec![], failures: vec![] };
        let mut all: Vec<_> = row.contenders().map(empty).collect();
        for round in 0..plan.rounds as usize {
            for turn in 0..all.len() {
                // Each round starts with another contender.
                let index = (round + turn) % all.len();
                let series = &mut all[index];
                if !series.is_out() {
                    match self.sample(row, plan, series) {
                        Ok(sample) => series.samples.push(sample),
                        Err(failure) => series.failures.push(failure),
                    }
                }
            }
        }
        let entry = |Series { contender, samples, failures, .. }| Entry {
            contender,
            figure: Figure::of(&samples, plan.tail),
            failures,
        };
        Measured::new(row, all.into_iter().map(entry).collect())
    }

    fn sample(&self, row: &Row, plan: Plan, series: &mut Series) -> Outcome<Vec<f64>> {
        let (contender, stack) = (series.contender, self.stack(series.contender)?);
        let mut worker = match series.worker.take() {
            Some(worker) => worker,
            None => Worker::start(&stack)?,
        };
        let may_lose_wake_ups = contender == Contender::Driver && plan.tail;
        let timeout = if may_lose_wake_ups { DRIVER_WAKE_UP_TIMEOUT } else { TIMEOUT };
        let setup = Setup { contender, stack, time: plan.time };
        let job = SampleJob { row: row.name.into(), setup };
        let sample = worker.ask(&job, timeout + plan.time)?;
        if !plan.fresh {
            series.worker = Some(worker);
        }
        Ok(sample)
    }
}
