//! GL calls, and drawing that stays unfinished for as long as a test likes.

use std::thread;

use baton_tests::gl::types::{GLenum, GLsync};
use baton_tests::{Rasterizer, Test, Texel, eventually, gl, gl_flush};

use crate::all_messages;

/// With the one rasterizer thread that [`hold_drawing`] stops.
pub fn with_rasterizer<'a>() -> Test<'a> {
    Test::new().env("BATON_CORE", "host").env("BATON_STALL", "50ms").env("LP_NUM_THREADS", "1")
}

/// Draws into a texel, which is not done until the rasterizer is released.
pub fn hold_drawing() -> (Rasterizer, Texel) {
    let (rasterizer, texel) = (Rasterizer::find(), Texel::new());
    texel.paint(1);
    finish();
    rasterizer.hold();
    texel.paint(2);
    (rasterizer, texel)
}

/// The first message that begins with `start` and has `part`, once there is one.
pub fn message_with(start: &str, part: &str) -> String {
    let find = || all_messages(start).into_iter().find(|message| message.contains(part));
    eventually(&format!("{start:?} and {part:?} are reported"), || find().is_some());
    find().unwrap()
}

/// Runs `call`, and `release` once a stall in `function` is reported. Returns that report.
pub fn stall_in(function: &str, call: impl FnOnce(), release: impl FnOnce() + Send) -> String {
    let (start, part) =
        (format!("stall: thread {} ", baton_tests::thread_id()), format!(" in {function}"));
    let earlier = all_messages(&start).len();
    let find =
        || all_messages(&start).into_iter().skip(earlier).find(|report| report.contains(&part));
    thread::scope(|scope| {
        scope.spawn(|| {
            eventually(&format!("a stall in {function} is reported"), || find().is_some());
            release();
        });
        call();
    });
    find().unwrap()
}

pub fn finish() {
    // SAFETY: the function has no preconditions.
    unsafe { gl().Finish() }
}

/// One of the driver's fences.
#[derive(Clone, Copy)]
pub struct GlFence(usize);

impl GlFence {
    #[inline(always)]
    pub fn new() -> Self {
        // SAFETY: the function takes no pointer.
        Self(unsafe { gl().FenceSync(gl::SYNC_GPU_COMMANDS_COMPLETE, 0) } as usize)
    }

    pub fn flushed() -> Self {
        let fence = Self::new();
        gl_flush();
        fence
    }

    pub fn name(self) -> String {
        format!("GL sync {:#x}", self.0)
    }

    pub fn has_signaled_within(self, timeout: u64) -> bool {
        // SAFETY: GL checks the name.
        unsafe { gl().ClientWaitSync(self.0 as GLsync, 0, timeout) != gl::TIMEOUT_EXPIRED }
    }

    pub fn is_signaled(self) -> bool {
        let mut status = 0;
        // SAFETY: GL checks the name, and there is room for one value.
        unsafe {
            gl().GetSynciv(self.0 as _, gl::SYNC_STATUS, 1, std::ptr::null_mut(), &mut status)
        };
        status as GLenum == gl::SIGNALED
    }

    pub fn server_wait(self) {
        // SAFETY: GL checks the name.
        unsafe { gl().WaitSync(self.0 as GLsync, 0, gl::TIMEOUT_IGNORED) }
    }

    pub fn delete(self) {
        // SAFETY: GL checks the name.
        unsafe { gl().DeleteSync(self.0 as GLsync) }
    }
}
