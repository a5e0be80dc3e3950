//! Displays.

use std::collections::BTreeSet;
use std::ffi::c_void;
use std::ptr;

use crate::egl::types::{EGLAttrib, EGLConfig, EGLDisplay, EGLenum, EGLint};
use crate::{Driver, EglResult, checked, egl, text};

/// Which of the two sets of sync functions to call.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    /// `eglCreateSync` and the rest of EGL 1.5.
    Core,
    /// `eglCreateSyncKHR` and the rest.
    Khr,
}

/// An `EGLDisplay` that any thread may use. Nothing is terminated on drop.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Display {
    handle: usize,
    /// The functions that this display's syncs are used through.
    pub family: Family,
}

/// An attribute list of `EGLint`, with its `EGL_NONE`.
pub fn ints(pairs: &[(EGLenum, EGLint)]) -> Vec<EGLint> {
    let flat = pairs.iter().flat_map(|&(name, value)| [name as EGLint, value]);
    flat.chain([egl::NONE as EGLint]).collect()
}

/// An attribute list of `EGLAttrib`, with its `EGL_NONE`.
pub fn attribs(pairs: &[(EGLenum, EGLAttrib)]) -> Vec<EGLAttrib> {
    let flat = pairs.iter().flat_map(|&(name, value)| [name as EGLAttrib, value]);
    flat.chain([egl::NONE as EGLAttrib]).collect()
}

/// The extensions of `EGL_NO_DISPLAY`.
pub fn client_extensions() -> BTreeSet<String> {
    Display::from_raw(egl::NO_DISPLAY).extensions()
}

impl Display {
    /// Wraps any handle, valid or not.
    pub fn from_raw(handle: EGLDisplay) -> Self {
        Self { handle: handle as usize, family: Family::Core }
    }

    /// The handle.
    pub fn raw(self) -> EGLDisplay {
        self.handle as EGLDisplay
    }

    /// An initialized display that needs no server: surfaceless on Mesa, else the default.
    pub fn headless() -> Self {
        match Driver::current() {
            Driver::Mesa => Self::open(egl::PLATFORM_SURFACELESS_MESA, ptr::null()),
            _ => Self::get(egl::DEFAULT_DISPLAY).expect("a default display").initialized(),
        }
    }

    /// An initialized display whose driver has native fences. Only the virtual board is sure to have
    /// one, and only virgl's stay pending.
    pub fn with_native_fences() -> Self {
        let display = Self::headless();
        let has_them = display.extensions().contains("EGL_ANDROID_native_fence_sync");
        assert!(has_them, "the driver has no native fences: use `make board-test`");
        display
    }

    /// `eglGetPlatformDisplay` and `eglInitialize`, which must succeed.
    pub fn open(platform: EGLenum, native: *const c_void) -> Self {
        Self::get_platform(platform, native, &[]).expect("eglGetPlatformDisplay").initialized()
    }

    /// `eglGetDisplay`, which may fail without an error.
    #[allow(clippy::not_unsafe_ptr_arg_deref)] // Baton promises to survive any pointer.
    pub fn get(native: *const c_void) -> Option<Self> {
        // SAFETY: see above.
        let handle = unsafe { egl().GetDisplay(native) };
        (!handle.is_null()).then(|| Self::from_raw(handle))
    }

    /// `eglGetPlatformDisplay`, which may fail with `EGL_SUCCESS`.
    pub fn get_platform(
        platform: EGLenum,
        native: *const c_void,
        attributes: &[(EGLenum, EGLAttrib)],
    ) -> EglResult<Self> {
        let list = attribs(attributes);
        // Mesa gives one display for an empty list, and another for none.
        let list = if attributes.is_empty() { ptr::null() } else { list.as_ptr() };
        // SAFETY: the list is terminated, and the test chose `native` to suit `platform`.
        let handle = unsafe { egl().GetPlatformDisplay(platform, native.cast_mut(), list) };
        if handle.is_null() { Err(crate::take_error()) } else { Ok(Self::from_raw(handle)) }
    }

    /// The same display, whose syncs use the other functions.
    pub fn through(self, family: Family) -> Self {
        Self { family, ..self }
    }

    /// `eglInitialize`, giving the version.
    pub fn initialize(self) -> EglResult<(EGLint, EGLint)> {
        let (mut major, mut minor) = (0, 0);
        // SAFETY: both pointers are to locals.
        checked(unsafe { egl().Initialize(self.raw(), &mut major, &mut minor) })?;
        Ok((major, minor))
    }

    /// `eglInitialize`, which must succeed.
    #[track_caller]
    pub fn initialized(self) -> Self {
        self.initialize().expect("eglInitialize");
        self
    }

    /// `eglTerminate`.
    pub fn terminate(self) -> EglResult<()> {
        // SAFETY: EGL checks the handle.
        checked(unsafe { egl().Terminate(self.raw()) }).map(drop)
    }

    /// `eglQueryString`.
    pub fn string(self, name: EGLenum) -> EglResult<String> {
        // SAFETY: EGL checks the handle, and returns a C string or null.
        let string = unsafe { text(egl().QueryString(self.raw(), name as EGLint)) };
        checked(string).map(Option::unwrap)
    }

    /// `eglQueryDisplayAttribKHR`.
    pub fn attribute(self, name: EGLenum) -> EglResult<EGLAttrib> {
        let mut value = -1;
        // SAFETY: EGL checks the handle, and the pointer is to a local.
        checked(unsafe { egl().QueryDisplayAttribKHR(self.raw(), name as EGLint, &mut value) })?;
        Ok(value)
    }

    /// The extensions. Panics if one is listed twice.
    pub fn extensions(self) -> BTreeSet<String> {
        let list = self.string(egl::EXTENSIONS).expect("eglQueryString");
        let names: BTreeSet<_> = list.split_whitespace().map(str::to_owned).collect();
        assert_eq!(names.len(), list.split_whitespace().count(), "a name is repeated in {list}");
        names
    }

    /// The first config with 8-bit colour, these `EGL_RENDERABLE_TYPE` bits, and pbuffers.
    /// Mesa has none with pbuffers on Wayland, where it is the first with windows.
    pub fn config(self, renderable: EGLenum) -> EGLConfig {
        let choose = |surface_type: EGLenum| {
            let list = ints(&[
                (egl::RENDERABLE_TYPE, renderable as EGLint),
                (egl::SURFACE_TYPE, surface_type as EGLint),
                (egl::RED_SIZE, 8),
            ]);
            let (mut configs, mut count) = ([ptr::null(); 256], 0);
            // SAFETY: the list is terminated, and `configs` has room for 256.
            checked(unsafe {
                egl().ChooseConfig(self.raw(), list.as_ptr(), configs.as_mut_ptr(), 256, &mut count)
            })
            .expect("eglChooseConfig");
            configs.into_iter().take(count as usize).find(|&config| {
                let mut red = 0;
                // SAFETY: the config is this display's, and the pointer is to a local.
                unsafe { egl().GetConfigAttrib(self.raw(), config, egl::RED_SIZE as _, &mut red) };
                red == 8
            })
        };
        choose(egl::PBUFFER_BIT).or_else(|| choose(egl::WINDOW_BIT)).expect("a config")
    }
}
