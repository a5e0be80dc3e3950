//! Windows that are not shown.

use std::time::Instant;

use baton_tests::*;

use crate::setup::*;

#[test]
fn without_the_setting_a_hidden_window_blocks() {
    quiet().run(|| {
        let desktop = Desktop::start();
        let (scene, _window) = desktop.hidden();
        scene.blocked();
        finish();
    });
}

#[test]
fn each_swap_of_a_hidden_window_returns_after_the_timeout() {
    with_timeout(SHORT).run(|| {
        let desktop = Desktop::start();
        let (scene, _window) = desktop.hidden();
        assert!(scene.time(3) >= 3 * SHORT);
        for name in WITH_DAMAGE {
            let start = Instant::now();
            assert_eq!(scene.swap_with_damage(name, 1), Ok(()));
            assert!(start.elapsed() >= SHORT);
        }
    });
}

#[test]
fn a_minimized_window_goes_on() {
    with_timeout(SHORT).run(|| {
        let mut desktop = Desktop::start();
        let (scene, window) = desktop.visible();
        scene.time(2);
        window.toplevel.set_minimized();
        desktop.wayland.roundtrip();
        assert!(scene.time(5) >= 4 * SHORT);
    });
}

#[test]
fn a_hidden_windows_callbacks_do_not_pile_up() {
    let check = |trace: &str| assert_eq!(trace.matches(".frame(new id").count(), 1);
    let test = Test::new().env("BATON_SWAP_TIMEOUT", "5ms").env("WAYLAND_DEBUG", "client");
    test.stderr(check).run(|| {
        let desktop = Desktop::start();
        let (scene, _window) = desktop.hidden();
        scene.time(30);
    });
}

#[test]
fn showing_a_window_ends_its_wait() {
    with_timeout(NEVER).run(|| {
        let mut desktop = Desktop::start();
        let (parent, parent_window) = desktop.visible();
        parent.time(1);
        let (scene, window) = desktop.hidden();
        let swapper = scene.blocked();
        desktop.wayland.show(&window, &parent_window);
        assert_eq!(swapper.join(), Ok(()));
    });
}

#[test]
fn a_window_that_is_shown_after_a_timeout_has_its_pace_back() {
    with_timeout(LONG).deadline(60).run(|| {
        let mut desktop = Desktop::start();
        let (parent, parent_window) = desktop.visible();
        parent.time(1);
        let (scene, window) = desktop.hidden();
        let sync = scene.armed();
        scene.time(0);
        assert!(!sync.is_signaled());
        desktop.wayland.show(&window, &parent_window);
        assert!(scene.time(40) >= 38 * REFRESH);
        assert!(sync.is_signaled());
    });
}

#[test]
fn a_hidden_window_does_not_slow_down_a_visible_one_in_the_same_loop() {
    with_timeout(LONG).deadline(60).run(|| {
        let mut desktop = Desktop::start();
        let ((visible, _window), (hidden, _other)) = (desktop.visible(), desktop.hidden());
        let mut start = Instant::now();
        for round in 0..45 {
            visible.current().draw();
            hidden.current().draw();
            if round == 4 {
                start = Instant::now();
            }
        }
        assert!(start.elapsed() >= 38 * REFRESH);
    });
}

#[test]
fn a_driver_without_interval_0_does_not_block_either() {
    with_timeout(SHORT).run(|| {
        let mut desktop = Desktop::like_a_gpu(1);
        let (visible, _window) = desktop.visible();
        visible.set_interval(0);
        assert!(visible.time(12) >= 10 * REFRESH);
        let (hidden, _window) = desktop.hidden();
        assert!(hidden.time(3) >= 3 * SHORT);
    });
}

#[test]
fn a_frame_that_is_dropped_without_a_wait_is_still_flushed() {
    with_timeout(SHORT).run(|| {
        let mut desktop = Desktop::like_a_gpu(1);
        let ((visible, _window), (hidden, _other)) = (desktop.visible(), desktop.hidden());
        hidden.time(1);
        for _ in 0..10 {
            visible.current().draw();
            let flushes = hidden.current().query(egl::MIPMAP_TEXTURE);
            hidden.draw();
            assert!(hidden.query(egl::MIPMAP_TEXTURE) > flushes);
        }
    });
}
