//! EGL_BATON_shared_sync as safe calls.

use std::os::fd::OwnedFd;

pub use baton_tests::waited::SATISFIED;
use baton_tests::{Display, EglResult, EglSync, Link, Test, baton, egl, sandbox};

/// Runs `body`, which has one peer role, on each core and then without `futex_waitv`.
pub fn on_each_core_and_an_old_kernel(name: &'static str, role: fn(Link), body: impl Fn()) {
    Test::new().each_core().role(name, role).run(&body);
    Test::new().role(name, role).run(|| {
        sandbox::remove(libc::SYS_futex_waitv);
        body();
    });
}

/// A new sync, and its descriptor.
pub fn exported(display: Display) -> (EglSync, OwnedFd) {
    let sync = display.reusable();
    (sync, sync.export().unwrap())
}

pub fn try_import(display: Display, number: isize) -> EglResult<EglSync> {
    display.create_sync(egl::SYNC_REUSABLE_KHR, &[(baton::SYNC_SHARED_FD, number)])
}

/// In a peer, imports each descriptor that it was given.
pub fn import_all(link: &Link) -> Vec<EglSync> {
    let display = Display::headless();
    link.descriptors.iter().map(|descriptor| display.import(descriptor)).collect()
}

/// A role that pulses the sync with each index that it is sent, and then answers.
pub fn pulser(link: Link) {
    let syncs = import_all(&link);
    loop {
        syncs[link.receive() as usize].pulse().unwrap();
        link.send(0);
    }
}
