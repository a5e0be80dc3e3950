//! A libEGL, loaded by its path.

use std::ffi::{CStr, CString, OsStr, c_char, c_int, c_void};
use std::fs::File;
use std::io::Write;
use std::os::fd::IntoRawFd;
use std::path::{Path, PathBuf};
use std::ptr;
use std::sync::OnceLock;

use baton_khronos::egl::{self, Egl, types::*};
use libloading::os::unix::{Library as Loaded, RTLD_GLOBAL, RTLD_LAZY, RTLD_LOCAL};
use rustix::fs::{MemfdFlags, memfd_create};
use serde::de::DeserializeOwned;

use crate::failure::{Failure, Outcome};
use crate::system::libraries::PRIVATE_FUNCTION;
use crate::system::stack::Stack;

type GetProcAddress = unsafe extern "C" fn(*const c_char) -> *const c_void;

pub struct Library {
    pub egl: Egl,
    get_proc_address: GetProcAddress,
    loaded: &'static Loaded,
    path: PathBuf,
    /// The library that a program links for GL, once that has been needed.
    gl: OnceLock<Option<&'static Loaded>>,
}

// SAFETY: the table is only read, and EGL may be called from any thread.
unsafe impl Sync for Library {}

/// Opens a shared library for good.
pub fn open(name: impl AsRef<OsStr>) -> Outcome<&'static Loaded> {
    open_in(name.as_ref(), RTLD_LOCAL)
}

fn open_in(name: &OsStr, scope: c_int) -> Outcome<&'static Loaded> {
    // SAFETY: these are the system's libraries or the user's choice, and only a worker runs them.
    let loaded = unsafe { Loaded::open(Some(name), RTLD_LAZY | scope) };
    match loaded {
        Ok(loaded) => Ok(Box::leak(Box::new(loaded))),
        Err(error) => Err(Failure::Missing(error.to_string())),
    }
}

/// # Safety
/// `F` must be the type of the function `name`.
pub unsafe fn symbol<F: Copy>(library: &Loaded, name: &str) -> Outcome<F> {
    // SAFETY: the caller vouches for the type.
    let found = unsafe { library.get::<F>(name.as_bytes()) };
    found.map(|function| *function).map_err(|error| Failure::Missing(error.to_string()))
}

/// # Safety
/// `string` must be null or terminated.
pub unsafe fn text(string: *const c_char) -> String {
    if string.is_null() {
        return String::new();
    }
    // SAFETY: the caller vouches for the string.
    unsafe { CStr::from_ptr(string) }.to_string_lossy().into_owned()
}

impl Library {
    /// The stack's library, which the first call loads. A worker only ever has one stack.
    pub fn of(stack: &Stack) -> Outcome<&'static Self> {
        static LOADED: OnceLock<Outcome<Library>> = OnceLock::new();
        LOADED.get_or_init(|| Self::load(stack)).as_ref().map_err(Failure::clone)
    }

    fn load(stack: &Stack) -> Outcome<Self> {
        if let Stack::Bare { vendor: Some(vendor), .. } = stack {
            choose_vendor(vendor).map_err(Failure::missing("cannot write a vendor file"))?;
        }
        let path = stack.library().expect("this work needs a libEGL").to_owned();
        // As in a program that links it: a driver which looks for EGL's names finds this library's.
        let loaded = open_in(path.as_os_str(), RTLD_GLOBAL)?;
        // SAFETY: this is its type in every version of EGL.
        let get_proc_address = unsafe { symbol(loaded, "eglGetProcAddress") }?;
        let egl = Egl::load_with(|name| {
            // As in a portable program: core functions are linked, and the others looked up.
            let is_core = !["KHR", "EXT", "ANDROID"].iter().any(|end| name.ends_with(end));
            let (linked, looked_up) = (|| linked(loaded, name), || look_up(get_proc_address, name));
            let found =
                if is_core { linked().or_else(looked_up) } else { looked_up().or_else(linked) };
            found.unwrap_or(ptr::null())
        });
        Ok(Self { egl, get_proc_address, loaded, path, gl: OnceLock::new() })
    }

    /// `eglGetProcAddress`.
    pub fn address(&self, name: &str) -> *const c_void {
        look_up(self.get_proc_address, name).unwrap_or(ptr::null())
    }

    /// Whether a program that links this library can call `name`.
    pub fn exports(&self, name: &str) -> bool {
        linked(self.loaded, name).is_some()
    }

    /// A function of GL. Before EGL 1.5, `eglGetProcAddress` need not know the core ones.
    pub fn gl_address(&self, name: &str) -> *const c_void {
        let in_egl =
            |name| look_up(self.get_proc_address, name).or_else(|| linked(self.loaded, name));
        let gl =
            self.gl.get_or_init(|| if in_egl("glClear").is_some() { None } else { self.open_gl() });
        in_egl(name).or_else(|| linked((*gl)?, name)).unwrap_or(ptr::null())
    }

    /// The libGLESv2 beside this library, or else the one that the loader finds.
    fn open_gl(&self) -> Option<&'static Loaded> {
        let names = ["libGLESv2.so.2", "libGLESv2.so"];
        let files = [Some(self.path.clone()), self.path.canonicalize().ok()];
        let beside =
            files.iter().flatten().flat_map(|file| names.map(|it| file.with_file_name(it)));
        beside.chain(names.map(PathBuf::from)).find_map(|path| open(path).ok())
    }

    /// # Safety
    /// `F` must be the type of the function `name`.
    pub unsafe fn function<F: Copy>(&self, name: &str) -> Outcome<F> {
        match self.address(name) {
            found if found.is_null() => Err(Failure::Missing(format!("no {name}"))),
            // SAFETY: the caller vouches for the type.
            found => Ok(unsafe { std::mem::transmute_copy(&found) }),
        }
    }

    /// Baton's private report on `topic`. Call it only on Baton: another libEGL may return a stub for
    /// any name.
    pub fn report<T: DeserializeOwned>(&self, topic: &CStr, display: EGLDisplay) -> Outcome<T> {
        type Describe = unsafe extern "C" fn(*const c_char, EGLDisplay) -> *const c_char;
        // SAFETY: this is the function's type in the library that was built with this command.
        let report =
            unsafe { text(self.function::<Describe>(PRIVATE_FUNCTION)?(topic.as_ptr(), display)) };
        serde_json::from_str(&report).map_err(Failure::wrong("the library is of another version"))
    }

    pub fn string(&self, display: EGLDisplay, name: EGLenum) -> String {
        // SAFETY: EGL checks both arguments, and returns null or a terminated string.
        unsafe { text(self.egl.QueryString(display, name as EGLint)) }
    }

    pub fn offers(&self, display: EGLDisplay, extension: &str) -> bool {
        self.string(display, egl::EXTENSIONS).split_whitespace().any(|name| name == extension)
    }

    pub fn take_error(&self) -> EGLenum {
        // SAFETY: `eglGetError` has no preconditions.
        unsafe { self.egl.GetError() as EGLenum }
    }

    /// Words for the failure of `call`, which was this thread's last.
    #[cold]
    pub fn describe_error(&self, call: &str) -> String {
        match self.take_error() {
            egl::SUCCESS => format!("{call} fails, and sets no error"),
            egl::NOT_INITIALIZED => format!("{call} fails with EGL_NOT_INITIALIZED"),
            egl::BAD_ALLOC => format!("{call} fails with EGL_BAD_ALLOC"),
            egl::BAD_MATCH => format!("{call} fails with EGL_BAD_MATCH"),
            egl::BAD_PARAMETER => format!("{call} fails with EGL_BAD_PARAMETER"),
            code => format!("{call} fails with error {code:#X}"),
        }
    }

    /// Turns the result of `call` into a wrong one unless it is `EGL_TRUE`.
    #[inline]
    pub fn done(&self, call: &str, result: EGLBoolean) -> Outcome {
        if result == egl::TRUE { Ok(()) } else { Err(Failure::Wrong(self.describe_error(call))) }
    }
}

fn linked(library: &Loaded, name: &str) -> Option<*const c_void> {
    // SAFETY: any symbol has an address.
    unsafe { symbol(library, name) }.ok()
}

fn look_up(get_proc_address: GetProcAddress, name: &str) -> Option<*const c_void> {
    let name = CString::new(name).ok()?;
    // SAFETY: the name is terminated.
    Some(unsafe { get_proc_address(name.as_ptr()) }).filter(|found| !found.is_null())
}

/// Tells libglvnd to load only this vendor library.
fn choose_vendor(vendor: &Path) -> std::io::Result<()> {
    let mut file = File::from(memfd_create("vendor.json", MemfdFlags::empty())?);
    let icd = serde_json::json!({ "library_path": vendor.to_string_lossy() });
    write!(file, "{}", serde_json::json!({ "file_format_version": "1.0.0", "ICD": icd }))?;
    let name = format!("/proc/self/fd/{}", file.into_raw_fd());
    // SAFETY: a worker has no other thread before it has loaded its library.
    unsafe { std::env::set_var("__EGL_VENDOR_LIBRARY_FILENAMES", name) };
    Ok(())
}
