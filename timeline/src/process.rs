//! State that survives `fork`: a child either starts it afresh, or inherits it whole.

use std::cell::{Cell, UnsafeCell};
use std::mem::ManuallyDrop;
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicU32, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// How many forks lie between the process that loaded Baton and this one.
static FORKS: AtomicU32 = AtomicU32::new(0);

/// Guards every [`Inherited`]. A thread holds it while it forks.
static HERITAGE: Mutex<()> = Mutex::new(());

thread_local! {
    static FORKING: ManuallyDrop<Cell<Option<MutexGuard<'static, ()>>>> =
        const { ManuallyDrop::new(Cell::new(None)) };
}

fn lock_heritage() -> MutexGuard<'static, ()> {
    HERITAGE.lock().unwrap_or_else(PoisonError::into_inner)
}

extern "C" fn before_fork() {
    FORKING.with(|held| held.set(Some(held.take().unwrap_or_else(lock_heritage))));
}

extern "C" fn after_fork() {
    FORKING.with(|held| held.set(None));
}

extern "C" fn note_fork() {
    FORKS.fetch_add(1, Ordering::Relaxed);
    after_fork();
}

#[inline]
fn watch_forks() {
    static REGISTERED: AtomicBool = AtomicBool::new(false);
    if !REGISTERED.load(Ordering::Acquire) {
        // Threads that race here each register; running a handler twice does no harm.
        // SAFETY: the handlers touch only atomics and their own lock, and are never unloaded.
        unsafe { libc::pthread_atfork(Some(before_fork), Some(after_fork), Some(note_fork)) };
        REGISTERED.store(true, Ordering::Release);
    }
}

/// A value behind a lock that `fork` waits for, so that a child gets it whole and unlocked.
#[derive(Default)]
pub struct Inherited<T>(UnsafeCell<T>);

// SAFETY: the value is only reached under `HERITAGE`.
unsafe impl<T: Send> Sync for Inherited<T> {}

impl<T> Inherited<T> {
    /// Wraps `value`.
    pub const fn new(value: T) -> Self {
        Self(UnsafeCell::new(value))
    }

    /// Runs `action` under the lock, which all such values share. So it must be brief, and must
    /// neither take another lock nor call a driver.
    pub fn with<R>(&self, action: impl FnOnce(&mut T) -> R) -> R {
        watch_forks();
        let _heritage = lock_heritage();
        // SAFETY: the lock is held.
        action(unsafe { &mut *self.0.get() })
    }
}

/// A value that starts again from its default in a forked child.
///
/// The parent's value may have locks held by threads that the child lacks, so the child leaks it
/// untouched. This needs no lock around `fork` and no `getpid` on each call.
pub struct PerProcess<T>(AtomicPtr<(u32, T)>);

impl<T: Default + Send + Sync> PerProcess<T> {
    /// The value is made on first use.
    pub const fn new() -> Self {
        Self(AtomicPtr::new(std::ptr::null_mut()))
    }

    /// This process's value.
    #[inline]
    pub fn get(&self) -> &T {
        #[cfg(loom)]
        {
            // Each run of a model is a new process.
            loom::lazy_static!(static ref RUN: () = note_fork(););
            *RUN
        }
        // Acquire: see the value that `get_slow` published.
        let current = self.0.load(Ordering::Acquire);
        // SAFETY: the pointer is null or a box that lives as long as `self`.
        match unsafe { current.as_ref() } {
            Some((forks, value)) if *forks == FORKS.load(Ordering::Relaxed) => value,
            _ => self.get_slow(current),
        }
    }

    #[cold]
    fn get_slow(&self, stale: *mut (u32, T)) -> &T {
        watch_forks();
        let fresh = Box::into_raw(Box::new((FORKS.load(Ordering::Relaxed), T::default())));
        if (self.0.compare_exchange(stale, fresh, Ordering::AcqRel, Ordering::Acquire)).is_err() {
            // SAFETY: another thread won, so `fresh` was never shared.
            drop(unsafe { Box::from_raw(fresh) });
        }
        self.get()
    }
}

impl<T: Default + Send + Sync> Default for PerProcess<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T> Drop for PerProcess<T> {
    fn drop(&mut self) {
        let current = *self.0.get_mut();
        // SAFETY: the pointer is null or a box, and nothing borrows from `self` any more.
        unsafe {
            if current.as_ref().is_some_and(|(forks, _)| *forks == FORKS.load(Ordering::Relaxed)) {
                drop(Box::from_raw(current));
            }
        }
    }
}
