//! The file: one tally after another.

use std::fs::{File, OpenOptions};
use std::io::{self, Seek, Write};
use std::path::Path;
use std::sync::atomic::Ordering::Relaxed;

use rustix::io::Errno;
use rustix::mm::{MapFlags, ProtFlags, mmap};
use rustix::process::{Resource, getrlimit};

use crate::tally::Tally;

/// A change of the layout needs a new one.
const MAGIC: u64 = u64::from_ne_bytes(*b"BatonTa1");
const SIZE: u64 = size_of::<Tally>() as u64;

/// Adds `length` zeros in one write, so that those of two processes do not mix, and so that the disk
/// has room for them. Returns where they begin.
fn extend(mut file: &File, length: u64) -> io::Result<u64> {
    // Writing past the limit would get the program killed by SIGXFSZ.
    if getrlimit(Resource::Fsize).current.unwrap_or(u64::MAX) < file.metadata()?.len() + length {
        return Err(Errno::FBIG.into());
    }
    if file.write(&vec![0; length as usize])? as u64 != length {
        return Err(Errno::NOSPC.into());
    }
    Ok(file.stream_position()?.checked_sub(length).ok_or(Errno::SPIPE)?)
}

/// Maps `count` tallies for good. The file must have them, and is never made shorter.
fn map(file: &File, start: u64, count: usize) -> io::Result<&'static [Tally]> {
    if !start.is_multiple_of(SIZE) {
        return Err(io::Error::other("the file has a tally of another size"));
    }
    let skipped = start as usize % rustix::param::page_size();
    let (length, access) = (skipped + count * SIZE as usize, ProtFlags::READ | ProtFlags::WRITE);
    // SAFETY: the mapping is new and stays, `start` is a multiple of a tally's size and so of its
    // alignment, and any bytes that any process writes at any time are valid for atomics.
    unsafe {
        let first = start - skipped as u64;
        let page = mmap(std::ptr::null_mut(), length, access, MapFlags::SHARED, file, first)?;
        Ok(std::slice::from_raw_parts(page.byte_add(skipped).cast(), count))
    }
}

/// Makes the file at `path` longer.
pub fn sign(path: &Path) -> io::Result<()> {
    extend(&OpenOptions::new().append(true).open(path)?, 1).map(drop)
}

/// Adds a tally for this process, whose name is `program`, to the file at `path`.
pub fn add_to(path: &Path, program: &str) -> io::Result<&'static Tally> {
    let file = OpenOptions::new().read(true).append(true).open(path)?;
    let tally = &map(&file, extend(&file, SIZE)?, 1)?[0];
    tally.process.store(std::process::id(), Relaxed);
    tally.program.set(program);
    tally.magic.store(MAGIC, Relaxed);
    Ok(tally)
}

/// The tallies in `file`, which is open for reading and writing, from the oldest.
pub fn read_all(file: &File) -> io::Result<Vec<&'static Tally>> {
    let all = match file.metadata()?.len() / SIZE {
        0 => &[],
        count => map(file, 0, count as usize)?,
    };
    Ok(all.iter().filter(|tally| tally.magic.load(Relaxed) == MAGIC).collect())
}
