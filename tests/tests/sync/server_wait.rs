//! EGL_KHR_wait_sync.

use baton_tests::*;

use crate::matrix::everywhere;

#[test]
fn later_commands_run_after_a_reusable_sync_is_signaled_pulsed_or_destroyed() {
    let releases: [fn(EglSync) -> EglResult<()>; 3] =
        [EglSync::signal, EglSync::pulse, EglSync::destroy];
    everywhere(|display| {
        let context = display.context(Api::Gles).current();
        let (texel, reader) = (Texel::new(), context.shared());
        for (release, value) in releases.into_iter().zip(1..) {
            let sync = display.reusable();
            let reader = Sleeper::start_after(
                move || reader.current(),
                move |_| (sync.server_wait(0), texel.read(), display.release_current()),
            );
            texel.paint(value);
            // SAFETY: a context is current.
            unsafe { gl().Finish() };
            release(sync).unwrap();
            assert_eq!(reader.join(), (Ok(()), value, ()));
        }
    });
}

#[test]
fn later_commands_run_after_another_contexts_fence() {
    everywhere(|display| {
        assert!(display.extensions().contains("EGL_KHR_wait_sync"));
        let writer = display.context(Api::Gles).current();
        let (texel, reader) = (Texel::new(), writer.shared());
        for value in 1..=5 {
            writer.current();
            texel.paint(value);
            let fence = display.fence();
            reader.current();
            fence.server_wait(0).and_then(|()| fence.destroy()).unwrap();
            assert_eq!(texel.read(), value);
        }
    });
}

#[test]
fn a_server_wait_needs_a_context_and_no_flags_and_does_not_block_when_it_fails() {
    everywhere(|display| {
        display.context(Api::Gles).current();
        let (signaled, unsignaled) = (display.reusable(), display.reusable());
        signaled.signal().and_then(|()| signaled.server_wait(0)).unwrap();
        let syncs = [signaled, unsignaled, display.fence()];
        for flags in [1, -1, 1 << 16] {
            assert_eq!(syncs.map(|sync| sync.server_wait(flags)), [Err(egl::BAD_PARAMETER); 3]);
        }
        display.release_current();
        assert_eq!(syncs.map(|sync| sync.server_wait(0)), [Err(egl::BAD_MATCH); 3]);
    });
}
