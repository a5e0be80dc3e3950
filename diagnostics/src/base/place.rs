//! The application's code that has called into Baton.

use std::ffi::c_void;
use std::os::unix::ffi::OsStrExt;
use std::sync::OnceLock;

use super::settings::{Caller, describer};
use super::text::printable;

/// Room for Baton's own frames, also in a build without optimisation, and for the callers'.
const MOST_FRAMES: usize = 48;

/// The return addresses of the innermost callers. They are looked up only if a report needs them.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Place([usize; 6]);

static PROGRAM: OnceLock<String> = OnceLock::new();

/// The first backtrace loads a library, which must not happen under a timeline's lock or in a sandbox.
pub fn prepare() {
    let program = std::env::current_exe().unwrap_or_default();
    PROGRAM.get_or_init(|| printable(program.as_os_str().as_bytes()));
    Place::here();
}

impl Place {
    pub fn here() -> Self {
        let mut frames = [std::ptr::null_mut::<c_void>(); MOST_FRAMES];
        #[cfg(target_env = "gnu")]
        // SAFETY: the array has that many places.
        unsafe {
            libc::backtrace(frames.as_mut_ptr(), MOST_FRAMES as _)
        };
        let is_own = |frame: &usize| describer().is_some_and(|it| it.own_code.contains(frame));
        let mut callers = frames.iter_mut().map(|frame| *frame as usize).filter(|it| !is_own(it));
        Self(std::array::from_fn(|_| callers.next().unwrap_or(0)))
    }

    /// " at " and the caller, as `addr2line` takes it, or nothing if that is not known.
    pub fn at(&self) -> String {
        self.callers().next().map(|it| format!(" at {}", words(&it, true))).unwrap_or_default()
    }

    /// The same with the caller's callers, since programs make their syncs in wrappers. A file is not
    /// repeated, and the C library's start of a thread is left out.
    pub fn in_full(&self) -> String {
        let (mut text, mut last_file) = (String::new(), None);
        for caller in self.callers().take_while(|caller| !caller.file.ends_with("/libc.so.6")) {
            text += if last_file.is_none() { " at " } else { ", from " };
            text += &words(&caller, last_file.as_ref() != Some(&caller.file));
            last_file = Some(caller.file);
        }
        text
    }

    fn callers(&self) -> impl Iterator<Item = Caller> {
        // A return address may belong to the next line already; the byte before it is the call's.
        self.0.into_iter().filter_map(|address| (describer()?.caller_at)(address.checked_sub(1)?))
    }
}

fn words(caller: &Caller, with_file: bool) -> String {
    let file = match (with_file, caller.file.as_str()) {
        (false, _) => "",
        (true, "") => PROGRAM.get().map_or("", String::as_str),
        (true, file) => file,
    };
    let place = format!("{file}+{:#x}", caller.offset);
    match &caller.function {
        Some(function) => format!("{function} ({place})"),
        None => place,
    }
}
