//! The cost of calls that do not block.

use std::sync::Barrier;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;
use std::time::{Duration, Instant};

use baton_khronos::{egl, gl};

use super::nanoseconds;
use crate::bench::order::{Contender, Order, Sample};
use crate::client::{Context, EglSync};
use crate::failure::{Outcome, require};
use crate::worker::or_give_up;

/// Long enough that reading the clock does not count.
const BATCH: Duration = Duration::from_micros(500);
/// How many of the live syncs are used, spread evenly from the oldest to the newest.
const IN_USE: usize = 10;

/// The time of one `call`, for each batch of calls.
fn repeat(order: &Order, mut call: impl FnMut() -> Outcome) -> Sample {
    let mut time = |count: u32| {
        let start = Instant::now();
        (0..count).try_for_each(|_| call()).map(|()| start.elapsed())
    };
    // Finding the size of a batch also warms the caches. An interruption must not end the search.
    let mut count = 1;
    while time(count)?.min(time(count)?) < BATCH {
        count *= 2;
    }
    let (start, mut values) = (Instant::now(), Vec::new());
    while values.is_empty() || start.elapsed() < order.time {
        values.push(nanoseconds(time(count)?) / f64::from(count));
    }
    Ok(values)
}

#[inline]
fn pulse(sync: EglSync) -> Outcome {
    sync.signal()?;
    sync.unsignal()
}

/// A signal that did nothing would be fast too.
fn prove(sync: EglSync) -> Outcome {
    sync.signal()?;
    sync.expect_status(egl::SIGNALED)?;
    sync.unsignal()?;
    sync.expect_status(egl::UNSIGNALED)
}

fn on_one_sync(order: &Order, signaled: bool, call: impl Fn(EglSync) -> Outcome) -> Sample {
    let sync = order.reusable_display()?.reusable()?;
    prove(sync)?;
    if signaled {
        sync.signal()?;
    }
    let values = repeat(order, || call(sync))?;
    prove(sync)?;
    sync.destroy().map(|()| values)
}

pub fn signal(order: &Order) -> Sample {
    on_one_sync(order, false, pulse)
}

pub fn signal_beside_a_thread(order: &Order) -> Sample {
    let other = order.reusable_display()?.reusable()?;
    let (started, stop) = (Barrier::new(2), AtomicBool::new(false));
    let values = thread::scope(|scope| {
        scope.spawn(|| {
            started.wait();
            while !stop.load(Relaxed) {
                or_give_up(|| pulse(other));
            }
        });
        started.wait();
        let values = signal(order);
        stop.store(true, Relaxed);
        values
    });
    other.destroy().and(values)
}

/// In a new process: memory that has been freed before would scatter a driver's list of syncs.
pub fn signal_among<const LIVE: usize>(order: &Order) -> Sample {
    let display = order.reusable_display()?;
    let count = if order.contender == Contender::BatonFew { IN_USE } else { LIVE };
    let live = (0..count).map(|_| display.reusable()).collect::<Outcome<Vec<_>>>()?;
    let used: [_; IN_USE] = std::array::from_fn(|i| live[(2 * i + 1) * count / (2 * IN_USE)]);
    let values = repeat(order, || used.into_iter().try_for_each(pulse))?;
    used.into_iter().try_for_each(prove)?;
    Ok(values.into_iter().map(|time| time / IN_USE as f64).collect())
}

pub fn wait_signaled(order: &Order) -> Sample {
    on_one_sync(order, true, |sync| sync.wait(egl::FOREVER))
}

pub fn wait_zero(order: &Order) -> Sample {
    on_one_sync(order, false, |sync| sync.time_out(0))
}

pub fn status(order: &Order) -> Sample {
    on_one_sync(order, false, |sync| sync.expect_status(egl::UNSIGNALED))
}

pub fn create(order: &Order) -> Sample {
    let display = order.reusable_display()?;
    repeat(order, || display.reusable()?.destroy())
}

fn on_a_context(order: &Order, call: impl Fn(&Context) -> Outcome) -> Sample {
    let context = Context::any(order.display()?)?;
    repeat(order, || call(&context))
}

pub fn current_context(order: &Order) -> Sample {
    on_a_context(order, |context| {
        // SAFETY: the function has no preconditions.
        let current = unsafe { context.display.library.egl.GetCurrentContext() };
        require(current == context.handle, "eglGetCurrentContext gives another context")
    })
}

pub fn make_current(order: &Order) -> Sample {
    on_a_context(order, |context| context.release().and_then(|()| context.make_current()))
}

pub fn make_current_again(order: &Order) -> Sample {
    on_a_context(order, Context::make_current)
}

pub fn swap(order: &Order) -> Sample {
    on_a_context(order, Context::swap)
}

pub fn gl_fence(order: &Order) -> Sample {
    let context = Context::any(order.display()?)?;
    context.draw();
    let fence = context.fence()?;
    let wait = |flags, timeout| require(fence.wait(flags, timeout)?, "a GL fence does not signal");
    wait(gl::SYNC_FLUSH_COMMANDS_BIT, 1_000_000_000)?;
    repeat(order, || wait(0, 0))
}
