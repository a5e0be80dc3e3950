//! The rules and errors of the specification.

use std::process::Command;

use baton_tests::gl::types::GLintptr;
use baton_tests::*;
use x11rb::connection::Connection;
use x11rb::protocol::sync::ConnectionExt;

use crate::scene::*;

#[test]
fn only_contexts_on_an_x_display_have_the_extension() {
    in_scene(quiet(), |scene, _| {
        let fence = Fence::new(scene.xcb, true);
        for api in [Api::Gl, Api::Gles] {
            scene.context.display.context(api).current();
            assert!(gl_extensions().contains(EXTENSION));
            assert_eq!(fence.import().status(), gl::SIGNALED);
        }
        Display::headless().context(Api::Gl).current();
        assert!(!gl_extensions().contains(EXTENSION));
        assert_eq!(import(gl::SYNC_X11_FENCE_EXT, fence.id as GLintptr, 0), Err(gl::INVALID_ENUM));
    });
}

#[test]
fn a_new_sync_has_the_properties_of_table_5_2() {
    in_scene(quiet(), |scene, _| {
        for (triggered, status) in [(false, gl::UNSIGNALED), (true, gl::SIGNALED)] {
            let sync = Fence::new(scene.xcb, triggered).import();
            assert!(sync.exists());
            assert_eq!(sync.property(gl::OBJECT_TYPE), gl::SYNC_X11_FENCE_EXT);
            assert_eq!(sync.property(gl::SYNC_CONDITION), gl::NONE);
            assert_eq!(sync.property(gl::SYNC_FLAGS), 0);
            assert_eq!(sync.status(), status);
        }
    });
}

#[test]
fn bad_arguments_get_their_errors() {
    in_scene(quiet(), |scene, _| {
        let (fence, destroyed) = (Fence::new(scene.xcb, false), Fence::new(scene.xcb, false));
        destroyed.destroy();
        let id = fence.id as GLintptr;
        assert_eq!(import(gl::SYNC_FENCE, id, 0), Err(gl::INVALID_ENUM));
        assert_eq!(import(gl::SYNC_X11_FENCE_EXT, id, 1), Err(gl::INVALID_VALUE));
        let high_bit = id | 1 << (GLintptr::BITS - 2);
        for bad in [0, -1, high_bit, scene.xcb.root() as GLintptr, destroyed.id as GLintptr] {
            assert_eq!(import(gl::SYNC_X11_FENCE_EXT, bad, 0), Err(gl::INVALID_VALUE), "{bad:#x}");
        }
    });
}

#[test]
fn a_ring_of_syncs_follows_its_fences_again_and_again() {
    in_scene(quiet(), |scene, _| {
        let ring = [(); 10].map(|()| scene.pair());
        for (fence, sync) in ring.iter().cycle().take(300) {
            assert_eq!((sync.status(), sync.wait(0)), (gl::UNSIGNALED, gl::TIMEOUT_EXPIRED));
            fence.trigger();
            sync.server_wait();
            assert_eq!((sync.status(), sync.wait(0)), (gl::SIGNALED, gl::ALREADY_SIGNALED));
            fence.reset();
        }
        assert_eq!(gl_error(), gl::NO_ERROR);
    });
}

#[test]
fn a_server_wait_holds_later_commands_until_the_trigger() {
    in_scene(quiet(), |scene, _| {
        let (fence, sync) = scene.pair();
        let renderer = scene.sleeper(move || {
            sync.server_wait();
            // SAFETY: the function has no arguments.
            unsafe { gl().Finish() };
            gl_error()
        });
        fence.trigger();
        assert_eq!(renderer.join(), gl::NO_ERROR);
    });
}

#[test]
fn a_trigger_may_be_flushed_after_the_server_wait() {
    in_scene(quiet(), |scene, _| {
        let (fence, sync) = scene.pair();
        for _ in 0..20 {
            scene.xcb.connection.sync_trigger_fence(fence.id).unwrap();
            sync.server_wait();
            scene.xcb.connection.flush().unwrap();
            gl_flush();
            assert_eq!((sync.status(), gl_error()), (gl::SIGNALED, gl::NO_ERROR));
            fence.reset();
        }
    });
}

#[test]
fn a_trigger_counts_for_a_server_wait_though_the_fence_is_reset_before_the_next_command() {
    in_scene(quiet(), |scene, _| {
        let (fence, sync) = scene.pair();
        for _ in 0..200 {
            sync.server_wait();
            fence.pulse();
            gl_flush();
        }
        // None of those is left over for a later wait.
        let renderer = scene.sleeper(move || (sync.server_wait(), gl_flush(), gl_error()).2);
        fence.destroy();
        assert_eq!(renderer.join(), gl::NO_ERROR);
    });
}

#[test]
fn deleting_a_sync_takes_its_name_at_once_and_leaves_its_waiter_waiting() {
    in_scene(quiet(), |scene, _| {
        let (fence, sync) = scene.pair();
        let waiter = scene.waiter(sync);
        sync.delete();
        assert!(!sync.exists());
        assert_eq!((sync.wait(0), gl_error()), (gl::WAIT_FAILED, gl::INVALID_VALUE));
        waiter.assert_blocked();
        // The fence is still the application's.
        fence.trigger();
        assert_eq!(waiter.join(), gl::CONDITION_SATISFIED);
    });
}

#[test]
fn a_sync_outlives_its_fence_and_ignores_a_new_one_with_that_id() {
    in_scene(quiet(), |scene, _| {
        let (fence, sync) = scene.pair();
        fence.destroy();
        assert_eq!((sync.status(), sync.wait(PLENTY)), (gl::SIGNALED, gl::ALREADY_SIGNALED));
        x11rb::protocol::sync::create_fence(
            scene.xcb.connection,
            scene.xcb.root(),
            fence.id,
            false,
        )
        .unwrap();
        assert_eq!((fence.import().status(), sync.status()), (gl::UNSIGNALED, gl::SIGNALED));
    });
}

#[test]
fn the_c_example_runs() {
    quiet().run(|| {
        let _xvfb = Xvfb::start().exported();
        let example = checkout().join("target/examples/x11-fence");
        let output = Command::new(example).output().expect("`make examples` builds it");
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        assert!(output.stdout.ends_with(b"frame 5: X has finished drawing\n"));
    });
}
