//! Where GL calls go: the dispatch tables.

use std::ffi::{CStr, c_char, c_void};
use std::sync::OnceLock;

use baton_driver::gl_dispatch;
use baton_driver::{Driver, Proc};
use baton_khronos::egl;

use super::{closed_table, drivers};
use crate::base::error::{Error, Result, guarded};
use crate::debug::gl_calls;
use crate::state::gate::Tables;

/// The GL function `name` as `eglGetProcAddress` returns it.
pub fn proc_address(name: &CStr) -> Proc {
    match gl_dispatch::library() {
        // libGLdispatch has a stub for any name, where a program may count on this driver's null.
        _ if drivers::monolithic().is_some_and(|it| function(it, name).is_null()) => {
            std::ptr::null()
        }
        Some(library) => library.stub(name),
        None => drivers::all().first().map_or(std::ptr::null(), |driver| function(driver, name)),
    }
}

/// The function that serves `name` on a context of `driver`.
fn function(driver: &Driver, name: &CStr) -> Proc {
    baton_gl_interop::stand_in(name, beneath(driver, name))
}

/// The function beneath the interop layer. Diagnostics sit here, so that they see the layer's own
/// flushes, and only those syncs that are the driver's.
pub fn beneath(driver: &Driver, name: &CStr) -> Proc {
    gl_calls::watched(driver, name, driver.function(name))
}

/// Sends this thread's calls through libGLdispatch to `driver`, or nowhere.
pub fn install(driver: Option<&'static Driver>) -> Result<()> {
    let Some(library) = gl_dispatch::library() else {
        return Ok(());
    };
    if driver.is_some() {
        // The thread's first EGL call may have come before the library was loaded.
        library.attach_thread();
    }
    let table = match driver {
        Some(driver) => Some(tables_of(driver).ok_or(Error::NO_ROOM)?.open),
        None => None,
    };
    let refused = Error::new(egl::BAD_ACCESS, "libGLdispatch is held by another library's context");
    if library.install(table) { Ok(()) } else { Err(refused) }
}

/// The driver's tables. libGLdispatch fills each when it is first installed.
pub fn tables_of(driver: &'static Driver) -> Option<Tables> {
    unsafe extern "C" fn resolve<const CLOSED: bool>(
        name: *const c_char,
        driver: *const c_void,
    ) -> Proc {
        // SAFETY: libGLdispatch passes a terminated name, and the parameter given below.
        let (name, driver) = unsafe { (CStr::from_ptr(name), &*driver.cast::<Driver>()) };
        guarded(std::ptr::null(), || {
            let held = if CLOSED { closed_table::function(name) } else { None };
            held.unwrap_or_else(|| function(driver, name))
        })
    }

    static TABLES: OnceLock<Vec<Option<Tables>>> = OnceLock::new();
    let create = |driver: &'static Driver| {
        let (library, driver) = (gl_dispatch::library()?, std::ptr::from_ref(driver).cast());
        // SAFETY: `resolve` takes a driver, and drivers are never unloaded.
        unsafe {
            let open = library.create_table(resolve::<false>, driver)?;
            Some(Tables { open, closed: library.create_table(resolve::<true>, driver)? })
        }
    };
    TABLES.get_or_init(|| drivers::all().iter().map(create).collect())[driver.index]
}
