//! A kernel fence waking its waiter, while many others are pending.

use std::cell::RefCell;
use std::os::fd::{AsRawFd, IntoRawFd, OwnedFd};
use std::time::Duration;

use baton_kernel::SwSync;
use baton_khronos::{baton, egl};
use rustix::event::{PollFd, PollFlags, poll};
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

use super::handoff::wake_ups_after;
use crate::client::{Context, Display, EglSync};
use crate::commands::bench::contender::Contender;
use crate::commands::bench::setup::{Sample, Setup};
use crate::failure::{Failure, Outcome, require};

const OTHERS: u32 = 200;
/// An emulated processor needs milliseconds to begin a wait for so many.
const NAP: Duration = Duration::from_millis(15);

/// How the waiter waits.
#[derive(Clone, Copy, PartialEq)]
enum Way {
    Alone,
    ForAny,
    /// In `poll`, on the descriptors of all.
    Polling,
}

/// A fence as the contender has it.
struct Fence {
    sync: Option<EglSync>,
    descriptor: Option<OwnedFd>,
}

impl Fence {
    /// With no display, the contender polls the sync_file itself.
    fn new(display: Option<Display>, kind: u32, file: OwnedFd, is_polled: bool) -> Outcome<Self> {
        let Some(display) = display else {
            return Ok(Self { sync: None, descriptor: Some(file) });
        };
        let (name, number) = match kind {
            baton::SYNC_KERNEL => (baton::SYNC_READABLE_FD, file.as_raw_fd()),
            _ => (egl::SYNC_NATIVE_FENCE_FD_ANDROID, file.into_raw_fd()),
        };
        // SAFETY: both attributes take a descriptor, and a native fence may keep it.
        let sync = unsafe { display.sync_from(kind, name, number as isize) }?;
        Ok(Self { sync: Some(sync), descriptor: is_polled.then(|| sync.descriptor()).transpose()? })
    }
}

impl Drop for Fence {
    fn drop(&mut self) {
        let _ = self.sync.map(EglSync::destroy);
    }
}

/// Waits until one of `fences` has signaled, which must be the last.
fn wait(fences: &[Fence], way: Way) -> Outcome {
    let last = fences.len() - 1;
    let signaled = match (fences[last].sync, way) {
        (Some(sync), Way::Alone) => return sync.wait(egl::FOREVER),
        (Some(sync), Way::ForAny) => {
            let handles = fences.iter().filter_map(|fence| Some(fence.sync?.handle));
            Some(sync.display.wait_for_any(&Vec::from_iter(handles))?)
        }
        _ => {
            let polled = if way == Way::Alone { &fences[last..] } else { fences };
            let descriptors = polled.iter().filter_map(|fence| fence.descriptor.as_ref());
            let mut entries = Vec::from_iter(descriptors.map(|it| PollFd::new(it, PollFlags::IN)));
            require(poll(&mut entries, None) == Ok(1), "poll does not find one fence ready")?;
            entries.last().is_some_and(|entry| !entry.revents().is_empty()).then_some(last)
        }
    };
    require(signaled == Some(last), "the wrong fence ends a wait")
}

fn wake(setup: &Setup, kind: u32, way: Way) -> Sample {
    let open = || SwSync::open().map_err(Failure::missing("sw_sync"));
    let (idle, timeline) = (open()?, open()?);
    let most = getrlimit(Resource::Nofile).maximum;
    let _ = setrlimit(Resource::Nofile, Rlimit { current: most, maximum: most });
    let display = match (setup.contender, kind) {
        (Contender::Poll, _) => None,
        (_, baton::SYNC_KERNEL) => Some(setup.display()?.with("EGL_BATON_kernel_sync")?),
        _ => Some(setup.display()?.with("EGL_ANDROID_native_fence_sync")?),
    };
    // Mesa imports a fence only into a context.
    let _context = display.map(Context::any).transpose()?;
    let fence = |timeline: &SwSync, value, is_polled| {
        let file = timeline.fence(value).map_err(Failure::missing("a sync_file"))?;
        Fence::new(display, kind, file, is_polled)
    };
    // The others have descriptors in each row, so that Baton has to follow them.
    let others = (1..=OTHERS).map(|value| fence(&idle, value, setup.contender.is_baton()));
    let fences = RefCell::new(others.collect::<Outcome<Vec<_>>>()?);
    let mut value = 0;
    let arm = || {
        value += 1;
        let mut fences = fences.borrow_mut();
        fences.truncate(OTHERS as usize);
        fences.push(fence(&timeline, value, way == Way::Polling)?);
        Ok(())
    };
    let signal = |()| require(timeline.advance().is_ok(), "sw_sync does not advance");
    wake_ups_after(NAP, setup.time, arm, signal, |()| wait(&fences.borrow(), way))
}

pub fn native_fence(setup: &Setup) -> Sample {
    wake(setup, egl::SYNC_NATIVE_FENCE_ANDROID, Way::Alone)
}

pub fn kernel_sync(setup: &Setup) -> Sample {
    wake(setup, baton::SYNC_KERNEL, Way::Alone)
}

pub fn any(setup: &Setup) -> Sample {
    wake(setup, egl::SYNC_NATIVE_FENCE_ANDROID, Way::ForAny)
}

pub fn descriptors(setup: &Setup) -> Sample {
    wake(setup, egl::SYNC_NATIVE_FENCE_ANDROID, Way::Polling)
}
