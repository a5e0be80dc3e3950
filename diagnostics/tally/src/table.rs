//! Counts by name, in a fixed amount of memory.

use std::sync::atomic::{AtomicU8, AtomicU32, Ordering::Relaxed};

/// Up to `N` bytes of text.
#[repr(C)]
pub struct Text<const N: usize>([AtomicU8; N]);

/// A name of up to `WIDTH` bytes, and its counts.
#[repr(C)]
pub struct Entry<T, const WIDTH: usize> {
    /// Empty for the last entry of a table, which takes all that have no room.
    pub name: Text<WIDTH>,
    /// The counts.
    pub counts: T,
}

/// `N` entries.
#[repr(C)]
pub struct Table<T, const WIDTH: usize, const N: usize> {
    used: AtomicU32,
    entries: [Entry<T, WIDTH>; N],
}

impl<const N: usize> Text<N> {
    /// Stores as much of `text` as fits. Call it once.
    pub fn set(&self, text: &str) {
        self.0.iter().zip(text.bytes()).for_each(|(place, byte)| place.store(byte, Relaxed));
    }

    /// What has been stored.
    pub fn get(&self) -> String {
        let bytes = self.0.iter().map(|byte| byte.load(Relaxed)).take_while(|&byte| byte != 0);
        String::from_utf8_lossy(&bytes.collect::<Vec<_>>()).into_owned()
    }
}

impl<T, const WIDTH: usize, const N: usize> Table<T, WIDTH, N> {
    /// The counts of a new entry.
    pub fn add(&self, name: &str) -> &T {
        let index = (self.used.fetch_add(1, Relaxed) as usize).min(N - 1);
        if index < N - 1 {
            self.entries[index].name.set(name);
        }
        &self.entries[index].counts
    }

    /// The entries that have been added.
    pub fn iter(&self) -> impl Iterator<Item = &Entry<T, WIDTH>> {
        self.entries.iter().take(self.used.load(Relaxed) as usize)
    }
}
