//! The virtual board that a test runs on.

use std::env;
use std::time::Duration;

/// One of the boards that `make board-test` boots.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Board {
    /// `vkms`: llvmpipe, with vkms, vgem, udmabuf, sw_sync and vicodec.
    Vkms,
    /// `virgl`: a driver whose fences stay pending, with timeline syncobjs.
    Virgl,
    /// `old`: virgl on Linux 6.1, where it has no syncobjs.
    Old,
}

impl Board {
    /// The board that this process runs on. Panics anywhere else.
    pub fn current() -> Self {
        Self::find().expect("this test needs the virtual board: use `make board-test`")
    }

    /// The same, or `None` off the board.
    pub fn find() -> Option<Self> {
        let (gpu, linux) = (env::var("BOARD_GPU").ok()?, env::var("BOARD_LINUX").ok()?);
        Some(match (gpu.as_str(), linux.as_str()) {
            ("vkms", _) => Self::Vkms,
            (_, "6.1") => Self::Old,
            _ => Self::Virgl,
        })
    }
}

/// A time limit, made longer where the processor is emulated.
pub(crate) fn patience(limit: Duration) -> Duration {
    if Board::find().is_some() { limit * 4 } else { limit }
}

/// What a test body's environment has on the board only.
pub(crate) fn environment() -> Vec<(&'static str, &'static str)> {
    let Some(board) = Board::find() else { return Vec::new() };
    // Two kernels cannot share the mapped index of Mesa's shader cache.
    let mut variables = vec![("XDG_CACHE_HOME", "/tmp/cache")];
    if board == Board::Vkms {
        // Mesa warns that it has no driver for vgem.
        variables.push(("EGL_LOG_LEVEL", "fatal"));
    }
    variables
}
