//! Initialized displays.

use std::ffi::{c_char, c_void};
use std::ptr;

use baton_khronos::egl::{self, types::*};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{Library, open, symbol};
use crate::failure::{Failure, Outcome};

/// A way to get a display.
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

    /// Connects to the window system as an application does. Null where there is none.
    fn connect(self) -> Outcome<*mut c_void> {
        type Connect = unsafe extern "C" fn(*const c_char) -> *mut c_void;
        let (library, function, variable) = match self {
            Self::X11 => ("libX11.so.6", "XOpenDisplay", "DISPLAY"),
            Self::Wayland => ("libwayland-client.so.0", "wl_display_connect", "WAYLAND_DISPLAY"),
            _ => return Ok(ptr::null_mut()),
        };
        let name = std::env::var_os(variable);
        let name = name.ok_or_else(|| Failure::Missing(format!("{variable} is not set")))?;
        // SAFETY: both functions have this type, and take null for the variable's value.
        let connection = unsafe { symbol::<Connect>(open(library)?, function)?(ptr::null()) };
        let refused = || Failure::Missing(format!("no server at {variable}={}", name.display()));
        if connection.is_null() { Err(refused()) } else { Ok(connection) }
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
        let handle = match platform.registered() {
            // SAFETY: null is `EGL_DEFAULT_DISPLAY`.
            None => unsafe { library.egl.GetDisplay(ptr::null()) },
            Some((token, ending)) => {
                let offered = library.string(egl::NO_DISPLAY, egl::EXTENSIONS);
                if !offered.split_whitespace().any(|name| name.ends_with(ending))
                    || !library.egl.GetPlatformDisplayEXT.is_loaded()
                {
                    return Err(Failure::Missing("no driver offers this platform".into()));
                }
                let native = platform.connect()?;
                // SAFETY: the connection is null or the platform's, and is never closed.
                unsafe { library.egl.GetPlatformDisplayEXT(token, native, ptr::null()) }
            }
        };
        Self::initialize(library, handle)
    }

    /// The display of the device that has this place in the list of `eglQueryDevicesEXT`.
    pub fn on_device(library: &'static Library, number: usize) -> Outcome<Self> {
        let (egl, mut devices) = (&library.egl, vec![ptr::null(); number + 1]);
        if egl.QueryDevicesEXT.is_loaded() && egl.GetPlatformDisplayEXT.is_loaded() {
            // SAFETY: the array has that much room.
            unsafe { egl.QueryDevicesEXT(devices.len() as EGLint, devices.as_mut_ptr(), &mut 0) };
        }
        if devices[number].is_null() {
            return Err(Failure::Missing(format!("no device {number}")));
        }
        let (platform, device) = (egl::PLATFORM_DEVICE_EXT, devices[number].cast_mut());
        // SAFETY: the device is the library's.
        Self::initialize(library, unsafe {
            egl.GetPlatformDisplayEXT(platform, device, ptr::null())
        })
    }

    fn initialize(library: &'static Library, handle: EGLDisplay) -> Outcome<Self> {
        if handle.is_null() {
            return Err(Failure::Missing("no driver gives a display".into()));
        }
        let (mut major, mut minor) = (0, 0);
        // SAFETY: both pointers are valid.
        match unsafe { library.egl.Initialize(handle, &mut major, &mut minor) } {
            egl::TRUE => Ok(Self { library, handle }),
            _ => Err(Failure::Missing(library.describe_error("eglInitialize"))),
        }
    }

    /// This display, if it has the extension and its functions.
    pub fn with(self, extension: &str) -> Outcome<Self> {
        if !self.library.offers(self.handle, extension) {
            return Err(Failure::Missing(format!("no {extension}")));
        }
        let egl = &self.library.egl;
        let of_syncs = [
            &egl.CreateSyncKHR,
            &egl.DestroySyncKHR,
            &egl.ClientWaitSyncKHR,
            &egl.GetSyncAttribKHR,
        ];
        let has_syncs = of_syncs.iter().all(|function| function.is_loaded());
        let is_whole = match extension {
            "EGL_KHR_fence_sync" => has_syncs,
            "EGL_KHR_reusable_sync" => has_syncs && egl.SignalSyncKHR.is_loaded(),
            "EGL_KHR_wait_sync" => egl.WaitSyncKHR.is_loaded(),
            _ => true,
        };
        if is_whole {
            Ok(self)
        } else {
            Err(Failure::Missing(format!("{extension} lacks a function")))
        }
    }

    /// Has Baton open its core now, and not behind the first sleep. Call it only on Baton.
    pub fn open_core(self) {
        let _ = self.library.report::<Value>(c"core", self.handle);
    }

    /// This display, if `eglWaitSync` returns at once for any sync. Call it only on Baton.
    pub fn with_gate(self) -> Outcome<Self> {
        let report: Value = self.library.report(c"library", self.handle)?;
        // The drivers of one process all give the same answer.
        match report["drivers"][0].get("server_waits_block") {
            Some(Value::Null) => self.with("EGL_KHR_wait_sync"),
            Some(Value::String(reason)) => {
                Err(Failure::Missing(format!("server waits block: {reason}")))
            }
            _ => Err(Failure::Missing("this build has no gate".into())),
        }
    }

    pub fn terminate(self) -> Outcome {
        // SAFETY: EGL checks the handle.
        self.library.done("eglTerminate", unsafe { self.library.egl.Terminate(self.handle) })
    }
}
