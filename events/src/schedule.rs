//! The event thread's tasks, and what each of them waits for. Nothing here locks or sleeps.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeInclusive;
use std::time::Instant;

/// How a task differs from a plain timer.
#[derive(Clone, Copy, Default)]
pub struct Needs {
    /// It waits for descriptors.
    pub descriptors: bool,
    /// A run can be held up, by the application or by a server. When other tasks are waiting, each
    /// such run costs the start of a thread.
    pub may_block: bool,
    /// It is only a safety net, and not worth starting that thread for.
    pub may_be_late: bool,
}

/// What a descriptor is awaited for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Readiness {
    /// `POLLIN`, or `POLLPRI` as for an event of V4L2.
    Readable,
    /// `POLLOUT`.
    Writable,
}

pub type Id = u64;
pub type Handler = Box<dyn FnMut() + Send>;

struct Entry {
    needs: Needs,
    /// `None` during a run.
    handler: Option<Handler>,
    due: Option<Instant>,
    /// Removed during a run, whose end takes the entry away.
    is_removed: bool,
}

#[derive(Default)]
pub struct Schedule {
    tasks: BTreeMap<Id, Entry>,
    /// The tasks that are due at some time, and not running.
    queue: BTreeSet<(Instant, Id)>,
    /// Which tasks wait for each descriptor, by its number.
    readers: BTreeSet<(usize, Id)>,
}

impl Schedule {
    pub fn add(&mut self, id: Id, needs: Needs, handler: Handler) {
        self.tasks
            .insert(id, Entry { needs, handler: Some(handler), due: None, is_removed: false });
    }

    /// Takes a task away and returns its handler. If it is running, its run does that as it ends.
    pub fn remove(&mut self, id: Id) -> Option<Handler> {
        let entry = self.tasks.get_mut(&id)?;
        entry.is_removed = true;
        let handler = entry.handler.take()?;
        self.forget(id);
        Some(handler)
    }

    /// Takes away a task whose handler is gone.
    pub fn forget(&mut self, id: Id) {
        if let Some(Entry { due: Some(due), .. }) = self.tasks.remove(&id) {
            self.queue.remove(&(due, id));
        }
        self.readers.retain(|&(_, reader)| reader != id);
    }

    pub fn contains(&self, id: Id) -> bool {
        self.tasks.contains_key(&id)
    }

    pub fn is_empty(&self) -> bool {
        self.tasks.is_empty()
    }

    pub fn needs_descriptors(&self) -> bool {
        self.tasks.values().any(|entry| entry.needs.descriptors)
    }

    /// Makes a task due at `time`, unless it is due sooner.
    pub fn wake_at(&mut self, id: Id, time: Instant) {
        let Some(entry) = self.tasks.get_mut(&id) else {
            return;
        };
        if entry.due.is_some_and(|due| due <= time) {
            return;
        }
        if let Some(later) = entry.due.replace(time) {
            self.queue.remove(&(later, id));
        }
        if entry.handler.is_some() {
            self.queue.insert((time, id));
        }
    }

    pub fn add_reader(&mut self, id: Id, descriptor: usize) {
        self.readers.insert((descriptor, id));
    }

    /// Makes the tasks due that wait for one of these descriptors.
    pub fn wake_readers(&mut self, descriptors: RangeInclusive<usize>) {
        let (first, last) = descriptors.into_inner();
        let ready: Vec<_> =
            self.readers.range((first, Id::MIN)..=(last, Id::MAX)).copied().collect();
        for (descriptor, id) in ready {
            self.readers.remove(&(descriptor, id));
            self.wake_at(id, Instant::now());
        }
    }

    /// When the first task is due.
    pub fn next_time(&self) -> Option<Instant> {
        self.queue.first().map(|&(time, _)| time)
    }

    /// Whether a task that is not running waits for a time or a descriptor, and cannot be late.
    pub fn is_any_kept_waiting(&self) -> bool {
        let timed = self.queue.iter().map(|(_, id)| id);
        let waiting = timed.chain(self.readers.iter().map(|(_, id)| id));
        let mut entries = waiting.filter_map(|id| self.tasks.get(id));
        entries.any(|entry| entry.handler.is_some() && !entry.needs.may_be_late)
    }

    /// Takes the first task that is due by `now` off the queue, for a run.
    pub fn start_first_due(&mut self, now: Instant) -> Option<(Id, Needs, Handler)> {
        if self.next_time()? > now {
            return None;
        }
        let (_, id) = self.queue.pop_first()?;
        let entry = self.tasks.get_mut(&id)?;
        entry.due = None;
        Some((id, entry.needs, entry.handler.take()?))
    }

    /// Ends a run. If the task has been removed meanwhile, the handler comes back, to be dropped
    /// before the task is forgotten.
    pub fn finish(&mut self, id: Id, handler: Handler) -> Option<Handler> {
        let Some(entry) = self.tasks.get_mut(&id).filter(|entry| !entry.is_removed) else {
            return Some(handler);
        };
        entry.handler = Some(handler);
        if let Some(due) = entry.due {
            self.queue.insert((due, id));
        }
        None
    }
}
