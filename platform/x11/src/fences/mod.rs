//! X Synchronization fences as sources.
//!
//! X sends no event when a fence is reset, so every status is a question on the control connection.
//! `AwaitFence` stalls its whole connection, so waits happen on further ones, the [`Line`]s. The
//! first few waiters each sleep on a line of their own; a helper thread serves the rest on one more.

mod crowd;
mod line;
mod witness;

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock};

use baton_timeline::{Deadline, Feed, Source, lock};
use x11rb::connection::Connection;
use x11rb::errors::ReplyError;
use x11rb::protocol::sync::ConnectionExt as _;

use self::crowd::Crowd;
use self::line::{Line, Round};
use crate::address::Address;
use crate::link::{self, Link, Trouble};

/// How many waiters can sleep on lines of their own. A server has room for few clients.
const MOST_PRIVATE_LINES: usize = 4;

/// What the imported fences of one display share.
pub(crate) struct Fences {
    address: Address,
    has_present: bool,
    control: OnceLock<Link>,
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
            control: OnceLock::new(),
            asking: Mutex::default(),
            lines: Mutex::default(),
            crowd: Crowd::default(),
        })
    }

    pub fn exists(&self, id: u32) -> Result<bool, Trouble> {
        Ok(self.query(&[id])?[0].is_some())
    }

    pub fn source(self: &Arc<Self>, id: u32) -> Arc<dyn Source> {
        Arc::new(Fence { fences: self.clone(), id, ended: Arc::default() })
    }

    pub fn close(&self) {
        let lines = std::mem::replace(&mut *lock(&self.lines), Lines::closed());
        lines.all.iter().for_each(|line| line.hang_up());
        if let Some(control) = self.control.get() {
            control.stream().hang_up();
        }
        self.crowd.close();
    }

    fn control(&self) -> Result<&Link, Trouble> {
        if let Some(control) = self.control.get() {
            return Ok(control);
        }
        let control = link::open(&self.address)?;
        control.sync_initialize(3, 1)?.reply()?;
        Ok(self.control.get_or_init(|| control))
    }

    /// Whether each fence is triggered, or `None` for one that does not exist. One round trip.
    fn query(&self, ids: &[u32]) -> Result<Vec<Option<bool>>, Trouble> {
        let control = self.control()?;
        let queries = ids.iter().map(|&id| control.sync_query_fence(id));
        let answers =
            queries.collect::<Result<Vec<_>, _>>()?.into_iter().map(|query| match query.reply() {
                Ok(reply) => Ok(Some(reply.triggered)),
                Err(ReplyError::X11Error(_)) => Ok(None),
                Err(ReplyError::ConnectionError(error)) => Err(error.into()),
            });
        let answers = answers.collect();
        // Some events go to every client, and would pile up.
        while let Ok(Some(_)) = control.poll_for_raw_event() {}
        answers
    }

    /// Reports the present state of each fence.
    fn refresh(&self, watches: &[Watch]) {
        let ids: Vec<_> = watches.iter().map(|watch| watch.id).collect();
        let _asking = lock(&self.asking);
        let answers = self.query(&ids);
        // A trigger that a line has seen may be older than these answers. Reported after them, it
        // would release waits that began after the reset.
        let lines = lock(&self.lines).all.clone();
        lines.iter().for_each(|line| line.collect_for(&ids));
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

    fn open_line(&self) -> Result<Arc<Line>, Trouble> {
        let line = Arc::new(Line::open(link::open(&self.address)?, self.control()?)?);
        let mut lines = lock(&self.lines);
        if lines.closed {
            return Err(Trouble::Lost);
        }
        lines.all.push(line.clone());
        Ok(line)
    }

    fn take_private_line(&self) -> Option<Arc<Line>> {
        let mut lines = lock(&self.lines);
        if !lines.idle.is_empty() || lines.private == MOST_PRIVATE_LINES || lines.closed {
            return lines.idle.pop();
        }
        lines.private += 1;
        drop(lines);
        let line = self.open_line().ok();
        if line.is_none() {
            let mut lines = lock(&self.lines);
            lines.private = lines.private.saturating_sub(1);
        }
        line
    }

    fn wake_lines(&self) {
        lock(&self.lines).all.iter().for_each(|line| line.wake());
    }
}

impl Lines {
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
        let (Ok(control), Some(line)) = (self.fences.control(), self.fences.take_private_line())
        else {
            return false;
        };
        let watch = self.watch(*feed);
        line.start(control, vec![watch.clone()], false);
        while line.collect() == Round::Running && !watch.has_ended() && line.sleep(deadline) {}
        line.stop(control);
        lock(&self.fences.lines).idle.push(line);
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
