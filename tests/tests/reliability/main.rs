//! Random call sequences, fuzzing, faults, a soak and Valgrind. `make soak` runs them for longer.

mod attributes;
mod child;
mod confinement;
mod default_core;
mod endings;
mod exhaustion;
mod exit;
mod fork;
mod memcheck;
mod model;
mod opening;
mod posing;
mod random;
mod sequences;
mod servers;
mod settings;
mod soak;
mod terminate;
mod vulkan;
mod workers;
mod world;

use baton_tests::egl::types::EGLenum;
use baton_tests::waited::{EXPIRED, SATISFIED};
use baton_tests::*;

/// A test on each core, in which Baton prints nothing.
fn silent() -> Test<'static> {
    baton_tests::quiet().each_core()
}

/// A thread that is asleep in an endless wait.
fn waiter(sync: EglSync) -> Sleeper<EglResult<EGLenum>> {
    Sleeper::start(move || sync.wait(egl::FOREVER))
}

/// Checks that a new sync times out, and that its signal wakes a sleeping thread.
fn assert_syncs_work(display: Display) {
    let sync = display.reusable();
    assert_eq!(sync.wait(MS), EXPIRED);
    let waiter = waiter(sync);
    sync.signal().unwrap();
    assert_eq!(waiter.join(), SATISFIED);
    sync.destroy().unwrap();
}
