//! Initialized displays.

use std::ffi::c_void;
use std::ptr;

use baton_khronos::egl::{self, types::*};
use serde::{Deserialize, Serialize};

use super::Library;
use crate::failure::{Failure, Outcome};

/// A way to get a display without a native handle.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Platform {
    Default,
    X11,
    Wayland,
    Gbm,
    Surfaceless,
}

impl Platform {
    pub const ALL: [Self; 5] =
        [Self::Default, Self::X11, Self::Wayland, Self::Gbm, Self::Surfaceless];

    pub fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }

    /// Its token, and how the names of the client extensions that offer it end.
    fn registered(self) -> Option<(EGLenum, &'static str)> {
        match self {
            Self::Default => None,
            Self::X11 => Some((egl::PLATFORM_X11_KHR, "_platform_x11")),
            Self::Wayland => Some((egl::PLATFORM_WAYLAND_KHR, "_platform_wayland")),
            Self::Gbm => Some((egl::PLATFORM_GBM_KHR, "_platform_gbm")),
            Self::Surfaceless => Some((egl::PLATFORM_SURFACELESS_MESA, "_platform_surfaceless")),
        }
    }
}

#[derive(Clone, Copy)]
pub struct Display {
    pub library: &'static Library,
    pub handle: EGLDisplay,
}

// SAFETY: EGL's handles are valid in every thread.
unsafe impl Send for Display {}
// SAFETY: as above.
unsafe impl Sync for Display {}

impl Display {
    /// A display that needs no window system if there is one, and else the default display.
    pub fn any(library: &'static Library) -> Outcome<Self> {
        Self::open(library, Platform::Surfaceless)
            .or_else(|_| Self::open(library, Platform::Default))
    }

    pub fn open(library: &'static Library, platform: Platform) -> Outcome<Self> {
        Self::on(library, platform, ptr::null_mut())
    }

    /// `native` is null, or a connection of the platform that is never closed.
    pub fn on(library: &'static Library, platform: Platform, native: *mut c_void) -> Outcome<Self> {
        let handle = match platform.registered() {
            // SAFETY: see above.
            None => unsafe { library.egl.GetDisplay(native) },
            Some((token, ending)) => {
                let offered = library.string(egl::NO_DISPLAY, egl::EXTENSIONS);
                if !offered.split_whitespace().any(|name| name.ends_with(ending))
                    || !library.egl.GetPlatformDisplayEXT.is_loaded()
                {
                    return Err(Failure::Missing("no driver offers this platform".into()));
                }
                // SAFETY: see above.
                unsafe { library.egl.GetPlatformDisplayEXT(token, native, ptr::null()) }
            }
        };
        if handle.is_null() {
            return Err(Failure::Missing("no driver gives a display".into()));
        }
        let (mut major, mut minor) = (0, 0);
        // SAFETY: both pointers are valid.
        match unsafe { library.egl.Initialize(handle, &mut major, &mut minor) } {
            egl::TRUE => Ok(Self { library, handle }),
            _ => Err(Failure::Missing(library.blame("eglInitialize"))),
        }
    }

    /// This display, if it has the extension.
    pub fn with(self, extension: &str) -> Outcome<Self> {
        let offered = self.library.offers(self.handle, extension);
        if offered { Ok(self) } else { Err(Failure::Missing(format!("no {extension}"))) }
    }

    pub fn terminate(self) -> Outcome {
        // SAFETY: EGL checks the handle.
        self.library.done("eglTerminate", unsafe { self.library.egl.Terminate(self.handle) })
    }
}
