//! OpenGL ES 3.0 contexts, each with the surface that it is made current on.

use std::ops::Deref;
use std::ptr;

use anyhow::{Context as _, Result, ensure};
use baton_khronos::egl::types::{EGLConfig, EGLContext, EGLSurface, EGLint};
use baton_khronos::gl::types::GLenum;
use baton_khronos::{egl, gl};

use super::display::text;
use super::{Display, NativeWindow};

/// A context that any one thread at a time can make current.
pub struct Context<'d> {
    pub display: &'d Display,
    pub(super) surface: EGLSurface,
    handle: EGLContext,
}

// SAFETY: the handles are only names, and EGL refuses to make a context current in two threads.
unsafe impl Sync for Context<'_> {}

impl<'d> Context<'d> {
    /// A context that draws to the display's window, if it has one.
    pub fn new(display: &'d Display) -> Result<Self> {
        Self::create(display, display.window, egl::NO_CONTEXT)
    }

    /// A context with no window that shares this one's textures.
    pub fn share(&self) -> Result<Self> {
        Self::create(self.display, None, self.handle)
    }

    fn create(
        display: &'d Display,
        window: Option<NativeWindow>,
        share: EGLContext,
    ) -> Result<Self> {
        let (api, dpy) = (&display.egl, display.handle);
        // A driver with no surfaceless contexts gets a pbuffer that is never drawn to.
        let surface_type = match window {
            Some(_) => egl::WINDOW_BIT,
            None if display.has("EGL_KHR_surfaceless_context") => 0,
            None => egl::PBUFFER_BIT,
        };
        let config = choose_config(display, surface_type)?;

        let version = attributes(&[(egl::CONTEXT_CLIENT_VERSION, 3)]);
        // SAFETY: the list is terminated.
        let handle = unsafe { api.CreateContext(dpy, config, share, version.as_ptr()) };
        display.check(!handle.is_null(), "eglCreateContext")?;
        let mut context = Self { display, surface: egl::NO_SURFACE, handle };

        if surface_type != 0 {
            let tiny = attributes(&[(egl::WIDTH, 1), (egl::HEIGHT, 1)]);
            // SAFETY: the list is terminated, and the window outlives the display.
            context.surface = unsafe {
                match window {
                    Some(native) => {
                        api.CreateWindowSurface(dpy, config, native.window, ptr::null())
                    }
                    None => api.CreatePbufferSurface(dpy, config, tiny.as_ptr()),
                }
            };
            display.check(!context.surface.is_null(), "creating a surface")?;
        }
        Ok(context)
    }

    /// Makes the context current in this thread until the result is dropped.
    pub fn make_current(&self) -> Result<Current<'_>> {
        let Self { display, surface, handle } = *self;
        // SAFETY: EGL checks the handles.
        let done = unsafe { display.egl.MakeCurrent(display.handle, surface, surface, handle) };
        display.check(done == egl::TRUE, "eglMakeCurrent")?;
        Ok(Current { context: self, gl: gl::Gl::load_with(|name| display.function(name)) })
    }
}

impl Drop for Context<'_> {
    fn drop(&mut self) {
        let Display { egl, handle, .. } = self.display;
        // SAFETY: no `Current` borrows the context any more.
        unsafe {
            egl.DestroyContext(*handle, self.handle);
            if !self.surface.is_null() {
                egl.DestroySurface(*handle, self.surface);
            }
        }
    }
}

/// The GL functions, and proof that this thread has a context to call them on.
pub struct Current<'c> {
    pub(super) context: &'c Context<'c>,
    gl: gl::Gl,
}

impl<'c> Current<'c> {
    pub fn display(&self) -> &'c Display {
        self.context.display
    }

    /// On these displays llvmpipe may work through a DRM device. It then accepts another device's
    /// dma-buf, cannot map it, and crashes when it draws (Mesa 25.0).
    pub fn crashes_on_foreign_dma_bufs(&self) -> bool {
        matches!(self.display().platform, egl::PLATFORM_GBM_KHR | egl::PLATFORM_SURFACELESS_MESA)
            && self.string(gl::RENDERER).starts_with("llvmpipe")
    }

    /// Blocks until the GPU has run every command so far.
    pub fn finish(&self) {
        // SAFETY: it takes no arguments.
        unsafe { self.Finish() };
    }

    pub fn set_swap_interval(&self, interval: EGLint) -> Result<()> {
        let display = self.context.display;
        // SAFETY: EGL checks the handle.
        let done = unsafe { display.egl.SwapInterval(display.handle, interval) };
        display.check(done == egl::TRUE, "eglSwapInterval")
    }

    pub fn swap_buffers(&self) -> Result<()> {
        let display = self.context.display;
        // SAFETY: EGL checks the handles.
        let done = unsafe { display.egl.SwapBuffers(display.handle, self.context.surface) };
        display.check(done == egl::TRUE, "eglSwapBuffers")
    }

    pub fn string(&self, name: GLenum) -> String {
        // SAFETY: the result is null or a C string that lasts as long as the context.
        unsafe { text(self.GetString(name).cast()) }
    }

    /// Fails if any GL call has failed since the last check.
    pub fn check(&self, doing: &str) -> Result<()> {
        // SAFETY: it takes no arguments.
        let error = unsafe { self.GetError() };
        ensure!(error == gl::NO_ERROR, "{doing} failed with GL error {error:#06x}");
        Ok(())
    }
}

impl Deref for Current<'_> {
    type Target = gl::Gl;

    fn deref(&self) -> &gl::Gl {
        &self.gl
    }
}

impl Drop for Current<'_> {
    fn drop(&mut self) {
        let Display { egl, handle, .. } = self.context.display;
        // SAFETY: the context is still current for the first call, and EGL checks the handle.
        unsafe {
            self.Finish();
            egl.MakeCurrent(*handle, egl::NO_SURFACE, egl::NO_SURFACE, egl::NO_CONTEXT);
        }
    }
}

/// The first config with exactly 8 bits a colour. EGL sorts deeper ones ahead of it.
fn choose_config(display: &Display, surface_type: u32) -> Result<EGLConfig> {
    let wanted = attributes(&[
        (egl::SURFACE_TYPE, surface_type),
        (egl::RENDERABLE_TYPE, egl::OPENGL_ES3_BIT),
        (egl::RED_SIZE, 8),
        (egl::GREEN_SIZE, 8),
        (egl::BLUE_SIZE, 8),
    ]);
    let (api, dpy) = (&display.egl, display.handle);
    let (mut configs, mut count) = ([ptr::null(); 256], 0);
    // SAFETY: the list is terminated, and the array has the stated room.
    unsafe { api.ChooseConfig(dpy, wanted.as_ptr(), configs.as_mut_ptr(), 256, &mut count) };
    let config = configs.into_iter().take(count as usize).find(|&config| {
        let mut red = 0;
        // SAFETY: it writes one integer.
        unsafe { api.GetConfigAttrib(dpy, config, egl::RED_SIZE as EGLint, &mut red) };
        red == 8
    });
    config.context("the driver has no 8-bit config for OpenGL ES 3.0")
}

pub(super) fn attributes(pairs: &[(u32, u32)]) -> Vec<EGLint> {
    let words = pairs.iter().flat_map(|&(name, value)| [name, value]).chain([egl::NONE]);
    words.map(|word| word as EGLint).collect()
}
