//! The file of a trace: a JSON array that is complete after every event.
//!
//! Nothing is buffered, so memory does not grow and a kill loses nothing. All processes of a run
//! share the file. Each takes a page of blanks at its end, and fills that with no lock.

use std::fs::{File, OpenOptions};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, OnceLock};
use std::time::{Duration, Instant};

use baton_process::{PerProcess, lock, say, without_cancellation};
use rustix::fs::{FlockOperation, Mode, OFlags, fcntl_lock, flock};
use rustix::io::Errno;
use rustix::process::{Resource, getrlimit};

use super::{event, run};

pub const SETTING: &str = "BATON_TRACE";

const END: &str = "\n]\n";
/// A kill can cut a write short, but only between two pages. Every page size is a multiple of this.
const PAGE: u64 = 4096;
/// How long another process may keep the file's end, as it does if it is stopped there.
const PATIENCE: Duration = Duration::from_secs(2);

static PATH: OnceLock<PathBuf> = OnceLock::new();
static OUTPUT: PerProcess<Output> = PerProcess::new();

/// `None` once the file has failed.
#[derive(Default)]
struct Output(OnceLock<Mutex<Option<TraceFile>>>);

struct TraceFile {
    file: File,
    /// What is left of this process's page.
    room: Range<u64>,
    /// Writing past this would get the program killed by SIGXFSZ.
    size_limit: u64,
}

/// Opens the trace. If that fails, says so and returns `false`.
pub fn start(path: &Path) -> bool {
    // A forked child may be in another directory by the time it opens the file.
    PATH.get_or_init(|| std::path::absolute(path).unwrap_or_else(|_| path.into()));
    lock(output()).is_some()
}

/// Adds events, which are separated by commas.
pub fn append(events: &str) {
    // GL calls on Baton's syncs come here without passing an EGL entry point.
    without_cancellation(|| {
        let mut output = lock(output());
        if let Some(Err(error)) = output.as_mut().map(|trace| trace.write(events)) {
            *output = None;
            complain(&error, "the trace ends here");
        }
    });
}

fn output() -> &'static Mutex<Option<TraceFile>> {
    let open =
        || TraceFile::open(PATH.get()?).map_err(|it| complain(&it, "there is no trace")).ok();
    OUTPUT.get().0.get_or_init(|| Mutex::new(open()))
}

fn complain(error: &io::Error, outcome: &str) {
    if let Some(path) = PATH.get() {
        say(format_args!("{SETTING}: cannot write {path:?}: {error}; {outcome}"));
    }
}

impl TraceFile {
    fn open(path: &Path) -> io::Result<Self> {
        // Without `O_NONBLOCK`, a named pipe would hang the program here.
        let mut options = OpenOptions::new();
        options.read(true).write(true).create(true).custom_flags(libc::O_NONBLOCK);
        let file = options.open(path)?;
        if !file.metadata()?.is_file() {
            return Err(io::Error::other("not a regular file"));
        }
        let size_limit = getrlimit(Resource::Fsize).current.unwrap_or(u64::MAX);
        let mut trace = Self { file, room: 0..0, size_limit };
        let run = run::identity(SETTING);
        trace.alone(|trace| trace.join(path, run))?;
        trace.write(&event::header())?;
        Ok(trace)
    }

    /// Starts the file anew, unless it is in use or another process of this `run` has begun it.
    fn join(&mut self, path: &Path, run: Option<String>) -> io::Result<()> {
        // This descriptor is left open, also across `exec`, so that the file stays in use for as
        // long as any descendant lives. `baton run` leaves one too.
        let claim = rustix::fs::open(path, OFlags::RDONLY, Mode::empty())?;
        let is_in_use =
            flock(&claim, FlockOperation::NonBlockingLockExclusive) == Err(Errno::AGAIN);
        if flock(&claim, FlockOperation::NonBlockingLockShared) == Err(Errno::AGAIN) {
            return Err(io::Error::other("another program has it to itself"));
        }
        std::mem::forget(claim);

        let beginning = format!("[\n{}", event::naming_run(run.as_deref().unwrap_or_default()));
        let mut found = vec![0; beginning.len()];
        let is_begun = self.file.read_exact(&mut found).is_ok();
        if !is_begun || !(is_in_use || run.is_some() && found == beginning.as_bytes()) {
            self.file.set_len(0)?;
            self.take_pages(&beginning)?;
        }
        Ok(())
    }

    fn write(&mut self, events: &str) -> io::Result<()> {
        let text = [",\n", events].concat();
        if self.room.start + text.len() as u64 > self.room.end {
            return self.alone(|trace| trace.take_pages(&text));
        }
        self.write_at(self.room.start, &text)?;
        self.room.start += text.len() as u64;
        Ok(())
    }

    /// Makes the file longer by pages that begin with `text`. If this is cut short, the file lacks
    /// only its bracket, which the format allows.
    fn take_pages(&mut self, text: &str) -> io::Result<()> {
        let start = self.file.seek(SeekFrom::End(0))?;
        let end = (start + (text.len() + END.len()) as u64).next_multiple_of(PAGE);
        if end > self.size_limit {
            return Err(Errno::FBIG.into());
        }
        let old_end = start.saturating_sub(END.len() as u64);
        let room = start + text.len() as u64..end - END.len() as u64;
        let blanks = |span: &Range<u64>| " ".repeat((span.end - span.start) as usize);
        let pages = [&blanks(&(old_end..start)), text, &blanks(&room), END].concat();
        if let Err(error) = self.write_at(old_end, &pages) {
            let _ = self.write_at(old_end, END);
            let _ = self.file.set_len(start);
            return Err(error);
        }
        self.room = room;
        Ok(())
    }

    /// Browsers' sandboxes allow these two calls, and not always `pwrite`.
    fn write_at(&mut self, position: u64, text: &str) -> io::Result<()> {
        self.file.seek(SeekFrom::Start(position))?;
        self.file.write_all(text.as_bytes())
    }

    /// Runs `change` while no other process may change the file's length, if the file can be locked.
    fn alone(&mut self, change: impl FnOnce(&mut Self) -> io::Result<()>) -> io::Result<()> {
        let began = Instant::now();
        while let Err(Errno::AGAIN | Errno::ACCESS) =
            fcntl_lock(&self.file, FlockOperation::NonBlockingLockExclusive)
        {
            if began.elapsed() > PATIENCE {
                return Err(io::Error::other("another process keeps it locked"));
            }
            std::thread::sleep(Duration::from_micros(100));
        }
        let changed = change(self);
        let _ = fcntl_lock(&self.file, FlockOperation::NonBlockingUnlock);
        changed
    }
}
