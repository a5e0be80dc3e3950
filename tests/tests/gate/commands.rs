//! Which calls are held, which pass, and what a held one is called with.

use std::ffi::c_void;
use std::ptr::{null, null_mut};

use baton_tests::egl::types::*;
use baton_tests::*;

use crate::scene::*;

/// What a command may need, made before the server wait.
#[derive(Clone, Copy)]
struct Things {
    context: Context,
    surface: Surface,
    signaled_fence: EglSync,
    texel: Texel,
}

type Command = fn(Things);

const GL_TEXTURE_2D_KHR: EGLenum = 0x30B1;

// SAFETY: a context is current, EGL checks the handles, and each function has its own type.
const HELD: [(&str, Command); 16] = unsafe {
    [
        ("glClear", |_| gl().Clear(0)),
        ("glFlush", |_| gl().Flush()),
        ("glFinish", |_| gl().Finish()),
        ("glFenceSync", |_| _ = gl().FenceSync(gl::SYNC_GPU_COMMANDS_COMPLETE, 0)),
        ("a name that is new to libGLdispatch", |_| function::<extern "C" fn()>("glUnheardOf")()),
        ("eglSwapBuffers", |it| it.surface.swap().unwrap()),
        ("eglSwapBuffersWithDamageKHR", |it| {
            type Swap = extern "C" fn(EGLDisplay, EGLSurface, *const EGLint, EGLint) -> EGLBoolean;
            let swap = function::<Swap>("eglSwapBuffersWithDamageKHR");
            swap(it.display(), it.surface.raw(), null(), 0);
        }),
        ("eglBindTexImage", |it| _ = egl().BindTexImage(it.display(), it.surface.raw(), 0)),
        ("eglReleaseTexImage", |it| _ = egl().ReleaseTexImage(it.display(), it.surface.raw(), 0)),
        ("eglCopyBuffers", |it| _ = egl().CopyBuffers(it.display(), egl::NO_SURFACE, null())),
        ("eglWaitClient", |_| assert_eq!(egl().WaitClient(), egl::TRUE)),
        ("eglWaitGL", |_| assert_eq!(egl().WaitGL(), egl::TRUE)),
        ("eglCreateSync", |it| _ = it.context.display.fence()),
        ("eglUnsignalSyncEXT", |it| it.signaled_fence.reuse().unwrap()),
        ("eglCreateImage", |it| {
            let (context, texture) = (it.context.raw(), it.texel.0 as usize as *const c_void);
            checked(egl().CreateImage(it.display(), context, GL_TEXTURE_2D_KHR, texture, null()))
                .unwrap();
        }),
        ("eglExportDMABUFImageMESA, which Baton does not know", |it| {
            type Export = extern "C" fn(EGLDisplay, EGLImage, usize, usize, usize) -> EGLBoolean;
            function::<Export>("eglExportDMABUFImageMESA")(it.display(), null(), 0, 0, 0);
        }),
    ]
};

impl Things {
    fn new(context: Context) -> Self {
        let signaled = [(egl::SYNC_STATUS, egl::SIGNALED as EGLAttrib)];
        let signaled_fence = context.display.create_sync(egl::SYNC_FENCE, &signaled).unwrap();
        Self { context, surface: on_a_pbuffer(context), signaled_fence, texel: Texel::new() }
    }

    fn display(self) -> EGLDisplay {
        self.context.display.raw()
    }
}

#[test]
fn commands_swaps_flushes_and_fences_are_held() {
    in_a_context(|first| {
        let context = first.shared();
        for (name, command) in HELD {
            println!("{name}");
            let sync = context.display.reusable();
            let prepare = move || (Things::new(context), sync.server_wait(0).unwrap()).0;
            let renderer = held_in(context, prepare, move |things| {
                command(things);
                sync.is_signaled()
            });
            sync.signal().unwrap();
            assert!(renderer.join(), "{name} has returned before the signal");
        }
    });
}

#[test]
fn waits_queries_signals_and_errors_pass() {
    in_a_context(|context| {
        let (display, gl, flush) = (context.display, gl(), egl::SYNC_FLUSH_COMMANDS_BIT as EGLint);
        // SAFETY: a context is current.
        let (earlier, in_gl) =
            (display.fence(), unsafe { gl.FenceSync(gl::SYNC_GPU_COMMANDS_COMPLETE, 0) });
        let sync = awaited(display);
        let (closed, twin, other) = (dispatch_table(), twin_of(sync), awaited(display));
        assert_eq!((sync.is_signaled(), sync.wait_with(flush, MS)), (false, waited::EXPIRED));
        assert_eq!(earlier.wait_with(flush, egl::FOREVER), waited::SATISFIED);
        earlier
            .server_wait(0)
            .and_then(|()| earlier.destroy())
            .and_then(|()| other.signal())
            .unwrap();
        let (mut status, mut size) = (0, 0);
        // SAFETY: GL checks the names, and each pointer has room for its value.
        unsafe {
            assert_ne!(
                gl.ClientWaitSync(in_gl, gl::SYNC_FLUSH_COMMANDS_BIT, 20 * SECOND),
                gl::WAIT_FAILED
            );
            assert_eq!(
                gl.ClientWaitSync(twin, gl::SYNC_FLUSH_COMMANDS_BIT, MS),
                gl::TIMEOUT_EXPIRED
            );
            for sync in [in_gl, twin] {
                gl.WaitSync(sync, 0, gl::TIMEOUT_IGNORED);
                gl.GetSynciv(sync, gl::SYNC_STATUS, 1, null_mut(), &mut status);
                assert_eq!(gl.IsSync(sync), gl::TRUE);
                gl.DeleteSync(sync);
            }
            gl.GetIntegerv(gl::MAX_TEXTURE_SIZE, &mut size);
            assert_eq!(gl.GetGraphicsResetStatus(), gl::NO_ERROR);
        }
        assert!(status as u32 == gl::UNSIGNALED && size > 0 && gl_string(gl::VERSION).is_some());
        type Name = extern "C" fn(EGLDisplay) -> *const c_void;
        assert!(!function::<Name>("eglGetDisplayDriverName")(display.raw()).is_null());
        assert_eq!((gl_error(), dispatch_table()), (gl::NO_ERROR, closed));
        sync.signal().unwrap();
        draw();
    });
}

/// The thread blocks in each command, so that much else has used the registers by its release.
#[test]
fn a_held_command_keeps_its_arguments_and_its_result() {
    const PIXEL: [u8; 4] = [1, 2, 3, 4];
    // SAFETY: a desktop context is current, and each pointer has room for what GL reads or writes.
    const COMMANDS: [fn(Texel); 3] = unsafe {
        [
            |_| {
                type Ortho = extern "C" fn(f64, f64, f64, f64, f64, f64);
                function::<Ortho>("glOrtho")(1.0, 3.0, 2.0, 6.0, 4.0, 12.0);
                const MODELVIEW_MATRIX: u32 = 0x0BA6;
                let mut matrix = [0.0; 16];
                gl().GetDoublev(MODELVIEW_MATRIX, matrix.as_mut_ptr());
                let terms = [0, 5, 10, 12, 13, 14].map(|index| matrix[index]);
                assert_eq!(terms, [1.0, 0.5, -0.25, -2.0, -2.0, -2.0]);
            },
            |texel| {
                let (format, kind) = (gl::RGBA, gl::UNSIGNED_BYTE);
                gl().TexSubImage2D(
                    gl::TEXTURE_2D,
                    0,
                    0,
                    0,
                    1,
                    1,
                    format,
                    kind,
                    PIXEL.as_ptr().cast(),
                );
                assert_eq!(texel.read(), PIXEL[0]);
            },
            |texel| assert_eq!(gl().IsTexture(texel.0), gl::TRUE),
        ]
    };
    in_a_context(|first| {
        for command in COMMANDS {
            let (context, sync) = (first.display.context(Api::Gl), first.display.reusable());
            let prepare = move || (Texel::new(), sync.server_wait(0).unwrap()).0;
            let renderer = held_in(context, prepare, command);
            sync.signal().unwrap();
            renderer.join();
        }
    });
}

#[test]
fn opening_the_gate_leaves_both_kinds_of_error_as_they_were() {
    in_a_context(|context| {
        // SAFETY: a context is current, and EGL checks the handles.
        unsafe {
            gl().Enable(0);
            awaited(context.display).signal().unwrap();
            egl().DestroySurface(context.display.raw(), egl::NO_SURFACE);
        }
        gl_flush();
        assert_eq!((take_error(), gl_error()), (egl::BAD_SURFACE, gl::INVALID_ENUM));
    });
}
