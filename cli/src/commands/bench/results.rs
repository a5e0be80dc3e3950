//! The figures of a run, as `--json` gives them.

use std::path::PathBuf;

use serde::Serialize;

use super::contender::Contender;
use super::figure::Figure;
use super::rows::Row;
use super::target::{Goal, Target, Unit, Verdict};
use crate::failure::Failure;

#[derive(Serialize)]
pub struct Results {
    pub processor: String,
    pub cpus: usize,
    pub kernel: String,
    pub baton: PathBuf,
    pub driver: Option<PathBuf>,
    /// The device of the vulkan core, or why that core runs as the host core here.
    pub vulkan_core: String,
    pub quick: bool,
    pub rows: Vec<Measured>,
}

#[derive(Serialize)]
pub struct Measured {
    pub name: &'static str,
    pub title: &'static str,
    pub unit: Unit,
    pub target: Target,
    /// Baton's median on its default core, divided by the first peer's.
    pub ratio: Option<f64>,
    pub verdict: Verdict,
    /// The row's further targets, which have no part in its `verdict`.
    pub also: Vec<Judged>,
    /// Baton on its default core, on the host core, and then the peers.
    pub entries: Vec<Entry>,
}

#[derive(Serialize)]
pub struct Judged {
    #[serde(flatten)]
    pub goal: Goal,
    pub ratio: Option<f64>,
    pub verdict: Verdict,
    /// Baton's value and the peer's.
    #[serde(skip)]
    pub values: Option<(f64, f64)>,
}

#[derive(Serialize)]
pub struct Entry {
    pub contender: Contender,
    #[serde(flatten)]
    pub figure: Option<Figure>,
    /// One for each round that gave no sample. Nothing of such a round is in the figure.
    pub failures: Vec<Failure>,
}

fn judge(target: Target, baton: Option<Figure>, peer: Option<Figure>, failed: bool) -> Verdict {
    match baton {
        _ if failed => Verdict::Failed,
        Some(baton) => target.judge(&baton, peer.as_ref()),
        None => Verdict::NotMeasured,
    }
}

impl Judged {
    fn new(goal: Goal, entries: &[Entry], failed: bool) -> Self {
        let figure = |contender| {
            let entry = entries.iter().find(|entry| entry.contender == contender)?;
            entry.figure?.at(goal.statistic)
        };
        let (baton, peer) = (figure(goal.contender), figure(goal.peer));
        let values = baton.zip(peer).map(|(baton, peer)| (baton.median, peer.median));
        let ratio = values.map(|(baton, peer)| baton / peer);
        Self { goal, ratio, verdict: judge(goal.target, baton, peer, failed), values }
    }
}

impl Measured {
    pub fn new(row: &Row, entries: Vec<Entry>) -> Self {
        let figure = |index: usize| entries.get(index).and_then(|entry| entry.figure);
        let (baton, peer) = (figure(0), figure(2));
        let of_baton = entries.iter().filter(|entry| entry.contender.is_baton());
        let failed = of_baton.flat_map(|entry| &entry.failures).any(|it| !it.is_missing());
        let verdict = judge(row.target, baton, peer, failed);
        let ratio = baton.zip(peer).map(|(baton, peer)| baton.median / peer.median);
        let also = row.also.iter().map(|&goal| Judged::new(goal, &entries, failed)).collect();
        let Row { name, title, unit, target, .. } = *row;
        Self { name, title, unit, target, ratio, verdict, also, entries }
    }

    pub fn verdicts(&self) -> impl Iterator<Item = Verdict> {
        [self.verdict].into_iter().chain(self.also.iter().map(|it| it.verdict))
    }

    /// The medians of Baton on its default core and of the peer that the target speaks of.
    pub fn medians(&self) -> Option<(f64, f64)> {
        let median = |index: usize| Some(self.entries.get(index)?.figure.as_ref()?.median);
        median(0).zip(median(2))
    }

    pub fn comparison(&self) -> String {
        match self.medians() {
            Some((baton, peer)) => self.target.compare(self.unit, baton, peer),
            None => String::new(),
        }
    }
}
