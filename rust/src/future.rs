//! Awaiting a sync.

use std::fmt;
use std::marker::PhantomData;
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use crate::waking::Ticket;
use crate::{EglSync, Error, Result};

/// A wait for a sync, as a future for any executor. [`EglSync::signaled`] describes it.
#[must_use = "a future does nothing unless it is awaited"]
pub struct Signaled<'a> {
    wait: Wait,
    /// The sync, if it was awaited by value. It is destroyed after the wait is withdrawn.
    owned: Option<EglSync>,
    borrowed: PhantomData<&'a EglSync>,
}

enum Wait {
    Begun(Ticket),
    Ended(Result<()>),
}

impl EglSync {
    /// [`wait`](Self::wait) as a future with no timeout. `.await` on a sync, or on a reference to
    /// one, does the same.
    ///
    /// The wait begins with this call and not with the first poll, so no signal after it is missed,
    /// even if it is taken back at once. Dropping the future withdraws the wait. While any futures
    /// are pending, one thread of this crate's wakes them all.
    ///
    /// # Errors
    /// [`Lost`](Error::Lost) if the signal can no longer come. `EGL_BAD_ACCESS` if you have asked
    /// for the sync's [`descriptor`](Self::descriptor), which can have only one reader.
    pub fn signaled(&self) -> Signaled<'_> {
        Signaled::begin(self)
    }
}

impl Signaled<'_> {
    fn begin(sync: &EglSync) -> Self {
        let begin = || {
            let waiters = sync.waiters()?;
            // This flushes, and spares a signaled sync the descriptor.
            match sync.wait(Duration::ZERO) {
                Err(Error::TimedOut) => waiters.begin().map(Wait::Begun),
                outcome => Ok(Wait::Ended(outcome)),
            }
        };
        let wait = begin().unwrap_or_else(|error| Wait::Ended(Err(error)));
        Self { wait, owned: None, borrowed: PhantomData }
    }
}

impl Future for Signaled<'_> {
    type Output = Result<()>;

    fn poll(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<Result<()>> {
        let outcome = match &self.wait {
            Wait::Begun(ticket) => ready!(ticket.poll(context.waker())),
            Wait::Ended(outcome) => outcome.clone(),
        };
        self.wait = Wait::Ended(outcome.clone());
        Poll::Ready(outcome)
    }
}

impl<'a> IntoFuture for &'a EglSync {
    type Output = Result<()>;
    type IntoFuture = Signaled<'a>;

    fn into_future(self) -> Signaled<'a> {
        self.signaled()
    }
}

/// The future owns the sync, and destroys it on drop.
impl IntoFuture for EglSync {
    type Output = Result<()>;
    type IntoFuture = Signaled<'static>;

    fn into_future(self) -> Signaled<'static> {
        let mut future = Signaled::begin(&self);
        future.owned = Some(self);
        future
    }
}

impl fmt::Debug for Signaled<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.debug_struct("Signaled").finish_non_exhaustive()
    }
}
