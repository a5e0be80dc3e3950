//! The EGL functions of a driver that Baton calls or forwards to.

use std::ffi::{CStr, c_char, c_void};
use std::ops::Deref;
use std::sync::OnceLock;

use baton_khronos::egl::types::*;

use crate::library::loading::Proc;

macro_rules! functions {
    ($($name:ident($($argument:ty),*) -> $result:ty;)*) => {
        /// A driver's functions. Each is `None` if the driver lacks it.
        #[allow(non_snake_case, missing_docs)]
        pub struct Functions {
            $(pub $name: Option<unsafe extern "C" fn($($argument),*) -> $result>,)*
        }

        impl Functions {
            /// The name of each function in the table.
            pub(crate) const NAMES: &[&CStr] = &[$(terminated(concat!(stringify!($name), "\0"))),*];

            /// # Safety
            /// `find` must return null or the EGL function of the given name.
            pub(crate) unsafe fn load(find: impl Fn(&CStr) -> Proc) -> Self {
                Self {
                    $($name: {
                        let address = find(terminated(concat!(stringify!($name), "\0")));
                        // SAFETY: by the caller's promise it is null or has this type.
                        unsafe {
                            std::mem::transmute::<
                                Proc,
                                Option<unsafe extern "C" fn($($argument),*) -> $result>,
                            >(address)
                        }
                    },)*
                }
            }

            /// Whether `find` has a function that the table lacks.
            pub(crate) fn lacks_any(&self, find: impl Fn(&CStr) -> Proc) -> bool {
                let present = [$(self.$name.is_some()),*];
                Self::NAMES.iter().zip(present).any(|(name, has)| !has && !find(name).is_null())
            }
        }
    };
}

const fn terminated(name: &str) -> &CStr {
    match CStr::from_bytes_with_nul(name.as_bytes()) {
        Ok(name) => name,
        Err(_) => c"",
    }
}

type Ints = *const EGLint;
type Attribs = *const EGLAttrib;
type Native = *const c_void;

functions! {
    eglBindAPI(EGLenum) -> EGLBoolean;
    eglBindTexImage(EGLDisplay, EGLSurface, EGLint) -> EGLBoolean;
    eglChooseConfig(EGLDisplay, Ints, *mut EGLConfig, EGLint, *mut EGLint) -> EGLBoolean;
    eglClientWaitSync(EGLDisplay, EGLSync, EGLint, EGLTime) -> EGLint;
    eglCopyBuffers(EGLDisplay, EGLSurface, Native) -> EGLBoolean;
    eglCreateContext(EGLDisplay, EGLConfig, EGLContext, Ints) -> EGLContext;
    eglCreateImage(EGLDisplay, EGLContext, EGLenum, EGLClientBuffer, Attribs) -> EGLImage;
    eglCreatePbufferFromClientBuffer(EGLDisplay, EGLenum, EGLClientBuffer, EGLConfig, Ints) -> EGLSurface;
    eglCreatePbufferSurface(EGLDisplay, EGLConfig, Ints) -> EGLSurface;
    eglCreatePixmapSurface(EGLDisplay, EGLConfig, Native, Ints) -> EGLSurface;
    eglCreatePlatformPixmapSurface(EGLDisplay, EGLConfig, Native, Attribs) -> EGLSurface;
    eglCreatePlatformWindowSurface(EGLDisplay, EGLConfig, Native, Attribs) -> EGLSurface;
    eglCreateSync(EGLDisplay, EGLenum, Attribs) -> EGLSync;
    eglCreateWindowSurface(EGLDisplay, EGLConfig, Native, Ints) -> EGLSurface;
    eglDestroyContext(EGLDisplay, EGLContext) -> EGLBoolean;
    eglDestroyImage(EGLDisplay, EGLImage) -> EGLBoolean;
    eglDestroySurface(EGLDisplay, EGLSurface) -> EGLBoolean;
    eglDestroySync(EGLDisplay, EGLSync) -> EGLBoolean;
    eglGetConfigAttrib(EGLDisplay, EGLConfig, EGLint, *mut EGLint) -> EGLBoolean;
    eglGetConfigs(EGLDisplay, *mut EGLConfig, EGLint, *mut EGLint) -> EGLBoolean;
    eglGetCurrentContext() -> EGLContext;
    eglGetCurrentDisplay() -> EGLDisplay;
    eglGetCurrentSurface(EGLint) -> EGLSurface;
    eglGetDisplay(Native) -> EGLDisplay;
    eglGetError() -> EGLint;
    eglGetPlatformDisplay(EGLenum, Native, Attribs) -> EGLDisplay;
    eglGetSyncAttrib(EGLDisplay, EGLSync, EGLint, *mut EGLAttrib) -> EGLBoolean;
    eglInitialize(EGLDisplay, *mut EGLint, *mut EGLint) -> EGLBoolean;
    eglMakeCurrent(EGLDisplay, EGLSurface, EGLSurface, EGLContext) -> EGLBoolean;
    eglQueryAPI() -> EGLenum;
    eglQueryContext(EGLDisplay, EGLContext, EGLint, *mut EGLint) -> EGLBoolean;
    eglQueryString(EGLDisplay, EGLint) -> *const c_char;
    eglQuerySurface(EGLDisplay, EGLSurface, EGLint, *mut EGLint) -> EGLBoolean;
    eglReleaseTexImage(EGLDisplay, EGLSurface, EGLint) -> EGLBoolean;
    eglReleaseThread() -> EGLBoolean;
    eglSurfaceAttrib(EGLDisplay, EGLSurface, EGLint, EGLint) -> EGLBoolean;
    eglSwapBuffers(EGLDisplay, EGLSurface) -> EGLBoolean;
    eglSwapInterval(EGLDisplay, EGLint) -> EGLBoolean;
    eglTerminate(EGLDisplay) -> EGLBoolean;
    eglWaitClient() -> EGLBoolean;
    eglWaitGL() -> EGLBoolean;
    eglWaitNative(EGLint) -> EGLBoolean;
    eglWaitSync(EGLDisplay, EGLSync, EGLint) -> EGLBoolean;

    eglBindWaylandDisplayWL(EGLDisplay, Native) -> EGLBoolean;
    eglClientWaitSyncKHR(EGLDisplay, EGLSync, EGLint, EGLTime) -> EGLint;
    eglCreateImageKHR(EGLDisplay, EGLContext, EGLenum, EGLClientBuffer, Ints) -> EGLImage;
    eglCreatePlatformPixmapSurfaceEXT(EGLDisplay, EGLConfig, Native, Ints) -> EGLSurface;
    eglCreatePlatformWindowSurfaceEXT(EGLDisplay, EGLConfig, Native, Ints) -> EGLSurface;
    eglCreateStreamSyncNV(EGLDisplay, EGLStreamKHR, EGLenum, Ints) -> EGLSync;
    eglCreateSync64KHR(EGLDisplay, EGLenum, Attribs) -> EGLSync;
    eglCreateSyncKHR(EGLDisplay, EGLenum, Ints) -> EGLSync;
    eglDebugMessageControlKHR(EGLDEBUGPROCKHR, Attribs) -> EGLint;
    eglDestroyImageKHR(EGLDisplay, EGLImage) -> EGLBoolean;
    eglDestroySyncKHR(EGLDisplay, EGLSync) -> EGLBoolean;
    eglDupNativeFenceFDANDROID(EGLDisplay, EGLSync) -> EGLint;
    eglGetMscRateANGLE(EGLDisplay, EGLSurface, *mut EGLint, *mut EGLint) -> EGLBoolean;
    eglGetPlatformDisplayEXT(EGLenum, Native, Ints) -> EGLDisplay;
    eglGetSyncAttribKHR(EGLDisplay, EGLSync, EGLint, *mut EGLint) -> EGLBoolean;
    eglGetSyncValuesCHROMIUM(EGLDisplay, EGLSurface, *mut u64, *mut u64, *mut u64) -> EGLBoolean;
    eglLabelObjectKHR(EGLDisplay, EGLenum, EGLObjectKHR, EGLLabelKHR) -> EGLint;
    eglLockSurfaceKHR(EGLDisplay, EGLSurface, Ints) -> EGLBoolean;
    eglPostSubBufferNV(EGLDisplay, EGLSurface, EGLint, EGLint, EGLint, EGLint) -> EGLBoolean;
    eglQueryDevicesEXT(EGLint, *mut EGLDeviceEXT, *mut EGLint) -> EGLBoolean;
    eglQueryDisplayAttribEXT(EGLDisplay, EGLint, *mut EGLAttrib) -> EGLBoolean;
    eglQueryDisplayAttribKHR(EGLDisplay, EGLint, *mut EGLAttrib) -> EGLBoolean;
    eglQueryDisplayAttribNV(EGLDisplay, EGLint, *mut EGLAttrib) -> EGLBoolean;
    eglQueryDmaBufFormatsEXT(EGLDisplay, EGLint, *mut EGLint, *mut EGLint) -> EGLBoolean;
    eglQueryDmaBufModifiersEXT(EGLDisplay, EGLint, EGLint, *mut u64, *mut EGLBoolean, *mut EGLint) -> EGLBoolean;
    eglQuerySurface64KHR(EGLDisplay, EGLSurface, EGLint, *mut EGLAttrib) -> EGLBoolean;
    eglQueryWaylandBufferWL(EGLDisplay, Native, EGLint, *mut EGLint) -> EGLBoolean;
    eglSetDamageRegionKHR(EGLDisplay, EGLSurface, Ints, EGLint) -> EGLBoolean;
    eglSignalSyncKHR(EGLDisplay, EGLSync, EGLenum) -> EGLBoolean;
    eglStreamAcquireImageNV(EGLDisplay, EGLStreamKHR, *mut EGLImage, EGLSync) -> EGLBoolean;
    eglStreamReleaseImageNV(EGLDisplay, EGLStreamKHR, EGLImage, EGLSync) -> EGLBoolean;
    eglSwapBuffersRegionNOK(EGLDisplay, EGLSurface, EGLint, Ints) -> EGLBoolean;
    eglSwapBuffersWithDamageEXT(EGLDisplay, EGLSurface, Ints, EGLint) -> EGLBoolean;
    eglSwapBuffersWithDamageKHR(EGLDisplay, EGLSurface, Ints, EGLint) -> EGLBoolean;
    eglUnbindWaylandDisplayWL(EGLDisplay, Native) -> EGLBoolean;
    eglUnlockSurfaceKHR(EGLDisplay, EGLSurface) -> EGLBoolean;
    eglUnsignalSyncEXT(EGLDisplay, EGLSync, Attribs) -> EGLBoolean;
    eglWaitSyncKHR(EGLDisplay, EGLSync, EGLint) -> EGLint;

    glFinish() -> ();
    glFlush() -> ();
}

impl Functions {
    /// The name of a function that no EGL driver can do without, if this one lacks it.
    pub(crate) fn first_missing(&self) -> Option<&'static str> {
        let essential = [
            ("eglInitialize", self.eglInitialize.is_some()),
            ("eglTerminate", self.eglTerminate.is_some()),
            ("eglGetError", self.eglGetError.is_some()),
            ("eglQueryString", self.eglQueryString.is_some()),
            ("eglChooseConfig", self.eglChooseConfig.is_some()),
            ("eglCreateContext", self.eglCreateContext.is_some()),
            ("eglMakeCurrent", self.eglMakeCurrent.is_some()),
        ];
        essential.into_iter().find(|(_, present)| !present).map(|(name, _)| name)
    }

    /// `eglQueryDisplayAttrib` under whichever of its three equal names the driver has.
    pub fn query_display_attrib(
        &self,
    ) -> Option<unsafe extern "C" fn(EGLDisplay, EGLint, *mut EGLAttrib) -> EGLBoolean> {
        (self.eglQueryDisplayAttribKHR)
            .or(self.eglQueryDisplayAttribEXT)
            .or(self.eglQueryDisplayAttribNV)
    }
}

/// A driver's functions as they were when it was loaded, or once it has come to have more.
pub struct Table {
    pub(crate) first: Functions,
    pub(crate) later: OnceLock<Functions>,
}

impl Deref for Table {
    type Target = Functions;

    #[inline]
    fn deref(&self) -> &Functions {
        self.later.get().unwrap_or(&self.first)
    }
}
