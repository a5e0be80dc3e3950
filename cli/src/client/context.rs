//! A GL context that is current on a small pbuffer, and its syncs.

use std::ptr;

use baton_khronos::egl::{self, types::*};
use baton_khronos::gl::{self, Gl, types::*};

use super::{Display, text};
use crate::failure::{Failure, Outcome, require};

#[derive(Clone, Copy)]
pub enum Api {
    Gl,
    Gles,
}

/// Belongs to the thread that made it.
pub struct Context {
    pub display: Display,
    pub handle: EGLContext,
    pub gl: Gl,
    pub surface: EGLSurface,
}

impl Context {
    /// A context of whichever API the driver has.
    pub fn any(display: Display) -> Outcome<Self> {
        Self::new(display, Api::Gles).or_else(|_| Self::new(display, Api::Gl))
    }

    pub fn new(display: Display, api: Api) -> Outcome<Self> {
        let Display { library, handle: dpy } = display;
        let list = |pairs: &[EGLenum]| -> Vec<_> {
            pairs.iter().chain([&egl::NONE]).map(|&word| word as EGLint).collect()
        };
        let (token, bit, versions) = match api {
            Api::Gl => (egl::OPENGL_API, egl::OPENGL_BIT, vec![list(&[])]),
            Api::Gles => {
                let versions = [3, 2].map(|major| list(&[egl::CONTEXT_CLIENT_VERSION, major]));
                (egl::OPENGL_ES_API, egl::OPENGL_ES2_BIT, versions.to_vec())
            }
        };
        let wanted = list(&[egl::RENDERABLE_TYPE, bit, egl::SURFACE_TYPE, egl::PBUFFER_BIT]);
        let without_surface = list(&[egl::RENDERABLE_TYPE, bit, egl::SURFACE_TYPE, 0]);
        let size = list(&[egl::WIDTH, 16, egl::HEIGHT, 16]);
        let (mut config, mut count) = (ptr::null(), 0);
        // SAFETY: each list is terminated, and each pointer is valid.
        let (handle, surface) = unsafe {
            let found = library.egl.BindAPI(token) == egl::TRUE
                && [wanted, without_surface].iter().any(|wanted| {
                    library.egl.ChooseConfig(dpy, wanted.as_ptr(), &mut config, 1, &mut count);
                    count > 0
                });
            if !found {
                return Err(Failure::Missing("the driver has no config for this API".into()));
            }
            let handle = (versions.iter())
                .map(|it| library.egl.CreateContext(dpy, config, egl::NO_CONTEXT, it.as_ptr()))
                .find(|handle| !handle.is_null())
                .ok_or_else(|| Failure::Missing(library.describe_error("eglCreateContext")))?;
            // Where there are no pbuffers this gives no surface, which most drivers accept.
            (handle, library.egl.CreatePbufferSurface(dpy, config, size.as_ptr()))
        };
        let gl = Gl::load_with(|name| library.gl_address(name));
        let context = Self { display, handle, gl, surface };
        if ![&context.gl.Clear, &context.gl.Flush, &context.gl.GetString]
            .iter()
            .all(|it| it.is_loaded())
        {
            return Err(Failure::Missing("no library has the driver's GL functions".into()));
        }
        context.make_current().map_err(|failure| Failure::Missing(failure.to_string()))?;
        Ok(context)
    }

    #[inline]
    fn bind(&self, surface: EGLSurface, context: EGLContext) -> Outcome {
        let Display { library, handle } = self.display;
        // SAFETY: EGL checks the handles.
        let result = unsafe { library.egl.MakeCurrent(handle, surface, surface, context) };
        library.done("eglMakeCurrent", result)
    }

    #[inline]
    pub fn make_current(&self) -> Outcome {
        self.bind(self.surface, self.handle)
    }

    #[inline]
    pub fn release(&self) -> Outcome {
        self.bind(egl::NO_SURFACE, egl::NO_CONTEXT)
    }

    #[inline]
    pub fn swap(&self) -> Outcome {
        let Display { library, handle } = self.display;
        if self.surface.is_null() {
            return Err(Failure::Missing("the display has no pbuffers".into()));
        }
        // SAFETY: EGL checks the handles.
        library.done("eglSwapBuffers", unsafe { library.egl.SwapBuffers(handle, self.surface) })
    }

    /// Gives a fence something to follow.
    pub fn draw(&self) {
        // SAFETY: the context is current.
        unsafe { self.gl.Clear(gl::COLOR_BUFFER_BIT) }
    }

    #[inline]
    pub fn expect_no_error(&self) -> Outcome {
        // SAFETY: the context is current.
        require(unsafe { self.gl.GetError() } == gl::NO_ERROR, "glGetError gives an error")
    }

    /// `glGetIntegerv` of one limit, or 0 if GL gives none.
    #[inline]
    pub fn largest_texture(&self) -> GLint {
        let mut value = 0;
        // SAFETY: the context is current, and the state is one integer.
        unsafe { self.gl.GetIntegerv(gl::MAX_TEXTURE_SIZE, &mut value) };
        value
    }

    /// `glBlendColor`, a command that costs the driver next to nothing.
    #[inline]
    pub fn set_blend_red(&self, is_red: bool) {
        // SAFETY: the context is current.
        unsafe { self.gl.BlendColor(is_red.into(), 0.0, 0.0, 0.0) }
    }

    #[inline]
    pub fn has_blend_red(&self) -> bool {
        let mut color = [0.0; 4];
        // SAFETY: the context is current, and there is room for a colour.
        unsafe { self.gl.GetFloatv(gl::BLEND_COLOR, color.as_mut_ptr()) };
        color[0] == 1.0
    }

    pub fn string(&self, name: GLenum) -> String {
        // SAFETY: the context is current, and GL returns null or a terminated string.
        unsafe { text(self.gl.GetString(name).cast()) }
    }

    pub fn offers(&self, extension: &str) -> bool {
        self.string(gl::EXTENSIONS).split_whitespace().any(|name| name == extension)
    }

    /// `glFenceSync`.
    pub fn fence(&self) -> Outcome<GlSync<'_>> {
        let is_offered =
            self.offers("GL_ARB_sync") || self.string(gl::VERSION).starts_with("OpenGL ES 3");
        if !(is_offered && self.gl.FenceSync.is_loaded() && self.gl.ClientWaitSync.is_loaded()) {
            return Err(Failure::Missing("the context has no GL syncs".into()));
        }
        // SAFETY: the context is current, and has the function.
        self.created(unsafe { self.gl.FenceSync(gl::SYNC_GPU_COMMANDS_COMPLETE, 0) })
    }

    /// `glImportSyncEXT`, with a type that `extension` adds.
    pub fn import(&self, extension: &str, kind: GLenum, object: usize) -> Outcome<GlSync<'_>> {
        if !self.offers(extension) {
            return Err(Failure::Missing(format!("no {extension}")));
        }
        // SAFETY: the context is current and has the function, which checks the object's name.
        self.created(unsafe { self.gl.ImportSyncEXT(kind, object as GLintptr, 0) })
    }

    #[inline]
    fn created(&self, handle: GLsync) -> Outcome<GlSync<'_>> {
        require(!handle.is_null(), "GL does not create the sync")?;
        Ok(GlSync { context: self, handle })
    }
}

impl Drop for Context {
    fn drop(&mut self) {
        let Display { library, handle } = self.display;
        let _ = self.release();
        // SAFETY: EGL checks the handles.
        unsafe {
            if library.egl.DestroySurface.is_loaded() && library.egl.DestroyContext.is_loaded() {
                library.egl.DestroySurface(handle, self.surface);
                library.egl.DestroyContext(handle, self.handle);
            }
        }
    }
}

/// Lives as long as its context, unless it is deleted.
pub struct GlSync<'a> {
    context: &'a Context,
    handle: GLsync,
}

impl GlSync<'_> {
    /// `glFenceSync`, without asking again whether the context has GL syncs.
    #[inline]
    pub fn another(&self) -> Outcome<Self> {
        let context = self.context;
        // SAFETY: the context is current, and has GL syncs, as this is one.
        context.created(unsafe { context.gl.FenceSync(gl::SYNC_GPU_COMMANDS_COMPLETE, 0) })
    }

    #[inline]
    pub fn delete(self) {
        // SAFETY: the context is current, and the sync is its own.
        unsafe { self.context.gl.DeleteSync(self.handle) }
    }

    /// Whether the sync signaled within `timeout` nanoseconds.
    #[inline]
    pub fn wait(&self, flags: GLbitfield, timeout: u64) -> Outcome<bool> {
        // SAFETY: the context is current, and the sync is its own.
        match unsafe { self.context.gl.ClientWaitSync(self.handle, flags, timeout) } {
            gl::ALREADY_SIGNALED | gl::CONDITION_SATISFIED => Ok(true),
            gl::TIMEOUT_EXPIRED => Ok(false),
            _ => Err(Failure::Wrong("glClientWaitSync fails".into())),
        }
    }
}
