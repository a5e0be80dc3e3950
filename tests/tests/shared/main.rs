//! What processes share through a sealed page: keyed mutexes and shared syncs.

mod examples;
mod faulty_peer;
mod fork;
mod format;
mod image;
mod keyed_mutex;
mod keyed_mutex_death;
mod keyed_mutex_gl;
mod keyed_mutex_rules;
mod page;
mod shared_sync;
mod shared_sync_rules;
mod shared_sync_watchers;
