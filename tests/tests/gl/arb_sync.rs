//! GL_ARB_sync: the same rules hold for the driver's fences, Baton's fences and imported syncs.

use std::{ptr, thread};

use baton_tests::*;

use crate::gl_sync::*;
use crate::matrix::*;

/// A fence, and a sync that is Baton's on any context. Both have signaled.
fn signaled_syncs(context: Context) -> [GlSync; 2] {
    let syncs = [GlSync::fence(), GlSync::import(context.display.fence())];
    // SAFETY: the function has no arguments.
    unsafe { gl().Finish() };
    syncs
}

#[test]
fn a_fence_has_its_properties_and_signals_after_the_commands_before_it() {
    let body = |_| {
        let fence = GlSync::fence();
        assert!(fence.exists() && fence != GlSync::fence());
        assert_eq!(fence.description(), [gl::SYNC_FENCE, gl::SYNC_GPU_COMMANDS_COMPLETE, 0]);
        assert_eq!(fence.server_wait(), Ok(()));
        assert!([ALREADY, SATISFIED].contains(&fence.wait_with(FLUSH, 20 * SECOND)));
        assert!(fence.is_signaled());
        for timeout in [0, 1, u64::MAX] {
            assert_eq!([fence.wait(timeout), fence.wait_with(FLUSH, timeout)], [ALREADY; 2]);
        }
        assert_eq!((fence.delete(), fence.exists()), (Ok(()), false));
    };
    on_each_supplier(body);
    Test::new().drivers(&[Driver::Angle]).run(|| body(current(Api::Gles)));
}

/// ANGLE's names are small numbers, and SwiftShader's `glGetSynciv` lacks some properties.
#[test]
fn each_drivers_own_fences_go_to_the_driver() {
    on_each_driver(|context| {
        let fences = [(); 4].map(|()| GlSync::fence());
        let imported = GlSync::import(context.display.reusable());
        for fence in fences {
            assert!([ALREADY, SATISFIED].contains(&fence.wait_with(FLUSH, 20 * SECOND)));
            assert_eq!((fence.exists(), fence.delete(), fence.exists()), (true, Ok(()), false));
        }
        assert_eq!(imported.wait(0), EXPIRED);
    });
}

#[test]
fn bad_arguments_get_their_errors_and_change_nothing() {
    on_each_supplier(|context| {
        assert_eq!(GlSync::fence_with(gl::NONE, 0), Err(gl::INVALID_ENUM));
        assert_eq!(GlSync::fence_with(gl::SYNC_GPU_COMMANDS_COMPLETE, 1), Err(gl::INVALID_VALUE));
        for sync in signaled_syncs(context) {
            for flags in [2, FLUSH | 2, 1 << 31] {
                assert_eq!(sync.wait_with(flags, 0), Err(gl::INVALID_VALUE));
            }
            for (flags, timeout) in [(FLUSH, gl::TIMEOUT_IGNORED), (0, 0), (0, u64::MAX - 1)] {
                assert_eq!(sync.server_wait_with(flags, timeout), Err(gl::INVALID_VALUE));
            }
            assert_eq!(sync.property(gl::SYNC_FENCE), Err(gl::INVALID_ENUM));
            assert_eq!(sync.query(gl::SYNC_STATUS, -1), Err(gl::INVALID_VALUE));
            assert_eq!(sync.wait(0), ALREADY);
        }
    });
}

#[test]
fn a_query_writes_no_more_than_it_has_room_for() {
    on_each_supplier(|context| {
        let [fence, imported] = signaled_syncs(context);
        assert_eq!(imported.query(gl::SYNC_FLAGS, 0), Ok((0, [-1, -1])));
        let get: extern "C" fn(GlSync, u32, i32, *mut i32, *mut i32) = sync_function("glGetSynciv");
        for sync in [fence, imported] {
            assert_eq!(sync.query(gl::SYNC_FLAGS, 0).unwrap().1, [-1, -1]);
            let mut status = 0;
            get(sync, gl::SYNC_STATUS, 0, ptr::null_mut(), ptr::null_mut());
            get(sync, gl::SYNC_STATUS, 1, ptr::null_mut(), &mut status);
            assert_eq!(outcome(status as u32), Ok(gl::SIGNALED));
        }
    });
}

#[test]
fn deleted_and_wild_names_are_invalid() {
    on_each_supplier(|context| {
        let syncs = signaled_syncs(context);
        for sync in syncs {
            sync.delete().unwrap();
            sync.assert_invalid();
        }
        let next = GlSync::import(context.display.reusable());
        let of_egl = context.display.reusable().raw() as usize;
        for wild in [0, 1, 20, usize::MAX, syncs[1].0, next.0 + 2, next.0 - 1, of_egl] {
            GlSync(wild).assert_invalid();
        }
        assert!(next.exists());
    });
}

#[test]
fn names_belong_to_the_share_group() {
    on_each_supplier(|context| {
        let syncs = signaled_syncs(context);
        let stranger = context.display.context(Api::Gles2).current();
        syncs.into_iter().for_each(GlSync::assert_invalid);
        stranger.display.release_current();

        // The group outlasts the context that began it.
        let child = context.shared();
        context.destroy().unwrap();
        let in_grandchild = move || {
            child.shared().current();
            assert_eq!(syncs.map(|sync| sync.wait(0)), [ALREADY; 2]);
            assert_eq!(syncs.map(GlSync::delete), [Ok(()); 2]);
        };
        thread::spawn(in_grandchild).join().unwrap();
        child.current();
        syncs.into_iter().for_each(GlSync::assert_invalid);
    });
}

#[test]
fn a_server_wait_has_no_time_limit() {
    on_each_supplier(|_| {
        assert_eq!(wide_integers(gl::MAX_SERVER_WAIT_TIMEOUT), Ok(vec![i64::MAX]));
        assert_eq!(integer(gl::MAX_SERVER_WAIT_TIMEOUT), Ok(i32::MAX));
    });
}

#[test]
fn batons_get_integer64v_answers_for_timers_as_the_driver_would() {
    without_arb_sync().run(|| {
        current(Api::Gl);
        let [before, after] = [(); 2].map(|()| wide_integers(gl::TIMESTAMP).unwrap()[0]);
        assert!(i64::from(i32::MAX) < before && before <= after);
    });
    with_es_2().run(|| {
        current(Api::Gles2);
        function::<extern "C" fn(u32, &mut i64)>("glGetInteger64vEXT")(gl::TIMESTAMP, &mut 0);
        assert_eq!(outcome(()), wide_integers(gl::TIMESTAMP).map(drop));
    });
}

#[test]
fn batons_get_integer64v_does_not_round_masks() {
    with_es_2().run(|| {
        current(Api::Gles2);
        for mask in [u32::MAX, u32::MAX >> 1] {
            // SAFETY: the function takes no pointer.
            unsafe { gl().StencilMask(mask) };
            assert_eq!(wide_integers(gl::STENCIL_WRITEMASK), Ok(vec![mask.into()]));
        }
    });
}

#[test]
fn get_integer64v_answers_for_all_other_state() {
    on_each_supplier(|_| {
        // SAFETY: the functions take no pointers.
        unsafe {
            gl().Scissor(-3, 4, 50, 60);
            gl().Enable(gl::BLEND);
            gl().PolygonOffset(2.75, 0.0);
        }
        assert_eq!(wide_integers(gl::SCISSOR_BOX), Ok(vec![-3, 4, 50, 60]));
        assert_eq!(wide_integers(gl::BLEND), Ok(vec![1]));
        assert_eq!(wide_integers(gl::POLYGON_OFFSET_FACTOR), Ok(vec![3]));
        assert!(wide_integers(gl::DEPTH_CLEAR_VALUE).unwrap()[0] >= i32::MAX.into());
        let formats = wide_integers(gl::COMPRESSED_TEXTURE_FORMATS).unwrap();
        assert_eq!(Ok(formats.len() as i32), integer(gl::NUM_COMPRESSED_TEXTURE_FORMATS));
        assert_eq!(wide_integers(gl::SYNC_FENCE), Err(gl::INVALID_ENUM));
    });
}

#[test]
fn calls_without_a_context_do_nothing() {
    quiet().run(|| {
        let context = current(Api::Gles);
        let sync = GlSync::import(context.display.reusable());
        context.display.release_current();
        // SAFETY: GL checks the name.
        unsafe { gl().DeleteSync(sync.0 as _) };
        context.current();
        assert!(sync.exists());
    });
}

#[test]
fn gl_calls_leave_a_pending_egl_error_alone() {
    without_arb_sync().run(|| {
        let (display, gl) = (current(Api::Gl).display, gl());
        // SAFETY: EGL checks the handle, and the GL calls take no pointers.
        unsafe {
            egl().DestroySurface(display.raw(), egl::NO_SURFACE);
            gl.ClientWaitSync(gl.FenceSync(gl::SYNC_GPU_COMMANDS_COMPLETE, 0), 0, 0);
        }
        assert_eq!(take_error(), egl::BAD_SURFACE);
    });
}
