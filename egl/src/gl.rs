//! Where GL calls go: the dispatch tables, and the interop layer's share of each context.

use std::ffi::{CStr, c_char, c_void};
use std::sync::{Arc, OnceLock};

use baton_driver::gl_dispatch::{self, Table};
use baton_driver::{Driver, Proc};
use baton_khronos::egl;

use crate::context::Context;
use crate::error::{Error, Result};
use crate::session::Session;
use crate::{call, drivers};

/// What the interop layer keeps for a context.
pub struct State;

impl State {
    pub fn new(_session: &Arc<Session>, _share: Option<&State>) -> Self {
        Self
    }
}

/// Tells the interop layer which context is now current on this thread.
pub fn set_current(_context: Option<&Arc<Context>>) {}

/// Releases what the interop layer holds of a display that is being terminated.
pub fn end_session(_session: &Session) {}

/// The GL function `name` as `eglGetProcAddress` returns it.
pub fn proc_address(name: &CStr) -> Proc {
    match gl_dispatch::library() {
        Some(library) => library.stub(name),
        None => drivers::all().first().map_or(std::ptr::null(), |driver| function(driver, name)),
    }
}

/// The function that serves `name` on a context of `driver`.
fn function(driver: &Driver, name: &CStr) -> Proc {
    driver.function(name)
}

/// Sends this thread's calls through libGLdispatch to `driver`, or nowhere.
pub fn install(driver: Option<&'static Driver>) -> Result<()> {
    let Some(library) = gl_dispatch::library() else {
        return Ok(());
    };
    let table = driver.map(|driver| table_of(driver).ok_or(Error::NO_ROOM)).transpose()?;
    let refused = Error::new(egl::BAD_ACCESS, "libGLdispatch is held by another library's context");
    if library.install(table) { Ok(()) } else { Err(refused) }
}

fn table_of(driver: &'static Driver) -> Option<Table> {
    unsafe extern "C" fn resolve(name: *const c_char, driver: *const c_void) -> Proc {
        // SAFETY: libGLdispatch passes a terminated name, and the parameter given below.
        let (name, driver) = unsafe { (CStr::from_ptr(name), &*driver.cast::<Driver>()) };
        call::guarded(std::ptr::null(), || function(driver, name))
    }

    static TABLES: OnceLock<Vec<Option<Table>>> = OnceLock::new();
    let create = |driver: &'static Driver| {
        // SAFETY: `resolve` takes a driver, and drivers are never unloaded.
        unsafe { gl_dispatch::library()?.create_table(resolve, std::ptr::from_ref(driver).cast()) }
    };
    TABLES.get_or_init(|| drivers::all().iter().map(create).collect())[driver.index]
}
