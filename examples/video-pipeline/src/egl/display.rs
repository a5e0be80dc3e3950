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
    pub(super) platform: EGLenum,
    pub(super) window: Option<NativeWindow>,
    get_proc_address: GetProcAddress,
}

// SAFETY: EGL's functions may be called from any thread, and its handles are only names.
unsafe impl Sync for Display {}

impl Display {
    /// Opens the display that `window` is on, or one that needs no window system.
    pub fn open(window: Option<NativeWindow>) -> Result<Self> {
        match window {
            Some(native) => Self::start(native.platform, native.display, window),
            None => Self::start(egl::PLATFORM_SURFACELESS_MESA, ptr::null_mut(), None),
        }
    }

    /// Opens the display of a `gbm_device`, which must outlive it.
    pub fn open_gbm(device: *mut c_void) -> Result<Self> {
        Self::start(egl::PLATFORM_GBM_KHR, device, None)
    }

    /// Opens the display of Mesa's software device, which uses no DRM device.
    pub fn open_software(&self) -> Result<Self> {
        let api = &self.egl;
        ensure!(api.QueryDevicesEXT.is_loaded(), "this EGL lists no devices");
        let (mut devices, mut count) = ([ptr::null(); 32], 0);
        // SAFETY: the array has the stated room.
        unsafe { api.QueryDevicesEXT(32, devices.as_mut_ptr(), &mut count) };
        let software = devices.into_iter().take(count as usize).find(|&device| {
            // SAFETY: the result is null or a C string that lasts as long as the device.
            let extensions =
                unsafe { text(api.QueryDeviceStringEXT(device, egl::EXTENSIONS as EGLint)) };
            extensions.contains("EGL_MESA_device_software")
        });
        let device = software.context("this EGL has no software device")?;
        Self::start(egl::PLATFORM_DEVICE_EXT, device.cast_mut(), None)
    }

    fn start(platform: EGLenum, native: *mut c_void, window: Option<NativeWindow>) -> Result<Self> {
        // SAFETY: libEGL is fit to be loaded, and this is its function's type. The library is
        // leaked, so the function stays valid.
        let get_proc_address: GetProcAddress = unsafe {
            let library = Library::new("libEGL.so.1").context("cannot load EGL")?;
            *Box::leak(Box::new(library)).get(b"eglGetProcAddress")?
        };
        let egl = Egl::load_with(|name| look_up(get_proc_address, name));
        let mut display = Self { egl, handle: egl::NO_DISPLAY, platform, window, get_proc_address };

        display.handle = display.choose(native);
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
    fn choose(&self, native: *mut c_void) -> EGLDisplay {
        let extension = match self.platform {
            egl::PLATFORM_X11_KHR => "EGL_EXT_platform_x11",
            egl::PLATFORM_WAYLAND_KHR => "EGL_EXT_platform_wayland",
            egl::PLATFORM_GBM_KHR => "EGL_KHR_platform_gbm",
            egl::PLATFORM_DEVICE_EXT => "EGL_EXT_platform_device",
            _ => "EGL_MESA_platform_surfaceless",
        };
        // SAFETY: `native` is null or a live display of that platform.
        unsafe {
            // With no display yet, `has` looks at the client extensions.
            if self.has(extension) {
                self.egl.GetPlatformDisplayEXT(self.platform, native, ptr::null())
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
        unsafe { text(self.egl.QueryString(self.handle, name as EGLint)) }
    }
}

impl Drop for Display {
    fn drop(&mut self) {
        // SAFETY: everything made on the display borrowed it, and so is gone.
        unsafe { self.egl.Terminate(self.handle) };
    }
}

/// # Safety
///
/// `string` must be null or a C string.
pub(super) unsafe fn text(string: *const c_char) -> String {
    // SAFETY: the caller vouches for it.
    let string = (!string.is_null()).then(|| unsafe { CStr::from_ptr(string) });
    string.unwrap_or_default().to_string_lossy().into()
}

fn look_up(get_proc_address: GetProcAddress, name: &str) -> *const c_void {
    // SAFETY: the argument is a C string.
    CString::new(name).map_or(ptr::null(), |name| unsafe { get_proc_address(name.as_ptr()) })
}
