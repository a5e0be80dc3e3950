//! A connection that is stalled in `AwaitFence`, one round after another.
//!
//! A round awaits the watched fences and one more, and then sends itself a message. Destroying that
//! last fence cancels the round. The server names a fence that is destroyed or missing, so a message
//! that comes without such news proves a trigger, even if the fence has been reset since.

use std::sync::Mutex;

use baton_platform::Wakeup;
use baton_timeline::{Deadline, lock};
use rustix::event::{PollFd, PollFlags};
use x11rb::connection::{Connection, SequenceNumber};
use x11rb::protocol::Event;
use x11rb::protocol::sync::{ConnectionExt as _, Fence};
use x11rb::protocol::xproto::{
    AtomEnum, ClientMessageEvent, ConnectionExt as _, EventMask, Window,
};

use super::{Watch, witness};
use crate::link::{self, Link, Trouble};

pub(super) struct Line {
    link: Link,
    /// Never mapped. The message is addressed to it.
    window: Window,
    wakeup: Wakeup,
    state: Mutex<State>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Round {
    Running,
    /// There is no round, or it has ended and the reason has been reported.
    Over,
    /// One of several fences has triggered, and nothing tells which.
    Unexplained,
    /// The connection has failed, and so have its watches.
    Lost,
}

struct State {
    round: Round,
    /// Each with its witness, if it has one.
    watches: Vec<(Watch, Option<Window>)>,
    /// The control connection owns it, so the server ends the round when this process does.
    cancel: Fence,
    /// The round's `AwaitFence`. Events from before it belong to earlier rounds.
    request: SequenceNumber,
    explained: bool,
}

fn new_fence(control: &Link) -> Result<Fence, Trouble> {
    let fence = control.generate_id()?;
    control.sync_create_fence(control.setup().roots[0].root, fence, false)?;
    Ok(fence)
}

impl Line {
    pub fn open(link: Link, control: &Link) -> Result<Self, Trouble> {
        let wakeup = Wakeup::new().map_err(|_| Trouble::Lost)?;
        link.sync_initialize(3, 1)?.reply()?;
        // The server then serves a released line before any later question on the control
        // connection, which lets `collect_for` find every trigger that an answer has overtaken.
        link.sync_set_priority(x11rb::NONE, 1)?;
        let window = witness::hidden_window(&link, link.setup().roots[0].root)?;
        let cancel = new_fence(control)?;
        control.flush()?;
        let state =
            State { round: Round::Over, watches: Vec::new(), cancel, request: 0, explained: false };
        Ok(Self { link, window, wakeup, state: Mutex::new(state) })
    }

    /// Begins a round for `joining` and for the earlier watches that are still wanted.
    pub fn start(&self, control: &Link, joining: Vec<Watch>, witnessed: bool) {
        let mut state = lock(&self.state);
        let mut unwanted = Vec::new();
        state.watches.retain(|(watch, witness)| {
            let wanted = watch.feed.keep_following();
            unwanted.extend(witness.filter(|_| !wanted));
            wanted
        });
        state.watches.extend(joining.into_iter().map(|watch| (watch, None)));
        let started = state.cancel(control).and_then(|()| {
            unwanted.into_iter().try_for_each(|window| witness::dismiss(&self.link, window))?;
            self.send_round(&mut state, witnessed)
        });
        if started.is_err() {
            self.lose(&mut state);
        }
    }

    fn send_round(&self, state: &mut State, witnessed: bool) -> Result<(), Trouble> {
        for (watch, witness) in &mut state.watches {
            if witnessed && witness.is_none() {
                *witness = Some(witness::summon(&self.link, self.window, watch.id)?);
            }
        }
        if !state.watches.is_empty() {
            let mut ids: Vec<_> = state.watches.iter().map(|(watch, _)| watch.id).collect();
            ids.push(state.cancel);
            // X.Org frees a wait twice if a fence that it lists twice is triggered or destroyed.
            ids.sort_unstable();
            ids.dedup();
            state.request = self.link.sync_await_fence(&ids)?.sequence_number();
            let message = ClientMessageEvent::new(32, self.window, AtomEnum::NOTICE, [0_u32; 5]);
            self.link.send_event(false, self.window, EventMask::NO_EVENT, message)?;
            (state.round, state.explained) = (Round::Running, false);
        }
        Ok(self.link.flush()?)
    }

    /// Gives up the round and its watches, which have no witnesses.
    pub fn stop(&self, control: &Link) -> Round {
        let mut state = lock(&self.state);
        state.watches.clear();
        if state.cancel(control).is_err() {
            self.lose(&mut state);
        }
        state.round
    }

    /// Reports what has arrived, without waiting.
    pub fn collect(&self) -> Round {
        let mut state = lock(&self.state);
        self.read(&mut state);
        state.round
    }

    /// Collects on behalf of the line's sleeper, if it watches one of these fences.
    pub fn collect_for(&self, ids: &[Fence]) {
        let mut state = lock(&self.state);
        if state.watches.iter().any(|(watch, _)| ids.contains(&watch.id)) {
            self.read(&mut state);
            if state.round != Round::Running {
                self.wake();
            }
        }
    }

    fn read(&self, state: &mut State) {
        let error = loop {
            match self.link.poll_for_event_with_sequence() {
                Ok(Some((event, sequence))) => {
                    let was_running = state.round == Round::Running;
                    self.handle(state, event, sequence);
                    // Only witnesses speak after a round, and the waiter is in a hurry.
                    let witnessed = state.watches.iter().any(|(_, witness)| witness.is_some());
                    if was_running && state.round == Round::Over && !witnessed {
                        return;
                    }
                }
                Ok(None) => return,
                Err(error) => break error,
            }
        };
        log::debug!("a connection for X fences has ended: {error}");
        self.lose(state);
    }

    fn handle(&self, state: &mut State, event: Event, sequence: SequenceNumber) {
        let current = state.round == Round::Running && sequence >= state.request;
        match event {
            Event::PresentCompleteNotify(done) => {
                let seen = state.watches.iter_mut().find(|(_, other)| *other == Some(done.window));
                if let Some((watch, witness)) = seen {
                    *witness = None;
                    watch.feed.report(true);
                    state.explained |= current;
                    // Should the connection have failed, the next read says so.
                    let _ = witness::dismiss(&self.link, done.window);
                }
            }
            Event::SyncCounterNotify(news) if current && news.destroyed => state.miss(news.counter),
            Event::Error(error) if current && sequence == state.request => {
                state.miss(error.bad_value);
            }
            Event::ClientMessage(_) if current => {
                let first = state.watches.first().map(|(watch, _)| watch.id);
                let alone = state.watches.iter().all(|(watch, _)| Some(watch.id) == first);
                if alone && !state.explained {
                    state.watches.iter().for_each(|(watch, _)| watch.feed.report(true));
                }
                state.round =
                    if alone || state.explained { Round::Over } else { Round::Unexplained };
            }
            _ => {}
        }
    }

    fn lose(&self, state: &mut State) {
        // Half a request may have been written, so nothing more can follow.
        self.hang_up();
        state.round = Round::Lost;
        state.watches.drain(..).for_each(|(watch, _)| watch.feed.fail());
    }

    pub fn watches(&self) -> Vec<Watch> {
        lock(&self.state).watches.iter().map(|(watch, _)| watch.clone()).collect()
    }

    /// Sleeps until there may be something to collect, or to read from `other`. Returns `false` at
    /// the deadline.
    pub fn sleep(&self, deadline: Deadline, other: Option<&Link>) -> bool {
        let mut any = [
            PollFd::new(&self.wakeup, PollFlags::IN),
            PollFd::new(self.link.stream(), PollFlags::IN),
            PollFd::new(other.unwrap_or(&self.link).stream(), PollFlags::IN),
        ];
        let woken = link::sleep(&mut any[..2 + usize::from(other.is_some())], deadline);
        if !any[0].revents().is_empty() {
            self.wakeup.clear();
        }
        woken
    }

    pub fn wake(&self) {
        self.wakeup.ring();
    }

    pub fn hang_up(&self) {
        self.link.stream().hang_up();
    }
}

impl State {
    /// The fence `id` has ended the round by not existing.
    fn miss(&mut self, id: Fence) {
        self.explained = true;
        self.watches.iter().filter(|(watch, _)| watch.id == id).for_each(|(watch, _)| watch.end());
    }

    fn cancel(&mut self, control: &Link) -> Result<(), Trouble> {
        if self.round != Round::Lost
            && std::mem::replace(&mut self.round, Round::Over) == Round::Running
        {
            let used = std::mem::replace(&mut self.cancel, new_fence(control)?);
            control.sync_destroy_fence(used)?;
            control.flush()?;
        }
        Ok(())
    }
}
