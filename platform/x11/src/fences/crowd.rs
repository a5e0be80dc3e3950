//! The helper thread for waiters that found no line of their own.

use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;

use baton_timeline::{Deadline, helpers, lock};

use super::line::{Line, Round};
use super::{Fences, Watch};
use crate::link::{PATIENCE, Trouble};

#[derive(Default)]
pub(super) struct Crowd(Mutex<State>);

#[derive(Default)]
struct State {
    joining: Vec<Watch>,
    line: Option<Arc<Line>>,
    thread: Option<JoinHandle<()>>,
    closed: bool,
}

impl Crowd {
    /// This can be called from within a report, so it leaves all X requests to the thread.
    pub fn join(&self, fences: &Arc<Fences>, watch: Watch) {
        let mut state = lock(&self.0);
        if state.thread.is_none() && !state.closed {
            let fences = fences.clone();
            state.thread = helpers::spawn("baton-fences", move || fences.crowd.run(&fences)).ok();
        }
        if state.thread.is_none() {
            drop(state);
            return watch.feed.fail();
        }
        state.joining.push(watch);
        if let Some(line) = &state.line {
            line.wake();
        }
    }

    /// Waits for the thread, whose connections have been hung up.
    pub fn close(&self) {
        let mut state = lock(&self.0);
        state.closed = true;
        let thread = state.thread.take();
        drop(state);
        if let Some(thread) = thread {
            let _ = thread.join();
        }
    }

    fn run(&self, fences: &Fences) {
        while self.serve(fences) == Err(Trouble::Silent) && !lock(&self.0).closed {}
        // The next waiter tries again with a new thread.
        let mut state = lock(&self.0);
        (state.thread, state.line) = (None, None);
        let stranded = std::mem::take(&mut state.joining);
        drop(state);
        stranded.iter().for_each(|watch| watch.feed.fail());
    }

    fn serve(&self, fences: &Fences) -> Result<(), Trouble> {
        let control = fences.control.open(&fences.address, PATIENCE)?;
        let line = fences.open_line(control, PATIENCE)?;
        lock(&self.0).line = Some(line.clone());
        loop {
            let round = line.collect();
            match round {
                Round::Lost => {
                    lock(&fences.lines).remove(&line);
                    return Ok(());
                }
                Round::Unexplained => fences.refresh(&line.watches()),
                Round::Running | Round::Over => {}
            }
            if fences.control.is_silent() {
                // New rounds would only fill the sockets.
                line.sleep(Deadline::NEVER, Some(control));
                fences.ask(&[], drop);
                continue;
            }
            let joining = std::mem::take(&mut lock(&self.0).joining);
            if joining.is_empty() && (round == Round::Running || line.watches().is_empty()) {
                line.sleep(Deadline::NEVER, None);
            } else {
                line.start(control, joining, fences.has_present);
            }
        }
    }
}
