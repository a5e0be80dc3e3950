//! Windows that are shown.

use baton_tests::*;

use crate::scene::{PLENTY, SATISFIED, frame_threads};
use crate::setup::*;

#[test]
fn a_visible_window_keeps_its_pace_without_a_thread() {
    with_timeout(NEVER).run(|| {
        let mut desktop = Desktop::start();
        let (scene, _window) = desktop.visible();
        assert!(scene.time(12) >= 10 * REFRESH);
        scene.set_interval(0);
        scene.time(10);
        // More than Mesa's configs allow is 1.
        scene.set_interval(100_000);
        assert!(scene.time(12) >= 10 * REFRESH);
        assert!(frame_threads().is_empty());
    });
}

#[test]
fn an_interval_above_1_holds_where_the_config_allows_it() {
    with_timeout(NEVER).run(|| {
        let mut desktop = Desktop::like_a_gpu(0);
        let (scene, _window) = desktop.visible();
        scene.set_interval(4);
        assert!(scene.time(8) >= 7 * 4 * REFRESH);
    });
}

#[test]
fn each_window_has_its_own_interval() {
    with_timeout(NEVER).run(|| {
        let mut desktop = Desktop::start();
        let (paced, _window) = desktop.visible();
        let (free, _window) = desktop.hidden();
        free.set_interval(0);
        assert!(paced.current().time(12) >= 10 * REFRESH);
        free.current().time(100);
        free.set_interval(1);
        free.blocked();
        finish();
    });
}

#[test]
fn frame_syncs_go_on_working() {
    with_timeout(NEVER).run(|| {
        let mut desktop = Desktop::start();
        let (scene, _window) = desktop.visible();
        for _ in 0..5 {
            let sync = scene.armed();
            let waiter = Sleeper::start(move || sync.wait(PLENTY));
            scene.time(1);
            assert_eq!(waiter.join(), SATISFIED);
        }
    });
}
