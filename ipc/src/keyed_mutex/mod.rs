//! A mutex between processes that passes from owner to owner by key, as `IDXGIKeyedMutex` does.

mod robust_list;

use std::io;
use std::os::fd::{BorrowedFd, OwnedFd};
use std::sync::Mutex;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use std::time::Duration;

use baton_diagnostics::{Blocked, External};
use baton_process::lock;
use baton_timeline::{Deadline, spin_until};

use self::robust_list::RobustPage;
use crate::memory::futex;
use crate::memory::page::{self, Kind, OpenError, Page};

const KIND: Kind =
    Kind { name: c"baton-keyed-mutex", magic: *b"BatonKey", state: FREE, has_annex: true };

/// A sleeper looks this often without being woken. Whoever should wake it can be killed first, and
/// `close` can come just before it sleeps.
const LONGEST_SLEEP: Duration = Duration::from_millis(50);

/// The page's state is a robust futex. Beside `SLEEPERS`, it is one of these:
///
/// | state | meaning |
/// | --- | --- |
/// | `FREE` and the count of releases | Whoever has the page's key may acquire. The count makes an acquirer's swap fail if the key has changed. |
/// | A thread ID | Owned. Only the owner changes the key and the state, or the kernel when that thread dies. IDs have at most 22 bits. |
/// | 0 | Owned, by an owner whose death cannot be seen. |
/// | `ABANDONED` | The owner left without releasing. This is final. |
const FREE: u32 = 1 << 29;
const ABANDONED: u32 = libc::FUTEX_OWNER_DIED;
/// Someone may be asleep. Whoever clears this wakes them all.
const SLEEPERS: u32 = libc::FUTEX_WAITERS;

/// Why a keyed mutex was not acquired or released.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum KeyedMutexError {
    /// The deadline came before the key did.
    TimedOut,
    /// This opening owns the mutex already. It is not recursive.
    AlreadyOwner,
    /// This opening does not own the mutex.
    NotOwner,
    /// An owner died or closed without releasing, or a peer overwrote the mutex.
    Abandoned,
    /// This opening has been closed, or belongs to the process that this one was forked from.
    Closed,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    Bystander,
    Owner,
    Closed,
}

/// One opening of a keyed mutex. It is the opening that owns the mutex, not a thread or a process.
/// Dropping an owner abandons the mutex.
pub struct KeyedMutex {
    /// Listed while the role is `Owner`.
    page: RobustPage,
    /// Kept here, where no peer can change it. Never locked while blocking.
    role: Mutex<Role>,
}

impl KeyedMutex {
    /// Makes a mutex that is free with the key 0, and returns its descriptor.
    pub fn create() -> io::Result<OwnedFd> {
        page::create(&KIND)
    }

    /// Opens the mutex behind a descriptor from [`create`](Self::create), in any process.
    pub fn open(descriptor: BorrowedFd) -> Result<Self, OpenError> {
        let page = RobustPage::new(Page::open(descriptor, &KIND)?)?;
        Ok(Self { page, role: Mutex::new(Role::Bystander) })
    }

    /// Waits until the mutex has been released with `key`, and takes it.
    pub fn acquire(&self, key: u64, deadline: Deadline) -> Result<(), KeyedMutexError> {
        if self.is_owner() {
            return Err(KeyedMutexError::AlreadyOwner);
        }
        let Some(mut state) = self.try_acquire(key)? else {
            return Ok(());
        };
        let external = || External::named(format!("key {key} of a keyed mutex"));
        let _blocked = Blocked::on("acquiring a keyed mutex", deadline, external);
        if !deadline.has_passed() {
            spin_until(deadline, || (self.state().load(Relaxed) ^ state) & !SLEEPERS != 0);
        }
        loop {
            let is_last_try = deadline.has_passed();
            state = match self.try_acquire(key)? {
                Some(state) => state,
                None => return Ok(()),
            };
            if is_last_try {
                return Err(KeyedMutexError::TimedOut);
            }
            if self.state().compare_exchange(state, state | SLEEPERS, Relaxed, Relaxed).is_ok() {
                futex::wait(
                    self.state(),
                    state | SLEEPERS,
                    deadline.remaining_up_to(LONGEST_SLEEP),
                );
            }
        }
    }

    /// Frees the mutex for whoever acquires it with `key`.
    pub fn release(&self, key: u64) -> Result<(), KeyedMutexError> {
        let mut role = self.role()?;
        if *role != Role::Owner {
            return Err(KeyedMutexError::NotOwner);
        }
        *role = Role::Bystander;
        if self.state().load(Relaxed) & !SLEEPERS != self.page.thread_id() {
            // Another may have been let in, so what the mutex guards cannot be trusted.
            self.publish(ABANDONED);
            return Err(KeyedMutexError::Abandoned);
        }
        let fields = self.page.fields();
        fields.key.store(key, Relaxed);
        self.publish(FREE | (fields.releases.fetch_add(1, Relaxed).wrapping_add(1) % FREE));
        Ok(())
    }

    /// Whether this opening owns the mutex.
    pub fn is_owner(&self) -> bool {
        self.role().is_ok_and(|role| *role == Role::Owner)
    }

    /// Abandons the mutex if this opening owns it, and fails its present and future calls.
    pub fn close(&self) {
        let Ok(mut role) = self.role() else {
            return;
        };
        if std::mem::replace(&mut *role, Role::Closed) == Role::Owner {
            self.publish(ABANDONED);
        } else if self.state().fetch_and(!SLEEPERS, Relaxed) & SLEEPERS != 0 {
            futex::wake_all(self.state());
        }
    }

    fn state(&self) -> &AtomicU32 {
        &self.page.fields().state
    }

    fn role(&self) -> Result<std::sync::MutexGuard<'_, Role>, KeyedMutexError> {
        // A child must not touch the lock, which a thread of its parent may have held.
        if self.page.is_inherited() {
            return Err(KeyedMutexError::Closed);
        }
        let role = lock(&self.role);
        if *role == Role::Closed { Err(KeyedMutexError::Closed) } else { Ok(role) }
    }

    /// Takes the mutex if it is free with `key`. Otherwise returns the state that stood in the way.
    fn try_acquire(&self, key: u64) -> Result<Option<u32>, KeyedMutexError> {
        let mut role = self.role()?;
        // Acquire: see the key, and all else that the last owner wrote.
        let state = self.state().load(Acquire);
        if state & ABANDONED != 0 {
            // The kernel wakes only one sleeper.
            if state & SLEEPERS != 0 {
                self.publish(ABANDONED);
            }
            return Err(KeyedMutexError::Abandoned);
        }
        let is_ours = state & FREE != 0 && self.page.fields().key.load(Relaxed) == key;
        // If another thread has made this opening the owner, only a faulty peer can have freed it.
        if is_ours && *role == Role::Bystander {
            self.page.list();
            // Sleepers only ever set or clear their flag, so it must not make this attempt fail.
            for flag in [state & SLEEPERS, !state & SLEEPERS, state & SLEEPERS] {
                let (free, owned) = (state & !SLEEPERS | flag, self.page.thread_id() | flag);
                // Release: the page is listed before it is owned.
                if self.state().compare_exchange(free, owned, AcqRel, Relaxed).is_ok() {
                    *role = Role::Owner;
                    return Ok(None);
                }
            }
            self.page.unlist();
        }
        Ok(Some(state))
    }

    /// Gives the mutex a state in which nobody owns it. The caller has locked the role.
    fn publish(&self, state: u32) {
        // Release: the next owner sees the key, and all else that this one wrote.
        let before = self.state().swap(state, Release);
        self.page.unlist();
        if before & SLEEPERS != 0 {
            futex::wake_all(self.state());
        }
    }
}

impl Drop for KeyedMutex {
    fn drop(&mut self) {
        self.close();
    }
}
