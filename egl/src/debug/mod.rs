//! EGL_KHR_debug, the log, and what stall reports and traces are told. All of it looks down on the
//! state and the syncs, which know nothing of it.

pub mod callback;
pub mod commands;
mod describe;
pub mod flushes;
pub mod gl_calls;
mod gl_fences;
mod gl_functions;
mod label_text;
mod logging;
pub mod swaps;

pub use callback::Object;

/// Reads the settings of the log and the diagnostics. Call it once, before the first sync is made.
pub fn start() {
    logging::start();
    baton_diagnostics::start(describe::describer);
}
