//! What a core builds its parkers from.

use std::sync::Arc;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};

use baton_timeline::{Due, Overruns, Unparks};
use loom::cell::Cell;
use loom::thread::spawn;

use crate::model;

/// Fails if `raise` overlooks `BUSY`, or clears it without comparing the count.
#[test]
fn racing_unparks_reach_the_semaphore_in_order_and_none_is_lost() {
    model(|| {
        // loom checks that no two threads are at the cell at once.
        let parker = std::rc::Rc::new((Unparks::default(), Cell::new(0)));
        let unpark = |parker: &(Unparks, Cell<u64>)| {
            parker.0.raise(|value| assert!(parker.1.replace(value) < value));
        };
        let others = [parker.clone(), parker.clone()].map(|it| spawn(move || unpark(&it)));
        unpark(&parker);
        others.into_iter().for_each(|other| other.join().unwrap());
        assert_eq!((parker.0.count(), parker.1.get()), (3, 3));
    });
}

/// Fails if `sweep` unsets the timer after it has looked, or if either swap is relaxed.
#[test]
fn a_sleep_that_begins_during_a_sweep_has_the_timer_set() {
    model(|| {
        let alarm = Arc::new((Overruns::default(), Due::default()));
        // An earlier sleep has set the timer for 10, and has ended.
        alarm.0.during(&alarm.1, 10, |_| {}, || {});
        let timer = Arc::new(std::sync::atomic::AtomicU64::new(0));
        let (same, same_timer) = (alarm.clone(), timer.clone());
        let sweeper = spawn(move || {
            let set_timer = |time| same_timer.store(time, SeqCst);
            assert!(same.0.sweep(10, || vec![&same.1], |due| due, set_timer).is_empty());
        });
        let sleep = || {
            sweeper.join().unwrap();
            assert_eq!(timer.load(Relaxed), 20);
            assert_eq!(alarm.0.sweep(20, || vec![&alarm.1], |due| due, |_| {}).len(), 1);
        };
        alarm.0.during(&alarm.1, 20, |time| timer.store(time, SeqCst), sleep);
    });
}
