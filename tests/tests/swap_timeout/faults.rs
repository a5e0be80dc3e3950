//! Bad settings and calls, and compositors that stop or die.

use baton_tests::*;
use rustix::process::Signal;

use crate::setup::*;

#[test]
fn a_bad_value_is_refused_in_one_line() {
    let check = |text: &str| {
        assert_eq!(text.lines().count(), 1);
        assert!(text.contains("BATON_SWAP_TIMEOUT=\"soon\""), "{text}");
    };
    Test::new().env("BATON_SWAP_TIMEOUT", "soon").stderr(check).run(|| {
        let mut desktop = Desktop::start();
        desktop.visible().0.draw();
        let (scene, _window) = desktop.hidden();
        scene.blocked();
        finish();
    });
}

#[test]
fn a_bad_swap_fails_without_waiting() {
    with_timeout(NEVER).run(|| {
        let desktop = Desktop::start();
        let (scene, _window) = desktop.hidden();
        scene.draw();
        for name in WITH_DAMAGE {
            assert_eq!(scene.swap_with_damage(name, -1), Err(egl::BAD_PARAMETER));
        }
        scene.context.current();
        assert_eq!(scene.surface.swap(), Err(egl::BAD_SURFACE));
    });
}

#[test]
fn a_stopped_compositor_blocks_no_swap_and_gets_frames_again_afterwards() {
    with_timeout(SHORT).run(|| {
        let mut desktop = Desktop::start();
        let (scene, _window) = desktop.visible();
        for interval in [1, 0] {
            scene.set_interval(interval);
            scene.time(2);
            desktop.weston.process.stop();
            assert!(scene.time(8) >= 6 * SHORT);
            desktop.weston.process.signal(Signal::CONT);
            let sync = scene.armed();
            eventually("a frame is shown", || scene.surface.swap().is_ok() && sync.is_signaled());
        }
    });
}

#[test]
fn after_a_dropped_frame_all_is_damaged_and_older_buffers_have_no_age() {
    with_timeout(LONG).run(|| {
        let mut desktop = Desktop::like_a_gpu(0);
        let (scene, _window) = desktop.visible();
        let swap = || {
            scene.swap_with_damage(WITH_DAMAGE[0], 1).unwrap();
            (scene.query(egl::MIPMAP_LEVEL), scene.query(egl::BUFFER_AGE_EXT))
        };
        desktop.weston.process.stop();
        assert_eq!([swap(), swap()], [(1, 2), (1, 0)]);
        desktop.weston.process.signal(Signal::CONT);
        desktop.wayland.roundtrip();
        assert_eq!([swap(), swap()], [(1, 0), (2, 2)]);
    });
}

#[test]
fn the_compositors_death_ends_a_wait() {
    with_timeout(NEVER).run(|| {
        let mut desktop = Desktop::start();
        let (scene, _window) = desktop.hidden();
        scene.display.release_current();
        let swap = move |()| {
            // SAFETY: EGL checks the handles. What the driver answers is its own affair.
            unsafe { egl().SwapBuffers(scene.display.raw(), scene.surface.raw()) };
        };
        let swapper = Sleeper::start_after(move || scene.current().draw(), swap);
        desktop.weston.kill();
        swapper.join();
        finish();
    });
}

#[test]
fn a_waiting_swap_does_not_hold_up_the_surfaces_or_the_displays_end() {
    with_timeout(NEVER).run(|| {
        let mut desktop = Desktop::start();
        let (scene, _window) = desktop.hidden();
        let swapper = scene.blocked();
        assert_eq!(scene.surface.destroy(), Ok(()));
        assert_eq!(scene.display.terminate(), Ok(()));
        desktop.weston.kill();
        assert_eq!(swapper.join(), Err(egl::NOT_INITIALIZED));
        finish();
    });
}
