//! One thread waking another: how long it takes, and what it costs the waiter.

use std::cell::Cell;
use std::hint::black_box;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};
use std::sync::{Barrier, Once, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use super::{cpus, nanoseconds};
use crate::commands::bench::contender::Contender;
use crate::commands::bench::events::{Event, Polled};
use crate::commands::bench::setup::{Sample, Setup};
use crate::failure::{Failure, Outcome, require};
use crate::system::usage;
use crate::worker::or_exit;

/// Far longer than any spin, so that the waiter is asleep when the signal comes.
const NAP: Duration = Duration::from_millis(1);
const FRAME: Duration = Duration::from_nanos(1_000_000_000 / 60);
const EARLY: &str = "a wait returns before its signal";

/// Two events, and a count that each side raises before it signals.
pub struct PingPong<'a> {
    pub ping: &'a dyn Event,
    pub pong: &'a dyn Event,
    pub counter: &'a AtomicU32,
}

const OVER: u32 = u32::MAX;
/// The other side's start-up is in these.
const UNTIMED_TRIPS: u32 = 20;

impl PingPong<'_> {
    /// The time of each round trip.
    pub fn lead(&self, time: Duration) -> Sample {
        let mut count = 0;
        let mut trip = || {
            self.counter.store(count + 1, Relaxed);
            self.ping.signal()?;
            self.pong.wait()?;
            count += 2;
            require(self.counter.load(Relaxed) == count, EARLY)?;
            self.pong.reset()
        };
        (0..UNTIMED_TRIPS).try_for_each(|_| trip())?;
        let mut values = Vec::with_capacity(1 << 20);
        let start = Instant::now();
        let mut last = start;
        while last - start < time {
            trip()?;
            let now = Instant::now();
            values.push(nanoseconds(now - last));
            last = now;
        }
        self.counter.store(OVER, Relaxed);
        self.ping.signal()?;
        Ok(values)
    }

    /// Answers each ping, until the leader stops.
    pub fn follow(&self) -> Outcome {
        for count in (1..).step_by(2) {
            self.ping.wait()?;
            match self.counter.load(Relaxed) {
                OVER => break,
                seen => require(seen == count, EARLY)?,
            }
            self.ping.reset()?;
            self.counter.store(count + 1, Relaxed);
            self.pong.signal()?;
        }
        Ok(())
    }

    fn between_threads(ping: &dyn Event, pong: &dyn Event, time: Duration) -> Sample {
        let ping_pong = PingPong { ping, pong, counter: &AtomicU32::new(0) };
        thread::scope(|scope| {
            scope.spawn(|| or_exit(|| ping_pong.follow()));
            Ok(or_exit(|| ping_pong.lead(time)))
        })
    }
}

pub fn round_trip(setup: &Setup) -> Sample {
    PingPong::between_threads(&*setup.event()?, &*setup.event()?, setup.time)
}

/// Each CPU has a thread that never sleeps. The two that take turns are not pinned.
pub fn busy_round_trip(setup: &Setup) -> Sample {
    let (ping, pong, cpus) = (setup.event()?, setup.event()?, cpus::allowed()?);
    let (started, stop) = (&Barrier::new(cpus.len() + 1), &AtomicBool::new(false));
    thread::scope(|scope| {
        for cpu in cpus {
            scope.spawn(move || {
                or_exit(|| cpus::pin(&[cpu]));
                started.wait();
                // No spin hint: a hypervisor would take it for waiting, and give the CPU away.
                while !black_box(stop).load(Relaxed) {}
            });
        }
        started.wait();
        let values = PingPong::between_threads(&*ping, &*pong, setup.time);
        stop.store(true, Relaxed);
        values
    })
}

pub fn descriptor_round_trip(setup: &Setup) -> Sample {
    let event = || match setup.contender {
        Contender::Eventfd => Polled::eventfd(),
        _ => Polled::of(setup.reusable_display()?.reusable()?),
    };
    PingPong::between_threads(&event()?, &event()?, setup.time)
}

/// The time from each call of `signal`, in another thread, until this thread's `wait` returns.
/// `arm` comes before each wait, and gives both sides their object.
pub fn wake_ups<T: Copy + Send>(
    time: Duration,
    arm: impl FnMut() -> Outcome<T>,
    signal: impl Fn(T) -> Outcome + Send,
    wait: impl Fn(T) -> Outcome,
) -> Sample {
    wake_ups_after(NAP, time, arm, signal, wait)
}

/// The same, for a waiter that needs up to `nap` to fall asleep.
pub fn wake_ups_after<T: Copy + Send>(
    nap: Duration,
    time: Duration,
    mut arm: impl FnMut() -> Outcome<T>,
    signal: impl Fn(T) -> Outcome + Send,
    wait: impl Fn(T) -> Outcome,
) -> Sample {
    let (armed, to_signal) = mpsc::channel();
    let (signaled, signal_times) = mpsc::channel();
    thread::scope(|scope| {
        scope.spawn(move || {
            for object in to_signal {
                thread::sleep(nap);
                let before = Instant::now();
                or_exit(|| signal(object));
                let _ = signaled.send(before);
            }
        });
        let (armed, start, mut values) = (armed, Instant::now(), Vec::new());
        while start.elapsed() < time {
            let object = arm()?;
            let _ = armed.send(object);
            wait(object)?;
            let woken = Instant::now();
            let before = signal_times.recv().expect("the other thread answers each object");
            require(before <= woken, EARLY)?;
            values.push(nanoseconds(woken - before));
        }
        Ok(values)
    })
}

/// Wake-ups through `event`, each of whose signals comes after `prepare` in the signaling thread.
fn wake_with(event: &dyn Event, time: Duration, prepare: impl Fn() -> Outcome + Sync) -> Sample {
    let mut used = false;
    let arm = || if std::mem::replace(&mut used, true) { event.reset() } else { Ok(()) };
    wake_ups(time, arm, |()| prepare().and_then(|()| event.signal()), |()| event.wait())
}

pub fn wake(setup: &Setup) -> Sample {
    wake_with(&*setup.event()?, setup.time, || Ok(()))
}

/// The same with a CPU for each thread, where the scheduler would give them one between them.
pub fn wake_apart(setup: &Setup) -> Sample {
    let event = setup.event()?;
    let [here, there, ..] = cpus::allowed()?[..] else {
        return Err(Failure::Missing("a second CPU".into()));
    };
    let (event, moved) = (&*event, Once::new());
    let wait = || {
        cpus::pin(&[here])?;
        wake_with(event, setup.time, || {
            moved.call_once(|| or_exit(|| cpus::pin(&[there])));
            Ok(())
        })
    };
    // In a new thread, since a library may count the CPUs of the main one.
    thread::scope(|scope| scope.spawn(wait).join().expect("the waiter does not panic"))
}

/// How often the waiter goes to sleep in a hundred waits. More than once in a wait means that it
/// was woken while the signaling thread still held a lock that it needs.
pub fn sleeps(setup: &Setup) -> Sample {
    let (event, sleeps) = (setup.event()?, Cell::new(0));
    let wait = |()| {
        let before = usage::sleeps();
        event.wait()?;
        sleeps.set(sleeps.get() + usage::sleeps() - before);
        event.reset()
    };
    let waits = wake_ups(setup.time, || Ok(()), |()| event.signal(), wait)?.len();
    Ok(vec![100.0 * sleeps.get() as f64 / waits as f64])
}

/// The processor time of one wait.
fn cost_of_wait(event: &dyn Event) -> Outcome<Duration> {
    let before = usage::cpu();
    event.wait()?;
    let spent = usage::cpu() - before;
    event.reset()?;
    Ok(spent)
}

/// Each wait is the first to block in its thread, so no back-off has shortened its spin.
pub fn sleep_cost(setup: &Setup) -> Sample {
    let event = setup.event()?;
    let (start, mut values) = (Instant::now(), Vec::new());
    while start.elapsed() < setup.time {
        let (ready, is_ready) = mpsc::channel();
        let spent = thread::scope(|scope| {
            let waiter = scope.spawn(|| {
                or_exit(|| {
                    // What a library sets up at a thread's first call is no part of a wait.
                    event.signal()?;
                    cost_of_wait(&*event)?;
                    let _ = ready.send(());
                    Ok((cost_of_wait(&*event)?, Instant::now()))
                })
            });
            let _ = is_ready.recv();
            thread::sleep(NAP);
            let before = Instant::now();
            or_exit(|| event.signal());
            let (spent, woken) = waiter.join().expect("the waiter does not panic");
            require(before <= woken, EARLY)?;
            Ok(spent)
        })?;
        values.push(nanoseconds(spent));
    }
    Ok(values)
}

/// A clock wakes an upload thread for each frame, which wakes a render thread.
pub fn pipeline(setup: &Setup) -> Sample {
    let (decoded, uploaded) = (setup.event()?, setup.event()?);
    let frames = (setup.time.as_nanos() / FRAME.as_nanos()).max(2);
    let (shown, was_shown) = mpsc::channel();
    let stage = |input: &dyn Event, hand_on: &dyn Fn() -> Outcome| {
        let frame = |_| {
            let spent = cost_of_wait(input)?;
            hand_on()?;
            Ok(spent)
        };
        or_exit(|| (0..frames).map(frame).sum::<Outcome<Duration>>())
    };
    thread::scope(|scope| {
        let stages = [
            scope.spawn(|| stage(&*decoded, &|| uploaded.signal())),
            scope.spawn(|| stage(&*uploaded, &|| require(shown.send(()).is_ok(), EARLY))),
        ];
        for _ in 0..frames {
            thread::sleep(FRAME);
            or_exit(|| require(was_shown.try_recv().is_err(), EARLY).and(decoded.signal()));
            let _ = was_shown.recv();
        }
        let spent: Duration = stages.map(|it| it.join().expect("no stage panics")).iter().sum();
        Ok(vec![100.0 * nanoseconds(spent) / (frames as f64 * nanoseconds(FRAME))])
    })
}
