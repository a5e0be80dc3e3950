//! A mutex between processes that passes from owner to owner by key, as `IDXGIKeyedMutex` does.

use std::io;
use std::os::fd::{BorrowedFd, OwnedFd};
use std::sync::Mutex;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::time::Duration;

use super::futex;
use super::page::{self, Kind, OpenError, Page};
use super::presence::{self, Presence, TICKET_BITS};
use crate::deadline::Deadline;
use crate::diagnostics::{Blocked, Outsider};
use crate::primitives::lock;
use crate::spin::spin_until;

const KIND: Kind = Kind { name: c"baton-keyed-mutex", magic: *b"BatonKey" };

/// How often a waiter checks that the owner is alive. A dead process wakes nobody.
const OWNER_CHECK: Duration = Duration::from_millis(20);

/// The page's state is `ticket | phase | SLEEPERS`.
///
/// | phase | meaning | ticket |
/// | --- | --- | --- |
/// | `FREE` | Whoever has the page's key may acquire. | New at each release, so that an acquirer's swap fails if the key has changed. |
/// | `OWNED` | Only the owner changes the key and the phase, unless it has left. | The owner's. |
/// | `OWNED_UNSEEN` | The same, by an owner whose death cannot be seen. | The owner's. |
/// | `ABANDONED` | The owner left without releasing. This is final. | Any. |
const PHASE: u32 = 0b110;
const FREE: u32 = 0b000;
const OWNED: u32 = 0b010;
const OWNED_UNSEEN: u32 = 0b100;
const ABANDONED: u32 = 0b110;
const TICKET_SHIFT: u32 = u32::BITS - TICKET_BITS;
/// Someone may be asleep. Whoever clears this wakes them all.
const SLEEPERS: u32 = 1;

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
    page: Page,
    presence: Presence,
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
        let page = Page::open(descriptor, &KIND)?;
        Ok(Self { presence: Presence::announce(&page)?, page, role: Mutex::new(Role::Bystander) })
    }

    /// Waits until the mutex has been released with `key`, and takes it.
    pub fn acquire(&self, key: u64, deadline: Deadline) -> Result<(), KeyedMutexError> {
        if self.is_owner() {
            return Err(KeyedMutexError::AlreadyOwner);
        }
        let Some(mut state) = self.try_acquire(key)? else {
            return Ok(());
        };
        let name = || format!("key {key} of a keyed mutex");
        let _blocked = Blocked::on(deadline, || Outsider { name: name(), ..Outsider::default() });
        if !deadline.has_passed() {
            spin_until(deadline, || (self.state().load(Relaxed) ^ state) & !SLEEPERS != 0);
        }
        loop {
            let is_last_try = deadline.has_passed();
            let before = state;
            state = match self.try_acquire(key)? {
                Some(state) => state,
                None => return Ok(()),
            };
            // An owner that has only just come is alive, which spares a system call.
            if ((state ^ before) & !SLEEPERS == 0 || is_last_try) && self.abandon_if_dead(state) {
                return Err(KeyedMutexError::Abandoned);
            }
            if is_last_try {
                return Err(KeyedMutexError::TimedOut);
            }
            if self.state().compare_exchange(state, state | SLEEPERS, Relaxed, Relaxed).is_ok() {
                futex::wait(self.state(), state | SLEEPERS, deadline.remaining_up_to(OWNER_CHECK));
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
        if self.state().load(Relaxed) & !SLEEPERS != self.owned_state() {
            // Another may have been let in, so what the mutex guards cannot be trusted.
            self.publish(ABANDONED);
            return Err(KeyedMutexError::Abandoned);
        }
        self.page.fields().key.store(key, Relaxed);
        self.publish(presence::draw_ticket(&self.page) << TICKET_SHIFT | FREE);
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

    fn owned_state(&self) -> u32 {
        let phase = if self.presence.is_visible() { OWNED } else { OWNED_UNSEEN };
        self.presence.ticket << TICKET_SHIFT | phase
    }

    fn role(&self) -> Result<std::sync::MutexGuard<'_, Role>, KeyedMutexError> {
        // A child must not touch the lock, which a thread of its parent may have held.
        let role = (!self.presence.is_inherited()).then(|| lock(&self.role));
        role.filter(|role| **role != Role::Closed).ok_or(KeyedMutexError::Closed)
    }

    /// Takes the mutex if it is free with `key`. Otherwise returns the state that stood in the way.
    fn try_acquire(&self, key: u64) -> Result<Option<u32>, KeyedMutexError> {
        let mut role = self.role()?;
        // Acquire: see the key, and all else that the last owner wrote.
        let state = self.state().load(Acquire);
        if state & PHASE == ABANDONED {
            return Err(KeyedMutexError::Abandoned);
        }
        if state & PHASE == FREE && self.page.fields().key.load(Relaxed) == key {
            // Sleepers only ever set or clear their flag, so it must not make this attempt fail.
            for flag in [state & SLEEPERS, !state & SLEEPERS, state & SLEEPERS] {
                let (free, owned) = (state & !SLEEPERS | flag, self.owned_state() | flag);
                if self.state().compare_exchange(free, owned, Acquire, Relaxed).is_ok() {
                    *role = Role::Owner;
                    return Ok(None);
                }
            }
        }
        Ok(Some(state))
    }

    /// Abandons the mutex for the owner that `state` names, if that has left and still owns it.
    fn abandon_if_dead(&self, state: u32) -> bool {
        // The second look tells an owner that died from one that released and then left.
        let is_dead = state & PHASE == OWNED
            && presence::has_left(&self.page, state >> TICKET_SHIFT)
            && (self.state().load(Acquire) ^ state) & !SLEEPERS == 0;
        if is_dead {
            self.publish(ABANDONED);
        }
        is_dead
    }

    fn publish(&self, state: u32) {
        // Release: the next owner sees the key, and all else that this one wrote.
        if self.state().swap(state, Release) & SLEEPERS != 0 {
            futex::wake_all(self.state());
        }
    }
}

impl Drop for KeyedMutex {
    fn drop(&mut self) {
        self.close();
    }
}
