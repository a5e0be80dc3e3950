//! X Synchronization fences as sources.
//!
//! X sends no event when a fence is reset, so every status is a question on the control connection.
//! `AwaitFence` stalls its whole connection, so waits happen on further ones, the [`Line`]s. The
//! first few waiters each sleep on a line of their own; a helper thread serves the rest on one more.

mod control;
mod crowd;
mod line;
mod witness;

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use baton_timeline::{Deadline, Feed, Source, lock};

use self::control::{ANSWER_TIME, Answers, Control};
use self::crowd::Crowd;
use self::line::{Line, Round};
use crate::address::Address;
use crate::link::{self, Link, PATIENCE, Trouble};

/// How many waiters can sleep on lines of their own. A server has room for few clients.
const MOST_PRIVATE_LINES: usize = 4;

/// What the imported fences of one display share.
pub(crate) struct Fences {
    address: Address,
    has_present: bool,
    control: Control,
    /// Held from a question until its answer is reported, so that no older answer follows a newer.
    asking: Mutex<()>,
    lines: Mutex<Lines>,
    crowd: Crowd,
}

#[derive(Default)]
struct Lines {
    all: Vec<Arc<Line>>,
    idle: Vec<Arc<Line>>,
    /// The private lines that are open or being opened.
    private: usize,
    closed: bool,
}

struct Fence {
    fences: Arc<Fences>,
    id: u32,
    ended: Arc<AtomicBool>,
}

/// A fence, and the timeline that hears of it.
#[derive(Clone)]
struct Watch {
    id: u32,
    /// The fence is destroyed or its sync is gone. The ID may come to name another fence.
    ended: Arc<AtomicBool>,
    feed: Feed,
}

impl Watch {
    /// As in X itself, destroying a fence releases its waiters.
    fn end(&self) {
        self.ended.store(true, Relaxed);
        self.feed.report(true);
    }

    fn has_ended(&self) -> bool {
        self.ended.load(Relaxed)
    }
}

impl Fences {
    pub fn new(address: Address, has_present: bool) -> Arc<Self> {
        Arc::new(Self {
            address,
            has_present,
            control: Control::default(),
            asking: Mutex::default(),
            lines: Mutex::default(),
            crowd: Crowd::default(),
        })
    }

    pub fn exists(&self, id: u32) -> Result<bool, Trouble> {
        self.control.open(&self.address, PATIENCE)?;
        self.ask(&[id], |answers| Ok(answers?[0].is_some()))
    }

    pub fn source(self: &Arc<Self>, id: u32) -> Arc<dyn Source> {
        Arc::new(Fence { fences: self.clone(), id, ended: Arc::default() })
    }

    pub fn close(&self) {
        let lines = std::mem::replace(&mut *lock(&self.lines), Lines::closed());
        lines.all.iter().for_each(|line| line.hang_up());
        self.control.hang_up();
        self.crowd.close();
    }

    /// Asks about some fences, and lets no other question in until `use_answers` has returned.
    fn ask<T>(&self, ids: &[u32], use_answers: impl FnOnce(Answers) -> T) -> T {
        let link = self.control.open(&self.address, ANSWER_TIME);
        let link = link.inspect(|link| self.control.allow_grace(link));
        let _asking = lock(&self.asking);
        use_answers(link.and_then(|link| {
            if self.control.end_silence(link) {
                // The crowd's thread may be sleeping until that answer comes.
                self.wake_lines();
            }
            self.control.query(link, ids)
        }))
    }

    /// Reports the present state of each fence.
    fn refresh(&self, watches: &[Watch]) {
        let ids: Vec<_> = watches.iter().map(|watch| watch.id).collect();
        self.ask(&ids, |answers| self.report(watches, &ids, answers));
    }

    fn report(&self, watches: &[Watch], ids: &[u32], answers: Answers) {
        // A trigger that a line has seen may be older than these answers. Reported after them, it
        // would release waits that began after the reset.
        let lines = lock(&self.lines).all.clone();
        lines.iter().for_each(|line| line.collect_for(ids));
        for (index, watch) in watches.iter().enumerate() {
            match answers.as_ref().map(|answers| answers[index]) {
                _ if watch.has_ended() => watch.end(),
                Ok(Some(triggered)) => watch.feed.report(triggered),
                Ok(None) => watch.end(),
                // A wrong "not yet" does less harm than a wrong "done".
                Err(Trouble::Silent) => watch.feed.report(false),
                Err(Trouble::Lost) => watch.feed.fail(),
            }
        }
    }

    fn open_line(&self, control: &Link, patience: Duration) -> Result<Arc<Line>, Trouble> {
        let line = Arc::new(Line::open(link::open(&self.address, patience)?, control)?);
        let mut lines = lock(&self.lines);
        if lines.closed {
            return Err(Trouble::Lost);
        }
        lines.all.push(line.clone());
        Ok(line)
    }

    fn take_private_line(&self, control: &Link) -> Option<Arc<Line>> {
        let mut lines = lock(&self.lines);
        if !lines.idle.is_empty() || lines.private == MOST_PRIVATE_LINES || lines.closed {
            return lines.idle.pop();
        }
        lines.private += 1;
        drop(lines);
        let line = self.open_line(control, ANSWER_TIME).ok();
        if line.is_none() {
            lock(&self.lines).make_room();
        }
        line
    }

    fn wake_lines(&self) {
        lock(&self.lines).all.iter().for_each(|line| line.wake());
    }
}

impl Lines {
    /// Lets go of a line that is lost.
    fn remove(&mut self, line: &Arc<Line>) {
        self.all.retain(|other| !Arc::ptr_eq(other, line));
    }

    /// There is one private line fewer.
    fn make_room(&mut self) {
        self.private = self.private.saturating_sub(1);
    }

    fn closed() -> Self {
        Self { closed: true, ..Self::default() }
    }
}

impl Fence {
    fn watch(&self, feed: Feed) -> Watch {
        Watch { id: self.id, ended: self.ended.clone(), feed }
    }
}

impl Source for Fence {
    fn refresh(&self, feed: &Feed) {
        match self.watch(*feed) {
            watch if watch.has_ended() => watch.end(),
            watch => self.fences.refresh(&[watch]),
        }
    }

    fn follow(self: Arc<Self>, feed: Feed) {
        self.fences.crowd.join(&self.fences, self.watch(feed));
    }

    fn block(&self, feed: &Feed, _seen: u64, deadline: Deadline) -> bool {
        // A silent server is left to the crowd's thread, which has no deadline to keep.
        let Some(control) = self.fences.control.responsive() else {
            return false;
        };
        let Some(line) = self.fences.take_private_line(control) else {
            return false;
        };
        let watch = self.watch(*feed);
        line.start(control, vec![watch.clone()], false);
        while !watch.has_ended() && line.sleep(deadline, None) && line.collect() == Round::Running {
        }
        let round = line.stop(control);
        let mut lines = lock(&self.fences.lines);
        if round == Round::Lost {
            lines.remove(&line);
            lines.make_room();
        } else {
            lines.idle.push(line);
        }
        drop(lines);
        if watch.has_ended() {
            watch.end();
        }
        true
    }

    fn is_volatile(&self) -> bool {
        true
    }

    fn obstacle(&self) -> Option<String> {
        Some(format!(
            "possible cause: the request that triggers X fence {:#x} is not flushed",
            self.id
        ))
    }

    fn detach(&self) {
        self.ended.store(true, Relaxed);
        self.fences.wake_lines();
    }
}
