//! The cost of calls that do not block.

use std::sync::Barrier;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;
use std::time::{Duration, Instant};

use baton_khronos::{egl, gl};

use super::{cpus, nanoseconds};
use crate::client::{Context, EglSync, FLUSH};
use crate::commands::bench::contender::Contender;
use crate::commands::bench::setup::{Sample, Setup};
use crate::failure::{Outcome, require};
use crate::worker::or_exit;

/// Long enough that reading the clock does not count.
const BATCH: Duration = Duration::from_micros(500);
/// How many of the live syncs are used, spread evenly from the oldest to the newest.
const IN_USE: usize = 10;
const SECOND: u64 = 1_000_000_000;

/// The time of one `call`, for each batch of calls.
fn repeat(setup: &Setup, mut call: impl FnMut() -> Outcome) -> Sample {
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
    while values.is_empty() || start.elapsed() < setup.time {
        values.push(nanoseconds(time(count)?) / f64::from(count));
    }
    Ok(values)
}

/// The same, on one CPU for all contenders. A machine's CPUs may differ in speed by far more than a
/// close target allows, and the scheduler tends to leave each worker where it is.
fn repeat_pinned(setup: &Setup, call: impl FnMut() -> Outcome) -> Sample {
    let allowed = cpus::allowed()?;
    cpus::pin(&allowed[..1])?;
    let values = repeat(setup, call);
    cpus::pin(&allowed).and(values)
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

fn on_one_sync(setup: &Setup, signaled: bool, call: impl Fn(EglSync) -> Outcome) -> Sample {
    let sync = setup.reusable_display()?.reusable()?;
    prove(sync)?;
    if signaled {
        sync.signal()?;
    }
    let values = repeat(setup, || call(sync))?;
    prove(sync)?;
    sync.destroy()?;
    Ok(values)
}

pub fn signal(setup: &Setup) -> Sample {
    on_one_sync(setup, false, pulse)
}

pub fn signal_beside_a_thread(setup: &Setup) -> Sample {
    let other = setup.reusable_display()?.reusable()?;
    let (started, stop) = (Barrier::new(2), AtomicBool::new(false));
    let values = thread::scope(|scope| {
        scope.spawn(|| {
            started.wait();
            while !stop.load(Relaxed) {
                or_exit(|| pulse(other));
            }
        });
        started.wait();
        let values = signal(setup);
        stop.store(true, Relaxed);
        values
    });
    other.destroy().and(values)
}

/// In a new process: memory that has been freed before would scatter a driver's list of syncs.
pub fn signal_among<const LIVE: usize>(setup: &Setup) -> Sample {
    let display = setup.reusable_display()?;
    let count = if setup.contender == Contender::BatonFew { IN_USE } else { LIVE };
    let live = (0..count).map(|_| display.reusable()).collect::<Outcome<Vec<_>>>()?;
    let used: [_; IN_USE] = std::array::from_fn(|i| live[(2 * i + 1) * count / (2 * IN_USE)]);
    let values = repeat(setup, || used.into_iter().try_for_each(pulse))?;
    used.into_iter().try_for_each(prove)?;
    Ok(values.into_iter().map(|time| time / IN_USE as f64).collect())
}

pub fn wait_signaled(setup: &Setup) -> Sample {
    on_one_sync(setup, true, |sync| sync.wait(egl::FOREVER))
}

pub fn wait_zero(setup: &Setup) -> Sample {
    on_one_sync(setup, false, |sync| sync.time_out(0))
}

pub fn status(setup: &Setup) -> Sample {
    on_one_sync(setup, false, |sync| sync.expect_status(egl::UNSIGNALED))
}

pub fn create(setup: &Setup) -> Sample {
    let display = setup.reusable_display()?;
    repeat(setup, || display.reusable()?.destroy())
}

/// It has no peer: a driver that blocks in `eglWaitSync` never comes to the signal.
pub fn server_wait(setup: &Setup) -> Sample {
    let display = setup.reusable_display()?.with_gate()?;
    let (context, sync) = (Context::any(display)?, display.reusable()?);
    prove(sync)?;
    let mut is_red = false;
    let values = repeat(setup, || {
        sync.unsignal()?;
        sync.server_wait()?;
        sync.signal()?;
        is_red = !is_red;
        context.set_blend_red(is_red);
        require(context.has_blend_red() == is_red, "a command after a server wait is lost")
    })?;
    sync.destroy()?;
    Ok(values)
}

fn on_a_context(setup: &Setup, call: impl Fn(&Context) -> Outcome) -> Sample {
    let context = Context::any(setup.display()?)?;
    repeat(setup, || call(&context))
}

pub fn current_context(setup: &Setup) -> Sample {
    on_a_context(setup, |context| {
        // SAFETY: the function has no preconditions.
        let current = unsafe { context.display.library.egl.GetCurrentContext() };
        require(current == context.handle, "eglGetCurrentContext gives another context")
    })
}

pub fn make_current(setup: &Setup) -> Sample {
    on_a_context(setup, |context| context.release().and_then(|()| context.make_current()))
}

pub fn make_current_again(setup: &Setup) -> Sample {
    on_a_context(setup, Context::make_current)
}

pub fn swap(setup: &Setup) -> Sample {
    on_a_context(setup, Context::swap)
}

pub fn egl_fence(setup: &Setup) -> Sample {
    let context = Context::any(setup.display()?.with("EGL_KHR_fence_sync")?)?;
    context.draw();
    repeat_pinned(setup, || {
        let fence = context.display.fence()?;
        require(fence.wait_with(FLUSH, egl::FOREVER)?, "an EGL fence does not signal")?;
        fence.destroy()
    })
}

pub fn gl_error(setup: &Setup) -> Sample {
    let context = Context::any(setup.display()?)?;
    repeat_pinned(setup, || context.expect_no_error())
}

pub fn gl_integer(setup: &Setup) -> Sample {
    let context = Context::any(setup.display()?)?;
    let size = context.largest_texture();
    require(size > 0, "glGetIntegerv gives no value")?;
    repeat_pinned(setup, || {
        require(context.largest_texture() == size, "glGetIntegerv gives another value")
    })
}

pub fn gl_fence_cycle(setup: &Setup) -> Sample {
    let context = Context::any(setup.display()?)?;
    context.draw();
    let first = context.fence()?;
    let values = repeat_pinned(setup, || {
        let fence = first.another()?;
        require(fence.wait(gl::SYNC_FLUSH_COMMANDS_BIT, SECOND)?, "a GL fence does not signal")?;
        fence.delete();
        Ok(())
    })?;
    // Only this tells of a `glDeleteSync` that has failed.
    context.expect_no_error()?;
    Ok(values)
}

pub fn gl_fence(setup: &Setup) -> Sample {
    let context = Context::any(setup.display()?)?;
    context.draw();
    let fence = context.fence()?;
    let wait = |flags, timeout| require(fence.wait(flags, timeout)?, "a GL fence does not signal");
    wait(gl::SYNC_FLUSH_COMMANDS_BIT, SECOND)?;
    repeat(setup, || wait(0, 0))
}
