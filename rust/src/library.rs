//! Loads Baton's `libEGL.so.1`, once for the process.

use std::ffi::{CStr, CString, c_char, c_void};
use std::mem::{forget, transmute_copy};
use std::os::fd::{FromRawFd, OwnedFd};
use std::path::Path;
use std::sync::OnceLock;

use baton_khronos::baton::{
    AttachVulkanDevice, ClientWaitSyncs, DetachVulkanDevice, DupSyncFd, ExportSync,
    GetSyncVulkanPoint, SignalDrmPoint,
};
use baton_khronos::egl::types::{EGLenum, EGLint};
use baton_khronos::egl::{self, Egl};

use crate::{Error, Result};

type GetProcAddress = unsafe extern "C" fn(*const c_char) -> *const c_void;

/// Baton checks every display and sync handle that these functions are given, so calling them is
/// safe as long as their other pointers are valid.
pub(crate) struct Library {
    /// Tells one loaded file from another.
    address: usize,
    pub egl: Egl,
    pub wait_many: ClientWaitSyncs,
    pub descriptor: DupSyncFd,
    pub export: ExportSync,
    pub sync_file: DupSyncFd,
    pub attach_vulkan: AttachVulkanDevice,
    pub detach_vulkan: DetachVulkanDevice,
    pub vulkan_point: GetSyncVulkanPoint,
    /// A Baton from before EGL_BATON_kernel_sync lacks it, and serves for all else.
    pub signal_drm_point: Option<SignalDrmPoint>,
}

// SAFETY: the table holds only functions, which any thread may call.
unsafe impl Send for Library {}
// SAFETY: as above.
unsafe impl Sync for Library {}

static LOADED: OnceLock<Library> = OnceLock::new();

/// Loads Baton's `libEGL.so.1` from `path`, in place of the one that the dynamic linker would find.
///
/// Call it before making a [`Display`](crate::Display), and before anything else loads a libEGL.
/// Crates and libraries that ask for `libEGL.so.1` afterwards then get this one. It is never
/// unloaded.
///
/// # Errors
/// [`Error::Library`] if the file cannot be loaded, if it is not Baton, or if this crate already
/// uses another copy.
///
/// # Safety
/// Loading a library runs its code. `path` must be missing or name a libEGL that you trust.
pub unsafe fn load(path: impl AsRef<Path>) -> Result<()> {
    let path = path.as_ref();
    // SAFETY: the caller's promise.
    let opened = unsafe { Library::open(path) }?;
    let address = opened.address;
    if LOADED.get_or_init(|| opened).address == address {
        return Ok(());
    }
    Err(Error::Library(format!("cannot use {}: another copy of Baton is in use", path.display())))
}

impl Library {
    /// The library in use, which is the linker's choice unless [`load`] came first.
    pub fn get() -> Result<&'static Self> {
        if LOADED.get().is_none() {
            // SAFETY: this is the library that any EGL program runs here.
            let opened = unsafe { Self::open(Path::new("libEGL.so.1")) }?;
            LOADED.get_or_init(|| opened);
        }
        Ok(LOADED.wait())
    }

    /// # Safety
    /// As for [`load`].
    unsafe fn open(path: &Path) -> Result<Self> {
        let refusal = |problem: String| {
            Error::Library(format!(
                "{problem}; start the program with `baton run`, put the folder of Baton's libEGL in \
                 LD_LIBRARY_PATH, or give `baton::load` the path of Baton's libEGL.so.1"
            ))
        };
        let not_baton = || refusal(format!("{} is not Baton's libEGL", path.display()));
        // SAFETY: the caller's promise.
        let file = unsafe { libloading::Library::new(path) }
            .map_err(|error| refusal(format!("cannot load Baton: {error}")))?;
        // SAFETY: EGL gives the function this type.
        let get = *unsafe { file.get::<GetProcAddress>(b"eglGetProcAddress") }
            .map_err(|_| not_baton())?;
        // SAFETY: the file is loaded, and the name is a C string.
        let find = |name: &str| unsafe { get(CString::new(name).unwrap_or_default().as_ptr()) };
        let own = |name| Some(find(name)).filter(|found| !found.is_null()).ok_or_else(not_baton);
        // It is exported on every driver, but looked up only on those with native fences.
        // SAFETY: EGL_ANDROID_native_fence_sync gives the function this type.
        let sync_file =
            unsafe { file.get::<DupSyncFd>(b"eglDupNativeFenceFDANDROID") }.map(|it| *it);
        // SAFETY: `eglext_baton.h` gives each function the type of its field.
        let library = unsafe {
            Self {
                address: get as usize,
                wait_many: transmute_copy(&own("eglClientWaitSyncsBATON")?),
                descriptor: transmute_copy(&own("eglDupSyncFDBATON")?),
                export: transmute_copy(&own("eglExportSyncBATON")?),
                sync_file: sync_file.map_err(|_| not_baton())?,
                attach_vulkan: transmute_copy(&own("eglAttachVulkanDeviceBATON")?),
                detach_vulkan: transmute_copy(&own("eglDetachVulkanDeviceBATON")?),
                vulkan_point: transmute_copy(&own("eglGetSyncVulkanPointBATON")?),
                signal_drm_point: transmute_copy(&find("eglSignalDrmPointBATON")),
                egl: Egl::load_with(find),
            }
        };
        // Some drivers make up an address for any name, and those do not check their handles.
        // SAFETY: any EGL answers this query, with null or a C string.
        let is_baton = library.egl.QueryString.is_loaded()
            && unsafe {
                let version = library.egl.QueryString(egl::NO_DISPLAY, egl::VERSION as EGLint);
                !version.is_null() && CStr::from_ptr(version).to_string_lossy().contains(" Baton")
            };
        if !is_baton {
            return Err(not_baton());
        }
        forget(file);
        Ok(library)
    }

    /// What this thread's last call returned, unless that is zero or null.
    pub fn check<T: Default + PartialEq>(&self, returned: T) -> Result<T> {
        if returned != T::default() {
            return Ok(returned);
        }
        // SAFETY: the function has no arguments.
        Err(match unsafe { self.egl.GetError() } as EGLenum {
            egl::CONTEXT_LOST => Error::Lost,
            code => Error::Egl(code),
        })
    }

    /// The result of the wait that has just returned `status`.
    pub fn check_wait(&self, status: EGLint) -> Result<()> {
        match self.check(status)? as EGLenum {
            egl::TIMEOUT_EXPIRED => Err(Error::TimedOut),
            _ => Ok(()),
        }
    }

    /// # Safety
    /// The last call has returned `number`: -1, or a descriptor that nothing else owns.
    pub unsafe fn check_descriptor(&self, number: EGLint) -> Result<OwnedFd> {
        // SAFETY: the caller's promise.
        self.check(number >= 0).map(|_| unsafe { OwnedFd::from_raw_fd(number) })
    }
}
