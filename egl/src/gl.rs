//! Where GL calls go: the dispatch tables, and the interop layer's share of each context.

use std::ffi::{CStr, c_char, c_void};
use std::sync::{Arc, OnceLock};

use baton_driver::gl_dispatch::{self, Table};
use baton_driver::{Driver, Proc};
use baton_gl_interop::{self as interop, Failed};
use baton_khronos::egl::{self, types::EGLSync};
use baton_timeline::{Source, Timeline};

use crate::attribs::Attribs;
use crate::context::Context;
use crate::debug::gl_calls;
use crate::error::{Error, Result};
use crate::session::Session;
use crate::sync::{self, fence};
use crate::{call, drivers, window};

/// What the interop layer keeps for a context.
pub struct State(Arc<interop::Context>);

impl State {
    pub fn new(session: &Arc<Session>, share: Option<&State>) -> Self {
        let (driver, host) = (functions_of(session.display.driver), SessionHost(session.clone()));
        let share = share.map(|share| &*share.0);
        Self(Arc::new(interop::Context::new(driver, Box::new(host), &session.part(), share)))
    }
}

fn functions_of(driver: &'static Driver) -> &'static interop::Driver {
    static FUNCTIONS: OnceLock<Vec<OnceLock<interop::Driver>>> = OnceLock::new();
    let all = FUNCTIONS.get_or_init(|| drivers::all().iter().map(|_| OnceLock::new()).collect());
    // SAFETY: a driver answers with its own functions, and is never unloaded.
    all[driver.index].get_or_init(|| unsafe { interop::Driver::load(|name| beneath(driver, name)) })
}

/// A display's syncs and fences, as the interop layer uses them.
struct SessionHost(Arc<Session>);

impl interop::Host for SessionHost {
    fn insert_fence(&self) -> std::result::Result<Option<Arc<dyn Source>>, Failed> {
        fence::insert(self.0.display, egl::SYNC_FENCE, &Attribs::default()).map_err(|_| Failed)
    }

    fn server_wait(&self, timeline: &Timeline) -> std::result::Result<(), Failed> {
        sync::server_wait(timeline).map_err(|_| Failed)
    }

    fn find_egl_sync(&self, handle: usize) -> Option<Timeline> {
        sync::find(self.0.display.handle(), handle as EGLSync).ok()
    }

    fn catch_up(&self, timeline: &Timeline) {
        if sync::type_of(timeline.kind()).is_none() {
            fence::look_again(timeline);
        }
    }

    fn has_x11_fences(&self) -> bool {
        window::has_fences(&self.0)
    }

    fn import_x11_fence(&self, id: u32) -> Option<Arc<dyn Source>> {
        window::import_fence(&self.0, id)
    }
}

/// Tells the interop layer which context is now current on this thread.
pub fn set_current(context: Option<&Arc<Context>>) {
    // SAFETY: this is called whenever the driver's current context changes.
    unsafe { interop::set_current(context.map(|context| &context.gl.0)) };
}

/// Releases what the interop layer holds of a display that is being terminated.
pub fn end_session(session: &Session) {
    session.part::<interop::Groups>().end();
}

/// The GL function `name` as `eglGetProcAddress` returns it.
pub fn proc_address(name: &CStr) -> Proc {
    match gl_dispatch::library() {
        Some(library) => library.stub(name),
        None => drivers::all().first().map_or(std::ptr::null(), |driver| function(driver, name)),
    }
}

/// The function that serves `name` on a context of `driver`.
fn function(driver: &Driver, name: &CStr) -> Proc {
    interop::stand_in(name, beneath(driver, name))
}

/// The function beneath the interop layer. Diagnostics sit here, so that they see the layer's own
/// flushes, and only those syncs that are the driver's.
fn beneath(driver: &Driver, name: &CStr) -> Proc {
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
