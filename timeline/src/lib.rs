//! Timelines and waiting: the part of Baton that the loom models in `tests/` prove. It knows no EGL,
//! GL or Vulkan, and starts no thread.
//!
//! A [`Timeline`] is a counter that only rises: even is unsignaled, odd is signaled. A waiter that
//! finds 2n waits for 2n + 1, so a signal that is taken back at once still releases it. A [`Source`]
//! is anything outside that drives a timeline, and a [`Watcher`] anything that a timeline drives.
//!
//! Each file builds only on those before it, so they can be read in this order:
//!
//! | files | what they hold |
//! | --- | --- |
//! | `primitives`, `deadline`, `spin` | Atomics, locks and the clock, which are loom's in a model. |
//! | `word`, `table` | A timeline's one word, and its slot and handle. |
//! | `source`, `parker`, `history` | The traits through which other crates take part. |
//! | `unparks`, `overruns` | What a core builds its parkers from. |
//! | `seats`, `sleepers` | Sleeping on one timeline, and waking from that, without a lock. |
//! | `attachments`, `feed` | The side table and its lock, for timelines with a source or watchers. |
//! | `timeline`, `watch`, `extras`, `owner` | A timeline's life. |
//! | `wait` | Waiting for one timeline or for many. |
//! | `barrier` | Waits that a thread sits out later. |
//! | [`fast`] | The common calls, straight from a handle. |

mod attachments;
mod barrier;
mod deadline;
mod extras;
pub mod fast;
mod feed;
mod history;
mod overruns;
mod owner;
mod parker;
mod primitives;
mod seats;
mod sleepers;
mod source;
mod spin;
mod table;
mod timeline;
mod unparks;
mod wait;
mod watch;
mod word;

pub use barrier::Barrier;
pub use deadline::Deadline;
pub use history::{Cause, History, StartHistory, keep_histories};
pub use overruns::{Due, Overruns};
pub use owner::Owner;
pub use parker::{Core, Parker, host_parker, use_core};
pub use source::{Feed, Source, Watcher};
pub use spin::{has_second_cpu, spin_until};
pub use table::{MAX_TIMELINES, is_handle};
pub use timeline::{Refused, Timeline};
pub use unparks::Unparks;
pub use wait::{StartWaitRecord, Until, WaitRecord, Waited, record_waits, wait_any_in, wait_many};
