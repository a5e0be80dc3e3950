//! The one atomic word that holds a timeline's value and state.

/// A timeline's value above eight flags.
///
/// | bits | meaning | what it forbids without the lock |
/// | --- | --- | --- |
/// | value | even: unsignaled, odd: signaled. It only rises, also across reuses of the slot. | |
/// | `WATCHED` | Watchers must hear of the next signal. | signaling |
/// | `SOURCED` | A source drives the timeline. | any change; trusting "unsignaled" |
/// | `VOLATILE` | That source can also take a signal back. | trusting "signaled" |
/// | `FAILED` | The signal stands for an error, such as a lost device. | trusting "signaled" |
/// | `CLOSED` | The handle is destroyed. | any change |
/// | `TRACED` | The timeline has a history, which hears of every change. | any change |
/// | `ON_FUTEX`, `SEATED` | Threads sleep on the slot. Whoever takes one off must wake them. | |
///
/// Sleepers set their two flags at any time. The others change only under the lock of the timeline's
/// attachments, but for `CLOSED` on a timeline that nobody watches.
/// The value has 56 bits: at a hundred million changes a second they last 22 years.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Word(pub u64);

pub(crate) const WATCHED: u64 = 1;
pub(crate) const SOURCED: u64 = 1 << 1;
pub(crate) const VOLATILE: u64 = 1 << 2;
pub(crate) const FAILED: u64 = 1 << 3;
pub(crate) const CLOSED: u64 = 1 << 4;
pub(crate) const TRACED: u64 = 1 << 5;
pub(crate) const ON_FUTEX: u64 = 1 << 6;
pub(crate) const SEATED: u64 = 1 << 7;
pub(crate) const ASLEEP: u64 = ON_FUTEX | SEATED;
const STEP: u64 = 1 << 8;

impl Word {
    #[inline]
    pub fn value(self) -> u64 {
        self.0 / STEP
    }

    #[inline]
    pub fn is_signaled(self) -> bool {
        self.0 & STEP != 0
    }

    /// Whether the timeline is signaled, or has been since it had the value `seen`.
    #[inline]
    pub fn has_signaled_since(self, seen: u64) -> bool {
        self.value() >= seen | 1
    }

    /// Whether any of `flags` is set.
    #[inline]
    pub fn has(self, flags: u64) -> bool {
        self.0 & flags != 0
    }

    #[inline]
    pub fn with(self, flags: u64) -> Self {
        Self(self.0 | flags)
    }

    #[inline]
    pub fn without(self, flags: u64) -> Self {
        Self(self.0 & !flags)
    }

    /// The word with this status; the same word if it has it already. A signal takes off `ASLEEP`.
    #[inline]
    pub fn with_status(self, signaled: bool) -> Self {
        match (self.is_signaled(), signaled) {
            (false, true) => Self(self.0 + STEP).without(ASLEEP),
            (true, false) => Self(self.0 + STEP).without(FAILED),
            _ => self,
        }
    }

    /// The word of a timeline that is destroyed, and so signaled for good.
    #[inline]
    pub fn abandoned(self) -> Self {
        self.with_status(true).with(CLOSED)
    }

    /// The first word of the slot's next timeline. It differs from every earlier word, so a
    /// compare-and-swap that was prepared for an earlier timeline fails.
    #[inline]
    pub fn successor(self, signaled: bool) -> Self {
        Self(((self.value() | 1) + 1) * STEP).with_status(signaled)
    }

    /// Whether the status can be believed without asking a source.
    #[inline]
    pub fn is_conclusive(self) -> bool {
        !self.has(if self.is_signaled() { VOLATILE } else { SOURCED })
    }
}
