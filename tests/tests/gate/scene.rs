//! What the tests of the gate share.

use std::ffi::c_void;

use baton_tests::gl::types::GLsync;
use baton_tests::*;

/// Runs `body` on Mesa and each core, with a context current on a pbuffer. Baton must print nothing.
pub fn in_a_context(body: impl Fn(Context)) {
    let test = if Board::find().is_some() { quiet() } else { quiet().each_core() };
    test.run(|| {
        let context = Display::headless().context(Api::Gles);
        on_a_pbuffer(context);
        body(context);
    });
}

pub fn on_a_pbuffer(context: Context) -> Surface {
    let surface = context.pbuffer(4, 4);
    context.make_current(Some(surface)).unwrap();
    surface
}

/// A new reusable sync, for which the current context waits.
pub fn awaited(display: Display) -> EglSync {
    let sync = display.reusable();
    sync.server_wait(0).unwrap();
    sync
}

/// A thread that has `context`, and is blocked in `command` behind the server waits of `prepare`.
#[track_caller]
pub fn held_in<P, T: Send + 'static>(
    context: Context,
    prepare: impl FnOnce() -> P + Send + 'static,
    command: impl FnOnce(P) -> T + Send + 'static,
) -> Sleeper<T> {
    let prepare = move || {
        on_a_pbuffer(context);
        prepare()
    };
    Sleeper::start_after(prepare, move |prepared| {
        let result = command(prepared);
        context.display.release_current();
        result
    })
}

/// The sync's twin in GL.
pub fn twin_of(sync: EglSync) -> GLsync {
    // SAFETY: a context is current, and Baton checks the handle.
    unsafe { gl().ImportSyncEXT(baton::GL_SYNC_EGL, sync.raw() as _, 0) }
}

/// Clears the surface, and checks the colour.
#[track_caller]
pub fn draw() {
    let mut pixel = [0_u8; 4];
    // SAFETY: a context is current, and `pixel` has room for one.
    unsafe {
        gl().ClearColor(1.0, 0.0, 1.0, 1.0);
        gl().Clear(gl::COLOR_BUFFER_BIT);
        gl().ReadPixels(0, 0, 1, 1, gl::RGBA, gl::UNSIGNED_BYTE, pixel.as_mut_ptr().cast());
    }
    assert_eq!((&pixel[..3], gl_error()), (&[255, 0, 255][..], gl::NO_ERROR));
}

/// The table through which libGLdispatch sends this thread's calls.
pub fn dispatch_table() -> *const c_void {
    // SAFETY: Baton has loaded the library, and this is the function's type.
    unsafe {
        let library = libloading::Library::new("libGLdispatch.so.0").unwrap();
        library.get::<extern "C" fn() -> *const c_void>(b"_glapi_get_current").unwrap()()
    }
}
