//! What a library needs to live in another's process. This crate knows nothing of syncs.
//!
//! The application may fork, cancel threads, handle signals, gain privileges, confine itself, exit
//! and pass any pointer. `docs/internals/lifetimes.md` says when to use [`PerProcess`],
//! [`Inherited`] and [`Gate`].

mod cancellation;
mod confinement;
pub mod duration;
pub mod exit;
mod files;
mod fork;
mod gate;
mod lock;
mod named_driver;
pub mod probe;
mod settings;
mod settings_file;
mod socket;
mod stderr;
mod threads;
mod timeout;

pub use cancellation::without_cancellation;
pub use confinement::{Baseline, Confinement};
pub use files::{decode, ensure_only_root_writes};
pub use fork::{Inherited, PerProcess};
pub use gate::Gate;
pub use lock::lock;
pub use named_driver::{NamedDriver, VENDOR_FILES, VENDOR_FOLDERS};
pub use settings::{duration_setting, is_privileged, setting, switch_setting, variable};
pub use settings_file::SettingsFile;
pub use socket::Socket;
pub use stderr::say;
pub use threads::spawn;
pub use timeout::timeout_of;
