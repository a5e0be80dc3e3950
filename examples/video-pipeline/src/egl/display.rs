//! Opening the library and a display.

use std::ffi::{CStr, CString, c_char, c_void};
use std::ptr;

use anyhow::{Context as _, Result, ensure};
use baton_khronos::egl::types::{EGLDisplay, EGLenum, EGLint};
use baton_khronos::egl::{self, Egl};
use libloading::Library;

type GetProcAddress = unsafe extern "C" fn(*const c_char) -> *const c_void;

/// A window, as EGL wants to hear of it. The handles must outlive the `Display` made from them.
#[derive(Clone, Copy)]
pub struct NativeWindow {
    pub platform: EGLenum,
    pub display: *mut c_void,
    pub window: *const c_void,
}

/// An initialized `EGLDisplay`, and the functions to use it with.
pub struct Display {
    pub(super) egl: Egl,
    pub(super) handle: EGLDisplay,
    pub(super) window: Option<NativeWindow>,
    get_proc_address: GetProcAddress,
}

// SAFETY: EGL's functions may be called from any thread, and its handles are only names.
unsafe impl Sync for Display {}

impl Display {
    /// Opens the display that `window` is on, or one that needs no window system.
    pub fn open(window: Option<NativeWindow>) -> Result<Self> {
        // SAFETY: libEGL is fit to be loaded, and this is its function's type. The library is
        // leaked, so the function stays valid.
        let get_proc_address: GetProcAddress = unsafe {
            let library = Library::new("libEGL.so.1").context("cannot load EGL")?;
            *Box::leak(Box::new(library)).get(b"eglGetProcAddress")?
        };
        let egl = Egl::load_with(|name| look_up(get_proc_address, name));
        let mut display = Self { egl, handle: egl::NO_DISPLAY, window, get_proc_address };

        display.handle = display.choose();
        // SAFETY: EGL checks the handle, and the version is optional.
        let done =
            unsafe { display.egl.Initialize(display.handle, ptr::null_mut(), ptr::null_mut()) };
        display.check(done == egl::TRUE, "eglInitialize")?;

        for extension in ["EGL_KHR_reusable_sync", "EGL_EXT_sync_reuse", "EGL_KHR_wait_sync"] {
            display.require(extension)?;
        }
        Ok(display)
    }

    /// Uses the platform extensions where the driver has them. Many board drivers do not.
    fn choose(&self) -> EGLDisplay {
        let (platform, native) = match self.window {
            Some(window) => (window.platform, window.display),
            None => (egl::PLATFORM_SURFACELESS_MESA, ptr::null_mut()),
        };
        let extension = match platform {
            egl::PLATFORM_X11_KHR => "EGL_EXT_platform_x11",
            egl::PLATFORM_WAYLAND_KHR => "EGL_EXT_platform_wayland",
            _ => "EGL_MESA_platform_surfaceless",
        };
        // SAFETY: `native` is null or a live display of that platform.
        unsafe {
            // With no display yet, `has` looks at the client extensions.
            if self.has(extension) {
                self.egl.GetPlatformDisplayEXT(platform, native, ptr::null())
            } else {
                self.egl.GetDisplay(native)
            }
        }
    }

    pub fn has(&self, extension: &str) -> bool {
        self.string(egl::EXTENSIONS).split(' ').any(|name| name == extension)
    }

    pub fn require(&self, extension: &str) -> Result<()> {
        ensure!(
            self.has(extension),
            "this EGL display lacks {extension}. Is Baton's libEGL.so.1 in LD_LIBRARY_PATH?"
        );
        Ok(())
    }

    /// The EGL version and the driver's vendor.
    pub fn describe(&self) -> String {
        let version = self.string(egl::VERSION);
        format!("EGL {} ({})", version.split(' ').next().unwrap_or("?"), self.string(egl::VENDOR))
    }

    pub fn handle(&self) -> EGLDisplay {
        self.handle
    }

    /// The address of an EGL or GL function.
    pub fn function(&self, name: &str) -> *const c_void {
        look_up(self.get_proc_address, name)
    }

    /// Turns the failure of the call just made into an error that names it.
    pub fn check(&self, succeeded: bool, call: &str) -> Result<()> {
        // SAFETY: it takes no arguments.
        ensure!(succeeded, "{call} failed with EGL error {:#06x}", unsafe { self.egl.GetError() });
        Ok(())
    }

    fn string(&self, name: EGLenum) -> String {
        // SAFETY: the result is null or a C string that lasts as long as the display.
        unsafe {
            let text = self.egl.QueryString(self.handle, name as EGLint);
            if text.is_null() {
                String::new()
            } else {
                CStr::from_ptr(text).to_string_lossy().into()
            }
        }
    }
}

impl Drop for Display {
    fn drop(&mut self) {
        // SAFETY: everything made on the display borrowed it, and so is gone.
        unsafe { self.egl.Terminate(self.handle) };
    }
}

fn look_up(get_proc_address: GetProcAddress, name: &str) -> *const c_void {
    // SAFETY: the argument is a C string.
    CString::new(name).map_or(ptr::null(), |name| unsafe { get_proc_address(name.as_ptr()) })
}
