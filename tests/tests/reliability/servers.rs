//! What is left of a display when its server is killed.

use baton_tests::*;

use crate::{SATISFIED, assert_syncs_work, waiter};

fn assert_survives(display: Display, kill: impl FnOnce()) {
    display.extensions();
    let [signaled, terminated] = [display.reusable(), display.reusable()];
    let waiters = [waiter(signaled), waiter(terminated)];
    kill();
    assert_syncs_work(display);
    waiters.iter().for_each(Sleeper::assert_blocked);
    signaled.signal().unwrap();
    display.terminate().unwrap();
    assert_eq!(waiters.map(Sleeper::join), [SATISFIED; 2]);
}

#[test]
fn reusable_syncs_and_terminate_work_after_the_x_server_is_killed() {
    on_each_core(|| {
        let mut server = Xvfb::start();
        assert_survives(server.xcb().egl_display(), || server.kill());
    });
}

#[test]
fn reusable_syncs_and_terminate_work_after_the_compositor_is_killed() {
    on_each_core(|| {
        let mut compositor = Weston::start();
        let connection = compositor.connect();
        assert_survives(connection.egl_display(), || compositor.kill());
    });
}
