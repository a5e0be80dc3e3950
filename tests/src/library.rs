//! Loads `libEGL.so.1` as an application would, and finds its functions.

use std::ffi::{CStr, CString, c_char, c_void};
use std::process::Command;
use std::sync::LazyLock;
use std::{env, mem, ptr};

use baton_khronos::egl::types::EGLenum;
use baton_khronos::egl::{Egl, SUCCESS};
use baton_khronos::gl::Gl;
use libloading::Library;

use crate::{dist, mapped_files, scratch};

pub(crate) const SYSTEM_EGL: &str = "HARNESS_SYSTEM_EGL";

/// A call's value, or what `eglGetError` said after it.
pub type EglResult<T> = Result<T, EGLenum>;

struct Table<T>(T);
// SAFETY: a table holds only function pointers, and never changes.
unsafe impl<T> Sync for Table<T> {}
// SAFETY: as above.
unsafe impl<T> Send for Table<T> {}

static LIBRARY: LazyLock<Library> = LazyLock::new(|| {
    assert!(scratch().exists(), "load the library inside a test body");
    // SAFETY: this is the library under test.
    let library = unsafe { Library::new("libEGL.so.1") }.expect("libEGL.so.1 loads");
    let baton = dist().join("lib/libEGL.so.1");
    let baton = baton.canonicalize().unwrap_or(baton).to_string_lossy().into_owned();
    // A build that replaces the file meanwhile adds " (deleted)" to the name.
    let is_baton = mapped_files().iter().any(|file| file.starts_with(&baton));
    let wants_baton = env::var_os(SYSTEM_EGL).is_none();
    assert_eq!(is_baton, wants_baton, "the wrong libEGL.so.1 was loaded: run `make library`");
    library
});

/// Makes a program or a peer load the system's libEGL in place of Baton.
pub fn use_system_egl(command: &mut Command) {
    command.env(SYSTEM_EGL, "1").env_remove("LD_LIBRARY_PATH");
}

/// The address of a name that the library exports, or null.
pub fn exported(name: &str) -> *const c_void {
    // SAFETY: the symbol is only taken as an address.
    unsafe { LIBRARY.get::<*const c_void>(name.as_bytes()) }.map_or(ptr::null(), |found| *found)
}

/// `eglGetProcAddress`.
pub fn proc_address(name: &str) -> *const c_void {
    type GetProcAddress = unsafe extern "C" fn(*const c_char) -> *const c_void;
    let name = CString::new(name).unwrap();
    // SAFETY: that is the function's type, and `name` is a C string.
    unsafe { LIBRARY.get::<GetProcAddress>(b"eglGetProcAddress").unwrap()(name.as_ptr()) }
}

/// Looks up an EGL or GL function with `eglGetProcAddress`, and panics if there is none.
/// `F` is its type, an `unsafe extern "C" fn`: whoever calls it answers for the signature.
pub fn function<F: Copy>(name: &str) -> F {
    const { assert!(size_of::<F>() == size_of::<*const c_void>()) };
    let address = proc_address(name);
    assert!(!address.is_null(), "eglGetProcAddress does not know {name}");
    // SAFETY: `F` is a function pointer, and the address is not null.
    unsafe { mem::transmute_copy(&address) }
}

/// The EGL functions: exported names where there are any, the rest from `eglGetProcAddress`.
pub fn egl() -> &'static Egl {
    static EGL: LazyLock<Table<Egl>> = LazyLock::new(|| {
        Table(Egl::load_with(|name| match exported(name) {
            address if address.is_null() => proc_address(name),
            address => address,
        }))
    });
    &EGL.0
}

/// The GL and GLES functions, from `eglGetProcAddress`.
pub fn gl() -> &'static Gl {
    static GL: LazyLock<Table<Gl>> = LazyLock::new(|| Table(Gl::load_with(proc_address)));
    &GL.0
}

/// `eglGetError`.
pub fn take_error() -> EGLenum {
    // SAFETY: the function has no arguments.
    unsafe { egl().GetError() as EGLenum }
}

/// Turns what an EGL call just returned into a result. Zero or null means failure, and
/// `eglGetError` must agree.
#[track_caller]
pub fn checked<T: Default + PartialEq>(returned: T) -> EglResult<T> {
    let (failed, error) = (returned == T::default(), take_error());
    assert_eq!(failed, error != SUCCESS, "the return value disagrees with error {error:#x}");
    if failed { Err(error) } else { Ok(returned) }
}

/// Copies a C string that may be null.
///
/// # Safety
/// `string` is null or ends with a zero byte.
pub unsafe fn text(string: *const c_char) -> Option<String> {
    // SAFETY: the caller's promise.
    (!string.is_null()).then(|| unsafe { CStr::from_ptr(string) }.to_string_lossy().into_owned())
}
