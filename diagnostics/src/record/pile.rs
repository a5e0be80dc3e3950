//! Syncs that pile up: how many of those that each place has made are alive.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use baton_process::{PerProcess, lock, say};
use baton_tally::Syncs;

use crate::base::call::Call;
use crate::base::place::Place;
use crate::base::settings::is_reporting;
use crate::base::text::message;
use crate::{stats, trace};

/// A pile is reported at this height, and again at each tenfold of it.
const LOWEST_REPORTED: u64 = 100;

/// By the kind of sync and the place.
type Piles = BTreeMap<(String, Place), Arc<Pile>>;

static PILES: PerProcess<Mutex<Piles>> = PerProcess::new();

struct Pile {
    /// The kind and the place.
    name: String,
    alive: AtomicU64,
    destroyed: AtomicU64,
    next_report: AtomicU64,
    stats: Option<&'static Syncs>,
}

/// Counts a sync as alive until it is dropped.
pub struct Piled {
    pile: Arc<Pile>,
    /// The call that made the sync.
    pub created: Call,
}

impl Piled {
    /// Counts a sync that the calling thread is making.
    pub fn new(kind: &str) -> Self {
        let created = Call::at(Place::here());
        let pile = Pile::at(kind, created.place);
        if let Some(stats) = pile.stats {
            stats.made.fetch_add(1, Relaxed);
            stats.left.fetch_add(1, Relaxed);
        }
        let alive = pile.alive.fetch_add(1, Relaxed) + 1;
        if pile.next_report.compare_exchange(alive, alive * 10, Relaxed, Relaxed).is_ok() {
            pile.report(alive, &created);
        }
        pile.trace(alive);
        Self { pile, created }
    }

    /// The program has destroyed the sync. Otherwise it goes with its display or share group.
    pub fn note_destroyed(&self) {
        self.pile.destroyed.fetch_add(1, Relaxed);
        if let Some(stats) = self.pile.stats {
            stats.left.fetch_sub(1, Relaxed);
        }
    }
}

impl Drop for Piled {
    fn drop(&mut self) {
        self.pile.trace(self.pile.alive.fetch_sub(1, Relaxed) - 1);
    }
}

impl Pile {
    fn at(kind: &str, place: Place) -> Arc<Self> {
        let key = (kind.to_owned(), place);
        if let Some(pile) = lock(PILES.get()).get(&key) {
            return pile.clone();
        }
        let name = format!("{kind} made{}", place.in_full());
        let new = || {
            let (stats, next_report) = (stats::add_place(&name), LOWEST_REPORTED.into());
            Arc::new(Self { name, alive: 0.into(), destroyed: 0.into(), next_report, stats })
        };
        lock(PILES.get()).entry(key).or_insert_with(new).clone()
    }

    fn report(&self, alive: u64, newest: &Call) {
        if is_reporting() {
            let destroyed = self.destroyed.load(Relaxed);
            say(message(&[
                format!("syncs pile up: {alive} from one place are alive, {destroyed} destroyed"),
                format!("each is a {}", self.name),
                format!("the newest is from {}", newest.thread),
            ]));
        }
    }

    /// Only a place that has piled up has a graph.
    fn trace(&self, alive: u64) {
        if self.next_report.load(Relaxed) > LOWEST_REPORTED {
            trace::syncs::count(&self.name, alive);
        }
    }
}
