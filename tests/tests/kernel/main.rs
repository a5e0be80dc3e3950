//! EGL_BATON_kernel_sync and native fences. Pipes, sockets and processes are tested on any machine;
//! the kernel's graphics objects on the virtual board.

mod descriptors;
mod dma_bufs;
mod native_fences;
mod rules;
mod sync_files;
mod syncobjs;

use baton_tests::egl::types::EGLenum;
use baton_tests::waited::{EXPIRED, SATISFIED};
use baton_tests::{EglResult, egl};

const LOST: EglResult<EGLenum> = Err(egl::CONTEXT_LOST);
