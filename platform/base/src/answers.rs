//! What a server has said once on each of the application's connections.

use std::os::fd::RawFd;

use baton_process::{Inherited, Socket};

/// A forked child inherits these, since asking again would break its parent's connection.
pub struct Answers<T>(Inherited<Vec<(Socket, T)>>);

impl<T: Copy + Send + Sync> Answers<T> {
    /// None so far.
    #[expect(clippy::new_without_default, reason = "it is only for statics")]
    pub const fn new() -> Self {
        Self(Inherited::new(Vec::new()))
    }

    /// The answer for the connection on `descriptor`. A failure to get it is not kept.
    pub fn get_or_ask<E>(
        &self,
        descriptor: RawFd,
        ask: impl FnOnce() -> Result<T, E>,
    ) -> Result<T, E> {
        let Some(socket) = Socket::at(descriptor) else {
            return ask();
        };
        if let Some((_, known)) = self.0.read(|all| all.iter().copied().find(|it| it.0 == socket)) {
            return Ok(known);
        }
        let answer = ask()?;
        self.0.change(|all| {
            all.retain(|(other, _)| other.is_open());
            all.push((socket, answer));
        });
        Ok(answer)
    }
}
