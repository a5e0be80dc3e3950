//! Child processes that do all the work on EGL libraries, so that the command outlives any driver.
//!
//! A worker is this command again. Its standard input is a socket that carries a line of JSON for
//! each request and each answer. Drivers print, so nothing is read from its standard output.

use std::fs::File;
use std::io::{self, BufRead, BufReader, ErrorKind, Read, Seek, Write};
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::net::UnixStream;
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use rustix::fs::{MemfdFlags, memfd_create};
use rustix::process::{self, Resource, Rlimit, Signal};
use serde::{Deserialize, Serialize, de::DeserializeOwned};

use crate::failure::{Failure, Outcome};
use crate::subject::Subject;
use crate::{bench, check, info};

#[derive(Serialize, Deserialize)]
pub enum Request {
    Sample(bench::Order),
    Echo(bench::Echo),
    Case(check::Order),
    Describe(info::Order),
}

pub struct Worker {
    child: Child,
    link: BufReader<UnixStream>,
    stderr: File,
}

impl Worker {
    /// Starts a worker in the subject's environment.
    pub fn start(subject: &Subject) -> Outcome<Self> {
        let start = || {
            let (link, theirs) = UnixStream::pair()?;
            let stderr = File::from(memfd_create("baton-stderr", MemfdFlags::CLOEXEC)?);
            let mut command = Command::new(std::env::current_exe()?);
            command.arg("worker").stdin(OwnedFd::from(theirs)).stdout(Stdio::null());
            subject.apply(command.stderr(stderr.try_clone()?));
            let child = dies_with_parent(&mut command).spawn()?;
            io::Result::Ok(Self { child, link: BufReader::new(link), stderr })
        };
        start().map_err(Failure::wrong("cannot start a child process"))
    }

    /// Sends a request, and waits for the answer. After a failure the worker is of no more use.
    pub fn ask<T: DeserializeOwned>(
        &mut self,
        request: &Request,
        patience: Duration,
    ) -> Outcome<T> {
        let link = self.link.get_ref();
        // A worker that has gone shows when its answer is read.
        let _ = send(link, request);
        link.set_read_timeout(Some(patience)).map_err(Failure::wrong("cannot set a deadline"))?;
        let mut line = String::new();
        match self.link.read_line(&mut line) {
            Err(error) if error.kind() == ErrorKind::WouldBlock => Err(Failure::Hung),
            _ => match serde_json::from_str(&line) {
                Ok(Err(Failure::Missing(reason))) => {
                    Err(Failure::Missing(self.last_words("baton: no usable").unwrap_or(reason)))
                }
                Ok(answer) => answer,
                Err(_) => Err(self.crash()),
            },
        }
    }

    fn crash(&mut self) -> Failure {
        // A process that is already on its way out keeps its status.
        let _ = self.child.kill();
        let status = self
            .child
            .wait()
            .map_or_else(|error| error.to_string(), |it| it.to_string().replace(':', ""));
        Failure::Crashed(match self.last_words("") {
            Some(words) => format!("{status}, saying: {words}"),
            None => status,
        })
    }

    /// The last line on the worker's stderr that begins with `start`.
    fn last_words(&mut self, start: &str) -> Option<String> {
        let mut bytes = Vec::new();
        self.stderr.rewind().and_then(|()| self.stderr.read_to_end(&mut bytes)).ok()?;
        let text = String::from_utf8_lossy(&bytes);
        let line = text.lines().map(str::trim).rfind(|it| !it.is_empty() && it.starts_with(start));
        line.map(|line| line.trim_start_matches("baton: ").to_owned())
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// Makes sure that a hung child goes when the thread that started it does, and leaves no core file.
pub fn dies_with_parent(command: &mut Command) -> &mut Command {
    let prepare = || {
        process::set_parent_process_death_signal(Some(Signal::KILL))?;
        Ok(process::setrlimit(Resource::Core, Rlimit { current: Some(0), maximum: Some(0) })?)
    };
    // SAFETY: both are plain system calls, which a forked child may make.
    unsafe { command.pre_exec(prepare) }
}

fn send(mut link: &UnixStream, message: &impl Serialize) -> io::Result<()> {
    let mut line = serde_json::to_vec(message)?;
    line.push(b'\n');
    link.write_all(&line)
}

fn link_to_parent() -> io::Result<UnixStream> {
    Ok(io::stdin().as_fd().try_clone_to_owned()?.into())
}

/// In a worker: runs one thread's side of a job. If that fails, the other side would wait for ever,
/// so the failure becomes the worker's last answer.
pub fn or_give_up<T>(side: impl FnOnce() -> Outcome<T>) -> T {
    side().unwrap_or_else(|failure| give_up(failure))
}

fn give_up(failure: Failure) -> ! {
    // Never unlocked: a second thread that gives up must not mix its answer into the first's.
    let _only_one = io::stdout().lock();
    let _ = link_to_parent().and_then(|link| send(&link, &Outcome::<()>::Err(failure)));
    // SAFETY: `_exit` has no preconditions. A driver's exit handlers could wait for those threads.
    unsafe { libc::_exit(1) }
}

/// The worker's side.
pub fn serve() -> anyhow::Result<()> {
    let link = link_to_parent()?;
    for line in BufReader::new(&link).lines() {
        match serde_json::from_str(&line?)? {
            Request::Sample(order) => send(&link, &order.carry_out()),
            Request::Echo(echo) => send(&link, &echo.carry_out()),
            Request::Case(order) => send(&link, &order.carry_out()),
            Request::Describe(order) => send(&link, &order.carry_out()),
        }?;
    }
    Ok(())
}
