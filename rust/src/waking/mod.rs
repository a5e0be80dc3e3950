//! How futures learn of signals: `waiters` reads a sync's descriptor, and `reactor` sleeps on it.

mod reactor;
mod waiters;

pub(crate) use waiters::{Ticket, Waiters};
