//! Who did something, when, and from which code.

use std::ffi::{CStr, c_void};
use std::fmt::{self, Display, Formatter};
use std::mem::MaybeUninit;
use std::sync::Arc;
use std::time::Duration;

use baton_process::duration;
use rustix::time::{ClockId, clock_gettime};

use super::settings;
use super::text::printable;

/// Room for Baton's own frames, also in a build without optimisation, and for the caller's.
const MOST_FRAMES: usize = 32;

/// A thread, with the name that it had at the time.
#[derive(Clone, Copy, PartialEq)]
pub struct Thread {
    pub id: i32,
    name: [u8; 16],
}

/// A call that a thread has made.
#[derive(Clone)]
pub struct Call {
    pub(crate) thread: Thread,
    /// On the monotonic clock.
    pub(crate) time: Duration,
    /// Return addresses. They are looked up only if a report needs them.
    frames: Arc<[usize]>,
}

pub fn now() -> Duration {
    clock_gettime(ClockId::Monotonic).try_into().unwrap_or_default()
}

impl Thread {
    pub fn current() -> Self {
        let mut name = [0_u8; 16];
        // SAFETY: the kernel writes at most 16 bytes.
        unsafe { libc::prctl(libc::PR_GET_NAME, name.as_mut_ptr()) };
        Self { id: rustix::thread::gettid().as_raw_nonzero().get(), name }
    }

    pub fn name(&self) -> String {
        printable(self.name.split(|&byte| byte == 0).next().unwrap_or_default())
    }

    pub fn has_exited(&self) -> bool {
        // SAFETY: signal 0 is not sent; the kernel only looks the thread up in this process.
        let failed = unsafe { libc::syscall(libc::SYS_tgkill, libc::getpid(), self.id, 0) } != 0;
        failed && std::io::Error::last_os_error().raw_os_error() == Some(libc::ESRCH)
    }
}

impl Display for Thread {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        write!(f, "thread {} \"{}\"", self.id, self.name())
    }
}

impl Call {
    /// The call that this thread is in.
    pub fn here() -> Self {
        let frames = if settings::stall_limit().is_some() { frames() } else { Arc::default() };
        Self { thread: Thread::current(), time: now(), frames }
    }

    pub(crate) fn age(&self) -> Duration {
        now().saturating_sub(self.time)
    }

    /// The code that called into Baton, as `addr2line` takes it.
    pub(crate) fn caller(&self) -> Option<String> {
        let own = locate(now as *const () as usize)?.dli_fbase;
        // A return address may belong to the next line already; the byte before it is the call's.
        let mut calls = self.frames.iter().map(|address| address.saturating_sub(1));
        let (address, info) = calls.find_map(|address| {
            Some((address, locate(address).filter(|info| info.dli_fbase != own)?))
        })?;
        // SAFETY: the names are terminated, and the base is that of a mapped ELF header, whose
        // type lies after its 16 bytes of identification.
        let (file, symbol, elf_type) = unsafe {
            let text = |name: *const libc::c_char| {
                (!name.is_null()).then(|| printable(CStr::from_ptr(name).to_bytes()))
            };
            (text(info.dli_fname)?, text(info.dli_sname), *info.dli_fbase.byte_add(16).cast())
        };
        let base = if libc::ET_EXEC == elf_type { 0 } else { info.dli_fbase as usize };
        let place = format!("{file}+{:#x}", address - base);
        match symbol {
            Some(symbol) => Some(format!("{symbol} ({place})")),
            None => Some(place),
        }
    }
}

impl Display for Call {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let exited = if self.thread.has_exited() { " (has exited)" } else { "" };
        write!(f, "{} ago by {}{exited}", duration::show(self.age()), self.thread)?;
        self.caller().map_or(Ok(()), |caller| write!(f, " at {caller}"))
    }
}

fn locate(address: usize) -> Option<libc::Dl_info> {
    let mut info = MaybeUninit::uninit();
    // SAFETY: `dladdr` takes any address, and fills `info` if it succeeds.
    unsafe { (libc::dladdr(address as _, info.as_mut_ptr()) != 0).then(|| info.assume_init()) }
}

/// The first backtrace loads a library, which must not happen under a timeline's lock.
pub fn prepare_unwinder() {
    frames();
}

fn frames() -> Arc<[usize]> {
    let mut frames = [std::ptr::null_mut::<c_void>(); MOST_FRAMES];
    #[cfg(target_env = "gnu")]
    // SAFETY: the array has that many places.
    unsafe {
        libc::backtrace(frames.as_mut_ptr(), MOST_FRAMES as _)
    };
    frames.iter_mut().map(|frame| *frame as usize).take_while(|&frame| frame != 0).collect()
}
